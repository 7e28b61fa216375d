import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { engines } from "../support/databases.ts";
import { ann, bob, type Notebook, openNotebook, rules, secret, sign } from "./notebook.ts";
import { addStar, addTag, call, column, idIs, insert, request, select, tagNames, update, value } from "./wire.ts";

const triggers = {
  sqlite: `
    CREATE TRIGGER veto BEFORE INSERT ON tag WHEN NEW.name = 'vetoed' BEGIN SELECT RAISE(ABORT, 'classified reason'); END;
    CREATE TRIGGER audit AFTER INSERT ON tag WHEN NEW.name = 'audited' BEGIN INSERT INTO vault VALUES (2, 'classified-3'); END;
    CREATE TRIGGER recode AFTER INSERT ON tag WHEN NEW.name = 'recoded' BEGIN UPDATE tag SET internal_code = 'classified-1' WHERE id = NEW.id; END;`,
  postgres: `
    CREATE FUNCTION on_tag() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF NEW.name = 'vetoed' THEN RAISE 'classified reason'; END IF;
      IF NEW.name = 'audited' THEN INSERT INTO vault VALUES (2, 'classified-3'); END IF;
      IF NEW.name = 'recoded' THEN NEW.internal_code = 'classified-1'; END IF;
      RETURN NEW;
    END $$;
    CREATE TRIGGER on_tag BEFORE INSERT ON tag FOR EACH ROW EXECUTE FUNCTION on_tag();`,
};

