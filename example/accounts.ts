export interface Account {
  /** The `sub` claim, and the key of their row in `person`. */
  readonly id: string;
  readonly name: string;
  readonly token: string;
}

/** The people in sample-data.sql. */
export const samplePeople = [
  { id: "developer", name: "Sample Developer" },
  { id: "designer", name: "Sample Designer" },
  { id: "manager", name: "Sample Manager" },
] as const;
