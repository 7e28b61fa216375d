/** A value that does not fit its type. Whoever catches it knows the place, and turns it into an error for the user. */
export class Misfit extends Error {
  readonly code: "type_mismatch" | "invalid_value" | "out_of_range";

  constructor(code: Misfit["code"], message: string) {
    super(message);
    this.code = code;
  }
}

/** The value is of the right sort, and still cannot be taken. */
export function invalid(message: string): Misfit {
  return new Misfit("invalid_value", message);
}
