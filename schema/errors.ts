/** Every error code, with the HTTP status that carries it. */
export const errorStatus = {
  invalid_request: 400,
  unknown_name: 400,
  type_mismatch: 400,
  invalid_value: 400,
  unsupported: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  unique_violation: 409,
  foreign_key_violation: 409,
  expectation_failed: 409,
  conflict: 409,
  already_applied: 409,
  applied_without_result: 409,
  limit_exceeded: 413,
  too_many_rows: 422,
  out_of_range: 422,
  check_violation: 422,
  not_null_violation: 422,
  rejected: 422,
  rate_limited: 429,
  internal: 500,
  misconfigured: 500,
  outcome_unknown: 502,
  unavailable: 503,
  timeout: 504,
} as const;

export type ErrorCode = keyof typeof errorStatus;

export interface ErrorPlace {
  /** Where in the request, such as `steps[0].where.args[1]`. */
  readonly path?: string | undefined;
  /** The index of the step that failed, where it is known. */
  readonly step?: number | undefined;
}

/** The body of every failed response. */
export interface ErrorBody {
  readonly error: ErrorPlace & { readonly code: ErrorCode; readonly message: string };
}

/** A failure that the gateway reported, or a failure to reach it. Its message is safe to show to the caller. */
export class GatewayError extends Error {
  override readonly name = "GatewayError";
  declare readonly code: ErrorCode;
  declare readonly path: string | undefined;
  declare readonly step: number | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorPlace & { readonly cause?: unknown } = {}) {
    super(message, details);
    this.code = code;
    this.path = details.path;
    this.step = details.step;
  }

  /** The write is in the database, and only its result is missing. Do not send it again. */
  get committed(): boolean {
    return this.code === "already_applied" || this.code === "applied_without_result";
  }
}
