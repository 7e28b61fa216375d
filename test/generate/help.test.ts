import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProject, repository } from "./project.ts";

const { cli } = createProject();

/** The help of every command that runs, by its words. */
async function helpUnder(words: string[]): Promise<[string, string][]> {
  const { code, output } = await cli(...words, "--help");
  expect(code).toBe(0);
  const names = output.split("Commands:")[1]?.match(/(?<=^ {2})(?!help)\w+/gm);
  if (!names) return [[words.join(" "), output]];
  const found = [];
  for (const name of names) found.push(...(await helpUnder([...words, name])));
  return found;
}

test("the reference has every command and every flag of --help", async () => {
  const sections = readFileSync(join(repository, "docs/cli.md"), "utf8").split(/^## /m);
  const shared = sections.find((section) => section.startsWith("Naming the database"));
  const commands = await helpUnder([]);
  expect(commands.map(([name]) => name)).toEqual(
    expect.arrayContaining(["init", "generate", "dev", "migrate up", "seed"]),
  );
  for (const [name, help] of commands) {
    const section = sections.find((each) => each.startsWith(`${name.split(" ")[0]}\n`));
    expect(section, name).toContain(`querygate ${name}`);
    for (const flag of help.match(/(?<=^ {2}(-\w, )?)--(?!help)[\w-]+/gm) ?? [])
      expect(`${shared}${section}`, name).toContain(flag);
  }
});

test.for([
  [[]],
  [["nope"]],
  [["generate", "--nope"]],
  [["generate", "--check", "--watch"]],
  [["generate", "--config", "none.toml"]],
])("%j is a mistake in usage", async ([args = []]) => expect((await cli(...args)).code).toBe(2));
