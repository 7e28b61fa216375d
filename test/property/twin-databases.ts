import { type Engine, openDatabase, type TestDatabase } from "../support/databases.ts";
import { serve } from "../support/gateway.ts";
import { type Post, roomyLimits } from "./answers.ts";
import { caller, secretsPolicy, secretsScript } from "./secrets.ts";

export interface Target {
  database: TestDatabase;
  post: Post;
}

/** Two databases behind the policy, and one without it for the copy of what the caller can see. */
export interface Targets {
  twins: Target[];
  copy: Target;
}

export function openTwins(engine: Engine): Promise<TestDatabase[]> {
  return Promise.all([0, 1, 2].map(() => openDatabase(engine, secretsScript(engine.dialect))));
}

export async function serveTwins(databases: TestDatabase[]): Promise<Targets> {
  const [copy, ...twins] = await Promise.all(
    databases.map(async (database, index): Promise<Target> => {
      const { post } = await serve(database, index === 0 ? undefined : secretsPolicy, { limits: roomyLimits });
      return { database, post: (request) => post(request, caller) };
    }),
  );
  return { twins, copy };
}
