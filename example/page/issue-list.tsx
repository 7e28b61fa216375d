import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api } from "./api.ts";
import { Pending } from "./pending.tsx";
import { issueList, type Status, statuses } from "./queries.ts";

interface Props {
  current: number | "new" | undefined;
  onOpen(id: number): void;
  onNew: (() => void) | undefined;
}

export function IssueList({ current, onOpen, onNew }: Props) {
  const [search, setSearch] = useState("");
  const [status, setStatus] = useState<Status>();
  const list = useInfiniteQuery({
    ...api.infiniteQuery(issueList(search, status), { size: 6, total: true }),
    placeholderData: keepPreviousData,
  });
  const issues = list.data?.pages.flatMap((page) => page.rows) ?? [];

  return (
    <section className="card stack" aria-label="Issue list">
      <div className="row toolbar">
        <input
          className="grow"
          type="search"
          aria-label="Search"
          placeholder="Search"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
        <select
          aria-label="Filter by status"
          onChange={(event) => setStatus(statuses.find((each) => each === event.target.value))}
        >
          <option>any status</option>
          {statuses.map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
        {onNew && (
          <button type="button" className="primary" onClick={onNew}>
            New issue
          </button>
        )}
      </div>
      {issues.length > 0 && (
        <ul className="issues" aria-busy={list.isPlaceholderData}>
          {issues.map(({ id, title, status, team, assignee, comments }) => (
            <li key={id}>
              <button type="button" className="row" aria-current={id === current} onClick={() => onOpen(id)}>
                <span className="grow">
                  <strong>{title}</strong>
                  <small>
                    #{id} · {team} · {assignee?.name ?? "Unassigned"}
                    {comments > 0 && ` · ${comments}\u00a0${comments === 1 ? "comment" : "comments"}`}
                  </small>
                </span>
                <span className={`status ${status}`}>{status}</span>
              </button>
            </li>
          ))}
        </ul>
      )}
      <Pending query={list} />
      {list.isSuccess && issues.length === 0 && <p className="notice">No issues found.</p>}
      {issues.length > 0 && (
        <div className="row">
          <small className="grow">
            {issues.length} of {list.data?.pages[0]?.total}
          </small>
          {list.hasNextPage && (
            <button type="button" disabled={list.isFetching} onClick={() => list.fetchNextPage()}>
              Show more
            </button>
          )}
        </div>
      )}
    </section>
  );
}