describe.for(engines)("on $name", ({ name, dialect }) => {
  let notebook: Notebook;
  let post: ReturnType<Notebook["serve"]>["post"];
  beforeAll(async () => {
    notebook = await openNotebook(name, triggers[dialect]);
    ({ post } = notebook.serve());
  });
  afterEach(() => {
    vi.useRealTimers();
    return notebook.reset();
  });
  afterAll(() => notebook.database.close());

  const addNote = (...row: unknown[]) => request(insert("note", ["id", "title", "stars", "tagId"]), [[row]]);
  const removeTag = request({ op: "delete", table: "tag", as: 0, where: idIs(0) }, [1]);
  const computed = (expression: unknown, ...values: unknown[]) =>
    request(select("tag", "id", { select: expression }), values);
  const nullTitle = request(update("note", { title: call("nullIf", column("title"), column("title")) }, idIs(0)), [1]);

  test.for<[string, unknown, string, RegExp]>([
    ["a duplicate key", addTag(3, "home"), "unique_violation", /^tag\.name: /],
    ["a duplicate primary key", addTag(1, "other"), "unique_violation", /^tag\.id: /],
    ["a duplicate composite key", addNote(9, "ann first", 0, null), "unique_violation", /^note \(owner, title\): /],
    ["a duplicate in a hidden column", addTag(3, "recoded"), "unique_violation", /^tag: /],
    ["a duplicate in a hidden table", addTag(3, "audited"), "unique_violation", /^a row with/],
    ["a missing parent", addNote(9, "new", 0, 99), "foreign_key_violation", /refer to/],
    ["a parent still in use", removeTag, "foreign_key_violation", /refer to/],
    ["a failed check", addNote(9, "new", -1, null), "check_violation", /fails a check/],
    ["a computed NULL", nullTitle, "not_null_violation", /^note\.title: /],
    ["a trigger that raises", addTag(3, "vetoed"), "rejected", /trigger/],
    ["an overflow", computed(call("abs", value(0)), { $bigint: `${-(2n ** 63n)}` }), "out_of_range", /out of range/],
  ])("%s is reported in our words, and changes nothing", async ([, body, code, message]) => {
    const { error, text } = await post(body, ann);
    expect(error).toMatchObject({ code, step: 0 });
    expect(error.message).toMatch(message);
    expect(text).not.toMatch(/classified|vault|combination|internal|SQLITE|constraint/i);
    expect([await notebook.stored("tag", "id"), await notebook.stored("note", "id")]).toEqual([
      [1, 2],
      [1, 2, 3],
    ]);
  });

  test("the log, unlike the client, gets the database's own words", async () => {
    const { post, events } = notebook.serve();
    await post(addTag(3, "vetoed"));
    expect(String(events[0]?.cause)).toContain("classified reason");
  });

  test("the failing step is named when it can be known, and never wrongly", async () => {
    const [addsNote, addsTag] = [insert("note", ["id", "title"], 0), insert("tag", ["id", "name"], 1)];
    const values = [[[9, "new"]], [[3, "home"]], [[4, "fine"]]];
    const keyed = { idempotencyKey: "shifts the statements" };
    expect((await post(request([select("tag", "id"), addsNote, addsTag], values, keyed), ann)).error.step).toBe(2);
    const { error } = await post(request([addsNote, addsTag, insert("tag", ["id", "name"], 2)], values), ann);
    expect(error.step).toBe(name === "libsql" || name === "postgres" ? 1 : undefined);
  });

  test("a check of the plan's own is reported with its step", async () => {
    const expectsOne = update("tag", { name: value(0) }, idIs(1), { expect: { min: value(2) } });
    const { error } = await post(request([select("tag", "id"), expectsOne], ["renamed", 99, 1]));
    expect(error).toMatchObject({ code: "expectation_failed", step: 1 });
  });

  test("a column or table that the database has lost is named, with the way out", async () => {
    await notebook.database.script("ALTER TABLE note RENAME COLUMN tag_id TO label_id");
    const lostColumn = [await post(request(select("note", "tagId")), ann), await post(addNote(9, "new", 0, 1), ann)];
    await notebook.database.script(
      "ALTER TABLE note RENAME COLUMN label_id TO tag_id; ALTER TABLE note RENAME TO memo",
    );
    const lostTable = await post(request(select("note", "id")), ann);
    await notebook.database.script("ALTER TABLE memo RENAME TO note");
    for (const { error } of lostColumn)
      expect(error.message).toMatch(/^note\.tagId: .*no longer has a column.*querygate generate/);
    expect(lostTable.error).toMatchObject({
      code: "misconfigured",
      message: expect.stringMatching(/^note: .*a table/),
    });
  });

  test.for([600, 20])(
    "a write whose result passes a limit of %i bytes is reported as applied",
    async (responseBytes) => {
      const renamed = request(update("note", { title: value(0) }, idIs(1), { returning: column("title") }), [
        "x".repeat(700),
        1,
      ]);
      const small = notebook.serve({ limits: { responseBytes } });
      const { error } = await small.post(renamed, ann);
      expect(error).toMatchObject({
        code: "applied_without_result",
        message: expect.stringContaining("responseBytes"),
      });
      expect((await notebook.stored("note", "title"))[0]).toHaveLength(700);
      expect((await small.post(request(select("note", "title")), ann)).error.code).toBe("limit_exceeded");
    },
  );

  describe("an idempotency key", () => {
    const newKey = () => ({ idempotencyKey: crypto.randomUUID() });
    const stars = () => notebook.stored("note", "stars");

    test("costs no second call, and a repeat applies nothing, even with a refreshed token", async () => {
      const [body, before] = [addStar(1, newKey()), notebook.database.calls];
      expect((await post(body, ann)).status).toBe(200);
      expect(notebook.database.calls - before).toBe(1);
      const repeat = await post(body, await sign({ ...ann, jti: "refreshed" }, secret, "2h"));
      expect([repeat.status, repeat.error.code]).toEqual([409, "already_applied"]);
      expect(await stars()).toEqual([1, 0, 0]);
    });

    test("a repeated insert is already_applied, not a duplicate key", async () => {
      const body = addTag(3, "once", newKey());
      await post(body);
      expect((await post(body)).error.code).toBe("already_applied");
    });

    test("belongs to one caller, who without a subject is known by their claims", async () => {
      const key = newKey();
      expect((await post(addStar(1, key), ann)).status).toBe(200);
      expect((await post(addStar(3, key), bob)).status).toBe(200);
      expect((await post(addStar(1, key), { userId: 1, iat: 1 })).status).toBe(200);
      expect((await post(addStar(3, key), { userId: 2, iat: 1 })).status).toBe(200);
      expect((await post(addStar(1, key), { userId: 1, iat: 2 })).error.code).toBe("already_applied");
      expect(await stars()).toEqual([2, 0, 2]);
    });

    test("is refused for a different request", async () => {
      const key = newKey();
      await post(addStar(1, key), ann);
      expect((await post(addStar(2, key), ann)).error).toMatchObject({
        code: "invalid_request",
        path: "idempotencyKey",
      });
      expect(await stars()).toEqual([1, 0, 0]);
    });

    test("is not used up by a write that failed", async () => {
      const body = addTag(3, "work", newKey());
      expect((await post(body)).error.code).toBe("unique_violation");
      await notebook.database.sql("UPDATE tag SET name = 'office' WHERE id = 2");
      expect((await post(body)).status).toBe(200);
    });

    test.for(["read committed", "serializable"])(
      "lets one of many concurrent repeats through, under %s",
      async (isolation) => {
        const body = addStar(1, { ...newKey(), ...(dialect === "postgres" && { isolation }) });
        const answers = await Promise.all(Array.from({ length: 6 }, () => post(body, ann)));
        expect(answers.map(({ error }) => error?.code ?? "ok").sort()).toEqual([
          ...Array(5).fill("already_applied"),
          "ok",
        ]);
        expect(await stars()).toEqual([1, 0, 0]);
      },
    );

    test("expires, and expired keys are deleted", async () => {
      const { post } = notebook.serve({ idempotencySeconds: 60 });
      await notebook.database.sql("DELETE FROM _querygate_idempotency");
      const body = addStar(1, newKey());
      for (const each of [body, addStar(2, newKey())]) await post(each, ann);
      vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000 });
      expect((await post(body, ann)).status).toBe(200);
      expect((await post(body, ann)).error.code).toBe("already_applied");
      expect(await stars()).toEqual([2, 1, 0]);
      expect(await notebook.database.sql("SELECT id FROM _querygate_idempotency")).toHaveLength(1);
    });

    test("without our table, the error says what to run and nothing is written", async () => {
      await notebook.database.script("ALTER TABLE _querygate_idempotency RENAME TO set_aside");
      const [write, read] = [await post(addStar(1, newKey()), ann), await post({ ...tagNames, ...newKey() })];
      await notebook.database.script("ALTER TABLE set_aside RENAME TO _querygate_idempotency");
      expect(write.error).toMatchObject({
        code: "misconfigured",
        message: expect.stringContaining("querygate migrate up"),
      });
      expect([read.status, await stars()]).toEqual([200, [0, 0, 0]]);
    });
  });

  describe.runIf(dialect === "postgres")("Postgres", () => {
    test("a text that is too long for its column is an invalid value", async () => {
      const longer = request(update("tag", { name: call("concat", column("name"), value(0)) }, idIs(1)), [
        "x".repeat(20),
        1,
      ]);
      expect((await post(longer)).error.code).toBe("invalid_value");
    });

    test("a write that waits too long is a timeout, is rolled back, and the next one works", async () => {
      const impatient = notebook.serve({ limits: { timeoutMs: 100 } });
      await notebook.database.script("BEGIN; LOCK note");
      // With the gateway's own clock stopped, only Postgres can end the wait, however busy the machine is.
      vi.useFakeTimers({ toFake: ["setTimeout"] });
      const { error } = await impatient.post(addStar(1), ann);
      vi.useRealTimers();
      await notebook.database.script("ROLLBACK");
      expect(error).toMatchObject({ code: "timeout", message: expect.stringContaining("limits.timeoutMs is 100") });
      expect((await post(addStar(1), ann)).status).toBe(200);
      expect(await notebook.stored("note", "stars")).toEqual([1, 0, 0]);
    });

    test("a serialization failure is retried", async () => {
      const { post, events } = notebook.serve();
      await notebook.database.script("BEGIN; UPDATE note SET stars = 10 WHERE id = 1");
      const pending = post(addStar(1, { isolation: "serializable" }), ann);
      const waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
      await vi.waitFor(async () => expect(await notebook.database.sql(waiting)).toHaveLength(1), { timeout: 8000 });
      await notebook.database.script("COMMIT");
      expect([(await pending).status, events[0]?.attempts]).toEqual([200, 2]);
      expect(await notebook.stored("note", "stars")).toEqual([11, 0, 0]);
    });

    test("row-level security sees the caller's role and claims, only within the request", async () => {
      const role = `member_${crypto.randomUUID().slice(0, 8)}`;
      await notebook.database.script(`
        CREATE ROLE ${role}; GRANT SELECT, UPDATE ON note TO ${role}; ALTER TABLE note ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON note USING (title LIKE (current_setting('request.jwt.claims')::jsonb ->> 'sub') || '%')`);
      const policy = notebook.policy({ ...rules, note: { read: true, update: true } });
      const secured = notebook.serve({ policy, rowLevelSecurity: { role } });
      const titles = request(select("note", "title"));
      expect((await secured.post(titles, bob)).value).toEqual(["bob only"]);
      expect((await secured.get(titles, ann)).value).toEqual(["ann first", "ann second"]);
      expect((await secured.post(titles)).value).toEqual([]);
      expect((await secured.post(addStar(3, { idempotencyKey: role }), bob)).status).toBe(200);
      expect((await secured.post(tagNames, bob)).error.code).toBe("forbidden");
      expect((await notebook.serve({ policy }).post(titles)).value).toHaveLength(3);
      for (const unnamed of [undefined, () => "none"]) {
        const { error } = await notebook.serve({ policy, rowLevelSecurity: { role: unnamed } }).post(titles);
        expect(error.code).toBe("misconfigured");
      }
    });
  });
});
