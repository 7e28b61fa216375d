import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import type { Account } from "../accounts.ts";
import { session } from "./api.ts";
import { App } from "./app.tsx";

// Only the development worker has this route. A real app gets its user's token from its identity provider.
const accounts: Account[] = await fetch("/dev/accounts")
  .then((response) => (response.ok ? response.json() : []))
  .catch(() => []);
session.set(accounts[0]);

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <App accounts={accounts} />
  </StrictMode>,
);
