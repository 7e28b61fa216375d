import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import type { Issue } from "../sqlite/db/client.ts";
import { api } from "./api.ts";
import { EditIssue } from "./issue-form.tsx";
import { Pending } from "./pending.tsx";
import { issueDetail, myTeams } from "./queries.ts";

const day = (timestamp: string): string => new Date(timestamp).toLocaleDateString(undefined, { dateStyle: "medium" });

export function IssueDetail({ id, onClose }: { id: number; onClose(): void }) {
  const detail = useQuery(api.query(issueDetail(id)));
  const issue = detail.data;
  const myTeam = useQuery(api.query(myTeams)).data?.find((team) => team.id === issue?.teamId);
  // The issue as it was when editing began. A refetch must not move the version that the edit is based on.
  const [editing, setEditing] = useState<Issue>();

  if (editing && myTeam) return <EditIssue before={editing} team={myTeam} onDone={() => setEditing(undefined)} />;
  return (
    <article className="card stack" aria-label={`Issue ${id}`}>
      <div className="row">
        <span className="grow">{issue && <span className={`status ${issue.status}`}>{issue.status}</span>}</span>
        {issue && myTeam && (
          <button type="button" onClick={() => setEditing(issue)}>
            Edit
          </button>
        )}
        <button type="button" onClick={onClose}>
          Close
        </button>
      </div>
      <Pending query={detail} />
      {issue === null && <p className="notice">This issue is gone, or is not yours to see.</p>}
      {issue && (
        <>
          <div>
            <h2>{issue.title}</h2>
            <small>
              #{id} in {issue.team?.name} · opened by {issue.author?.name} on {day(issue.createdAt)}
            </small>
          </div>
          {issue.description && <p className="prose">{issue.description}</p>}
          <p className="muted">
            {issue.assignee ? `Assigned to ${issue.assignee.name}` : "Unassigned"}
            {issue.assignee?.email && ` (${issue.assignee.email})`}
          </p>
          <ul className="stack" aria-label="Comments">
            {issue.comments.map((comment) => (
              <li key={comment.id} className="comment">
                <small>
                  {comment.author?.name} · {day(comment.createdAt)}
                </small>
                <p className="prose">{comment.body}</p>
              </li>
            ))}
          </ul>
        </>
      )}
    </article>
  );
}
