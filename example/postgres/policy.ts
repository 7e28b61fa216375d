import { policyFor } from "../policy.ts";
import { schema } from "./db/schema.ts";

export default policyFor(schema);
