import { DriverError, type ExecuteOptions, type SqlValue, type Statement } from "../../worker/drivers/driver.ts";

export const reading: ExecuteOptions = { writes: false, timeoutMs: 60_000, maxBytes: 64 * 1024 * 1024 };
export const writing: ExecuteOptions = { ...reading, writes: true };

export function statement(sql: string, ...parameters: SqlValue[]): Statement {
  return { sql, parameters };
}

/** Fails the test unless the call throws a `DriverError`. */
export function failureOf(call: Promise<unknown>): Promise<DriverError> {
  return call.then(
    (rows) => Promise.reject(new Error(`expected a failure, and got ${JSON.stringify(rows).slice(0, 200)}`)),
    (error) => (error instanceof DriverError ? error : Promise.reject(error)),
  );
}
