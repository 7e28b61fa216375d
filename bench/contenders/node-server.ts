/** What the four servers in Node share. Each is a process of its own. */
import type { Server } from "node:net";
import pg from "pg";

export function createPool(url = process.env.DATABASE_URL): pg.Pool {
  // Connections are kept between rounds, and with them every contender's prepared statements.
  return new pg.Pool({ connectionString: url, max: 10, statement_timeout: 10_000, idleTimeoutMillis: 0 });
}

/** Listens on a free loopback port, and tells the harness where. */
export function announce(server: Server): void {
  server.listen(0, "127.0.0.1", () => {
    process.send?.(`http://127.0.0.1:${(server.address() as { port: number }).port}`);
  });
  process.once("disconnect", () => process.exit());
}
