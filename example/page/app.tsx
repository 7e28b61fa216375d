import { QueryClientProvider } from "@tanstack/react-query";
import { useState } from "react";
import type { Account } from "../accounts.ts";
import { queryClient, session } from "./api.ts";
import { IssueDetail } from "./issue-detail.tsx";
import { NewIssue } from "./issue-form.tsx";
import { IssueList } from "./issue-list.tsx";
import { QueryPanel } from "./query-panel.tsx";
import { Report } from "./report.tsx";

export function App({ accounts }: { accounts: readonly Account[] }) {
  const user = session.use();
  return (
    <QueryClientProvider client={queryClient}>
      <header className="row">
        <h1 className="grow">Issues</h1>
        {accounts.length > 0 && (
          <select
            aria-label="Signed in as"
            value={user?.id ?? ""}
            onChange={(event) => session.set(accounts.find(({ id }) => id === event.target.value))}
          >
            {accounts.map(({ id, name }) => (
              <option key={id} value={id}>
                {name}
              </option>
            ))}
            <option value="">Signed out</option>
          </select>
        )}
      </header>
      {/* The key discards one user's search, selection and unsaved edits when another signs in. */}
      <Workspace key={user?.id} signedIn={user !== undefined} />
      <QueryPanel />
    </QueryClientProvider>
  );
}

function Workspace({ signedIn }: { signedIn: boolean }) {
  const [open, setOpen] = useState<number | "new">();
  const close = () => setOpen(undefined);
  return (
    <main className={open === undefined ? undefined : "focused"}>
      <IssueList current={open} onOpen={setOpen} onNew={signedIn ? () => setOpen("new") : undefined} />
      {open === undefined && <Report />}
      {open === "new" && <NewIssue onCreated={setOpen} onCancel={close} />}
      {typeof open === "number" && <IssueDetail key={open} id={open} onClose={close} />}
    </main>
  );
}
