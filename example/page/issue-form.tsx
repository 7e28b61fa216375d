import { useMutation, useQuery } from "@tanstack/react-query";
import { GatewayError } from "querygate";
import { type ReactNode, useState } from "react";
import type { Issue } from "../sqlite/db/client.ts";
import { api } from "./api.ts";
import { Pending } from "./pending.tsx";
import { createIssue, type Draft, type MyTeam, myTeams, type Status, saveIssue, statuses } from "./queries.ts";

export function NewIssue({ onCreated, onCancel }: { onCreated(id: number): void; onCancel(): void }) {
  const teams = useQuery(api.query(myTeams));
  const [teamId, setTeamId] = useState<number>();
  const team = teams.data?.find(({ id }) => id === teamId) ?? teams.data?.[0];
  const create = useMutation(api.mutation(createIssue));
  if (!team) return teams.isSuccess ? <p className="notice">You are not in a team yet.</p> : <Pending query={teams} />;
  return (
    <Form
      heading="New issue"
      initial={{ title: "", description: "", status: "open", assigneeId: null }}
      team={team}
      saving={create}
      onSubmit={(draft) => create.mutate({ ...draft, teamId: team.id }, { onSuccess: (id) => onCreated(id) })}
      onCancel={onCancel}
    >
      <label>
        Team
        <select value={team.id} onChange={(event) => setTeamId(Number(event.target.value))}>
          {teams.data?.map(({ id, name }) => (
            <option key={id} value={id}>
              {name}
            </option>
          ))}
        </select>
      </label>
    </Form>
  );
}

export function EditIssue({ before, team, onDone }: { before: Issue; team: MyTeam; onDone(): void }) {
  const [note, setNote] = useState("");
  const save = useMutation(api.mutation((draft: Draft) => saveIssue(before, draft, note.trim())));
  return (
    <Form
      heading={`Edit #${before.id}`}
      initial={before}
      team={team}
      saving={save}
      onSubmit={(draft) => save.mutate(draft, { onSuccess: onDone })}
      onCancel={onDone}
    >
      <label>
        Add a comment
        <textarea rows={3} maxLength={2000} value={note} onChange={(event) => setNote(event.target.value)} />
      </label>
    </Form>
  );
}

interface FormProps {
  heading: string;
  initial: Draft;
  team: MyTeam;
  saving: { isPending: boolean; error: Error | null };
  onSubmit(draft: Draft): void;
  onCancel(): void;
  children: ReactNode;
}

function Form({ heading, initial, team, saving, onSubmit, onCancel, children }: FormProps) {
  const [title, setTitle] = useState(initial.title);
  const [description, setDescription] = useState(initial.description);
  const [status, setStatus] = useState(initial.status);
  const [chosenId, setChosenId] = useState(initial.assigneeId);
  const assigneeId = team.people.find(({ id }) => id === chosenId)?.id ?? null;
  return (
    <form
      className="card stack"
      aria-label={heading}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit({ title: title.trim(), description, status, assigneeId });
      }}
    >
      <h2>{heading}</h2>
      <label>
        Title
        <input
          required
          pattern=".*\S.*"
          maxLength={120}
          value={title}
          onChange={(event) => setTitle(event.target.value)}
        />
      </label>
      <label>
        Description
        <textarea rows={3} value={description} onChange={(event) => setDescription(event.target.value)} />
      </label>
      <div className="row">
        <label>
          Status
          <select value={status} onChange={(event) => setStatus(event.target.value as Status)}>
            {statuses.map((each) => (
              <option key={each}>{each}</option>
            ))}
          </select>
        </label>
        <label>
          Assignee
          <select value={assigneeId ?? ""} onChange={(event) => setChosenId(event.target.value || null)}>
            <option value="">Unassigned</option>
            {team.people.map(({ id, name }) => (
              <option key={id} value={id}>
                {name}
              </option>
            ))}
          </select>
        </label>
      </div>
      {children}
      {saving.error && (
        <p className="problem" role="alert">
          {explain(saving.error)}
        </p>
      )}
      <div className="row">
        <button type="submit" className="primary" disabled={saving.isPending}>
          Save
        </button>
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </form>
  );
}

function explain(error: Error): string {
  const code = error instanceof GatewayError ? error.code : undefined;
  if (code === "expectation_failed") return "Someone else changed this issue, so nothing was saved. Cancel to see it.";
  if (code === "outcome_unknown") return "The connection was lost. Check whether this was saved before you try again.";
  return `Not saved: ${error.message}`;
}
