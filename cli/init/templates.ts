/** The files that `init` writes for the user to edit. */
import { posix, relative, sep } from "node:path";
import type { Catalog } from "../../schema/catalog.ts";
import type { Answers } from "./answers.ts";

/** JSON's strings suit TOML and TypeScript too, except that these two characters would end a `//` comment. */
function quote(text: string): string {
  return JSON.stringify(text).replace(/[\u2028\u2029]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

/** The binding in `d1:BINDING`. */
function bindingOf(url: string): string {
  return url.slice("d1:".length).replace(/\?.*/, "");
}

/** Without `inline`, the file names a variable in place of the URL. */
export function configText({ url, driver, out }: Answers, inline: boolean): string {
  const variable = (name: string): string => `"\${${name}}"`;
  const database = inline
    ? `url = ${quote(url)}`
    : `# From the environment, .dev.vars or .env.\nurl = ${variable("DATABASE_URL")}`;
  const token = driver === "libsql" && !inline ? `authToken = ${variable("DATABASE_TOKEN")}\n` : "";
  return `${database}\n${token}out = ${quote(out)}\npolicy = "policy.ts"\n`;
}

export function policyText(catalog: Catalog, policyFolder: string, out: string): string {
  const path = posix.join(relative(policyFolder, out).replaceAll(sep, "/"), "schema.ts");
  const section = (name: "tables" | "functions" | "queries", rule: string): string => {
    const keys = Object.keys(catalog[name]).map((key) => (/^[a-z_]\w*$/i.test(key) ? key : quote(key)));
    if (keys.length === 0 && name !== "tables") return "";
    return `  ${name}: {\n${keys.map((key) => `    // ${key}: ${rule},\n`).join("")}  },\n`;
  };
  return `import { definePolicy } from "querygate/worker";
import { schema } from ${quote(path.startsWith("../") ? path : `./${path}`)};

// What is not named here does not exist for clients. \`read: true\` shows a table to everyone, signed in or not;
// \`read: (row, user) => row.ownerId.eq(user.sub)\` shows callers their own rows. After a change, run \`querygate generate\`.
export default definePolicy(schema, {
${section("tables", "{ read: true }")}${section("functions", "true")}${section("queries", "true")}});
`;
}

const connections: Record<Answers["driver"], { readonly variables: readonly string[]; readonly call: string }> = {
  libsql: {
    variables: ["DATABASE_URL: string", "DATABASE_TOKEN?: string"],
    call: "libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN })",
  },
  neon: { variables: ["DATABASE_URL: string"], call: "neon({ url: env.DATABASE_URL })" },
  postgres: { variables: ["DATABASE_URL: string"], call: "postgres({ url: env.DATABASE_URL })" },
  d1: { variables: ["BINDING: Parameters<typeof d1>[0]"], call: "d1(env.BINDING)" },
};

const authenticators: Record<Answers["auth"], { readonly variables: readonly string[]; readonly line: string }> = {
  secret: { variables: ["JWT_SECRET: string"], line: "  auth: (env) => jwt({ secret: env.JWT_SECRET }),\n" },
  jwks: {
    variables: ["JWKS_URL: string", "JWT_ISSUER: string", "JWT_AUDIENCE: string"],
    line: "  auth: (env) => jwt({ jwksUrl: env.JWKS_URL, issuer: env.JWT_ISSUER, audience: env.JWT_AUDIENCE }),\n",
  },
  none: { variables: [], line: "" },
};

export function workerText({ url, driver, auth }: Answers, policyPath: string): string {
  const bound = (text: string): string => text.replace("BINDING", () => bindingOf(url));
  const variables = [...connections[driver].variables.map(bound), ...authenticators[auth].variables];
  return `import { ${driver} } from "querygate/${driver}";
import { createGateway${auth === "none" ? "" : ", jwt"} } from "querygate/worker";
import policy from ${quote(`./${policyPath.replaceAll(sep, "/")}`)};

interface Env {
${variables.map((variable) => `  ${variable};\n`).join("")}}

export default createGateway<Env>({
  policy,
  database: (env) => ${bound(connections[driver].call)},
${authenticators[auth].line}  // Pages on any origin may call. No cookies are sent, so the policy alone decides what a caller sees.
  cors: { origin: "*" },
});
`;
}

export function wranglerText({ url, driver, name }: Answers): string {
  const flags = driver === "postgres" ? 'compatibility_flags = ["nodejs_compat"]\n' : "";
  const d1 = `
[[d1_databases]]
binding = ${quote(bindingOf(url))}
database_name = ${quote(name)}
`;
  return `name = ${quote(name)}\nmain = "worker.ts"\ncompatibility_date = "2026-01-01"\n${flags}${driver === "d1" ? d1 : ""}`;
}
