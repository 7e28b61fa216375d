import { useQuery } from "@tanstack/react-query";
import { api } from "./api.ts";
import { Pending } from "./pending.tsx";
import { issuesByTeam, statuses } from "./queries.ts";

export function Report() {
  const report = useQuery(api.query(issuesByTeam));
  const largest = report.data?.[0]?.total ?? 0;
  return (
    <section className="card stack" aria-label="Report">
      <h2>Issues by team</h2>
      <Pending query={report} />
      {report.data?.length === 0 && <p className="notice">Nothing to report yet.</p>}
      {report.data?.map((row) => (
        <div
          key={row.team}
          role="img"
          aria-label={`${row.team}: ${statuses.map((status) => `${row[status]} ${status}`).join(", ")}`}
        >
          {row.team} <small>{row.total}</small>
          <div className="bar" style={{ width: `${(100 * row.total) / largest}%` }}>
            {statuses
              .filter((status) => row[status] > 0)
              .map((status) => (
                <span key={status} className={status} style={{ flex: row[status] }}>
                  {row[status]}
                </span>
              ))}
          </div>
        </div>
      ))}
      <div className="row" aria-hidden>
        {statuses.map((status) => (
          <span key={status} className={`status ${status}`}>
            {status}
          </span>
        ))}
      </div>
    </section>
  );
}
