import { GatewayError } from "../../schema/errors.ts";
import type { Rows } from "../drivers/driver.ts";
import { type Limits, limitExceeded } from "../limits.ts";
import type { Plan } from "../plan.ts";
import type { ReadContext } from "./reader.ts";

/** The JSON text of a successful response. */
export function encode(plan: Plan, results: readonly Rows[], values: readonly unknown[], limits: Limits): string {
  let rows = 0;
  const context: ReadContext = {
    values,
    count: (more, step) => {
      rows += more;
      if (rows <= limits.rows) return;
      const message = `the result has more than ${limits.rows} rows, nested ones included (limits.rows); use limit, page or iterate`;
      throw new GatewayError("too_many_rows", message, { step });
    },
  };
  const encoded = plan.readers.map(
    ({ shape, read }) => `{"shape":${shape},"value":${JSON.stringify(read(results, context))}}`,
  );
  const body = `{"results":[${encoded.join(",")}]}`;
  if (exceeds(body, limits.responseBytes)) throw limitExceeded(limits, "responseBytes", "the response is too large");
  return body;
}

/** A UTF-16 unit takes one to three bytes, so most texts need not be measured. */
function exceeds(text: string, bytes: number): boolean {
  if (text.length * 3 <= bytes) return false;
  return text.length > bytes || new TextEncoder().encode(text).length > bytes;
}
