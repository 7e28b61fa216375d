import { createContext, runInContext } from "node:vm";
import { build } from "esbuild";
import { expect, test } from "vitest";

/** What Node's engine has and Hermes may lack. */
const withoutNewerBuiltins = `
  for (const name of ["WebAssembly", "SharedArrayBuffer", "Atomics", "FinalizationRegistry", "Iterator", "Intl"]) delete globalThis[name];
  for (const name of ["toSorted", "toSpliced", "toReversed", "with"]) delete Array.prototype[name];
  for (const name of ["union", "intersection", "difference"]) delete Set.prototype[name];
  delete Array.fromAsync, delete Object.groupBy, delete Map.groupBy, delete Promise.withResolvers, delete Promise.try;
  delete String.prototype.isWellFormed;
  // React Native's own has no reason, no throwIfAborted and no static methods.
  globalThis.AbortController = class {
    listeners = new Set();
    signal = {
      aborted: false,
      addEventListener: (_, listener) => this.listeners.add(listener),
      removeEventListener: (_, listener) => this.listeners.delete(listener),
    };
    abort() {
      this.signal.aborted = true;
      for (const listener of this.listeners) listener();
    }
  };`;

const app = `
  import { changes, from, insert, mergeReads, update } from "querygate";
  import { connect, tables } from "./generated/client.ts";

  const { member, team } = tables;
  const db = mergeReads(connect({ url: "https://gateway.test", token: async () => "t" }));
  globalThis.done = (async () => {
    const [[avatar, visits]] = await Promise.all([db.run(from(member).one()), db.run(from(member).one())]);
    await db.run(from(team));
    await db.transaction((tx) => {
      const created = tx.add(insert(team).values({ name: "a" }).returning().one());
      tx.add(update(member).set({ ...changes({}, { avatar, visits }), teamId: created.id }).all());
    });
    const controller = new AbortController();
    const aborted = db.run(from(member), { signal: controller.signal }).catch((error) => error.message);
    controller.abort();
    return JSON.stringify([[...avatar], typeof visits, await aborted]);
  })();`;

test("the SDK runs with only the globals that React Native's Hermes has, and without eval", async () => {
  const { outputFiles } = await build({
    stdin: { contents: app, resolveDir: import.meta.dirname },
    bundle: true,
    write: false,
  });
  const sent = [];
  const fetch = async (url, { method, body }) => {
    const request = JSON.parse(body ?? decodeURIComponent(url.split("?q=")[1]));
    sent.push({ method, values: request.values });
    const result = { shape: { tuple: ["bytes", "bigint"] }, value: ["AP8=", "9007199254740993"] };
    return {
      status: 200,
      headers: { get: () => null },
      json: async () => ({ results: request.steps.map(() => result) }),
    };
  };
  const context = createContext(
    { fetch, Headers, setTimeout, clearTimeout, atob, btoa },
    { codeGeneration: { strings: false, wasm: false } },
  );
  runInContext(withoutNewerBuiltins, context);
  runInContext(outputFiles[0].text, context);

  expect(JSON.parse(await context.done)).toEqual([[0, 255], "bigint", "Aborted"]);
  expect(sent).toEqual([
    { method: "POST", values: [] },
    { method: "GET", values: [] },
    { method: "POST", values: [[["a"]], { $bytes: "AP8=" }, { $bigint: "9007199254740993" }] },
  ]);
});
