import type { RequestEvent } from "querygate";
import { queryLog } from "./api.ts";

/** Shows how each request was run. A deployed gateway does not tell, so there it shows nothing. */
export function QueryPanel() {
  const events = queryLog.use();
  if (events.length === 0) return null;
  return (
    <details className="card">
      <summary>
        Queries <small>shown in development only</small>
      </summary>
      {events.map((event) => (
        <Entry key={event.requestId} event={event} />
      ))}
    </details>
  );
}

interface Debug {
  statements: { sql: string }[];
  durationMs: number;
}

interface Step {
  op: string;
  table?: string;
  from?: { name?: string };
}

function Entry({ event }: { event: RequestEvent }) {
  const { request, status, durationMs } = event;
  const debug = event.debug as Debug;
  const steps = (request.steps as Step[]).map(({ op, table, from }) => `${op} ${table ?? from?.name ?? ""}`);
  return (
    <details className="log">
      <summary>
        {steps.join(", ")}{" "}
        <small>
          HTTP {status} · {durationMs} ms, {debug.durationMs.toFixed(0)} ms of it in the gateway
        </small>
      </summary>
      <div className="panes">
        <figure>
          <figcaption className="muted">Sent</figcaption>
          <pre>{JSON.stringify(request)}</pre>
        </figure>
        <figure>
          <figcaption className="muted">SQL, with the policy applied</figcaption>
          <pre>{debug.statements.map(({ sql }) => `${sql};`).join("\n\n")}</pre>
        </figure>
      </div>
    </details>
  );
}
