export { createMock } from "./create-mock.ts";
export type { Fake, LoggedRequest, Mock, MockOptions, Seed } from "./types.ts";
