/** Headless Chromium drives the example. With SCREENSHOTS set to a folder, it also saves what it sees. */
import { join } from "node:path";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFailed, onTestFinished, test } from "vitest";
import { chromiumMissing, launchChromium } from "./chromium.ts";
import { mockedSite, npmStart, type Server } from "./servers.ts";

const desktop = { width: 1100, height: 640 };
const phone = { width: 360, height: 720 };
const markup = `<img src=x onerror="document.title='run'"><b>bold</b>`;

describe.skipIf(chromiumMissing)("the example in Chromium", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium();
    return () => browser.close();
  });

  /** Walks through every part of the page, and gives the addresses that it loaded. */
  async function tour(name: string, url: string): Promise<string[]> {
    const context = await browser.newContext({ viewport: desktop, locale: "en-GB", timezoneId: "UTC" });
    onTestFinished(() => context.close());
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const problems: string[] = [];
    const loaded: string[] = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("request", (request) => loaded.push(request.url()));
    onTestFailed(() => console.error("The page reported:", problems));
    await page.goto(url);

    await browse(page, name);
    await edit(page, name);
    await switchUsers(page);
    expect(problems).toEqual([]);
    return loaded;
  }

  test.for([
    { name: "libsql", flags: [] },
    { name: "postgres", flags: ["--db", "postgres"] },
  ])("works against workerd, on $name", async ({ name, flags }) => {
    const server = await npmStart(flags);
    onTestFinished(async () => void (await server.stop()));
    await tour(`workerd-${name}`, server.url);
    expect(server.output()).toMatch(name === "postgres" ? /Database: postgres:/ : /Database: .*libsql\.db/);
    expect(server.output().match(/^Wrote .*/gm), "generated files were out of date: commit them").toBeNull();
  });

  describe("with only the msw service worker", () => {
    let site: Server;
    beforeAll(async () => {
      site = await mockedSite();
    });
    afterAll(() => site?.stop());

    test.for([
      { dialect: "sqlite", own: /sqlite3.*\.wasm/, other: /pglite/ },
      { dialect: "postgres", own: /pglite.*\.wasm/, other: /sqlite3/ },
    ])("works on $dialect, and loads only that engine", async ({ dialect, own, other }) => {
      const loaded = (await tour(`msw-${dialect}`, `${site.url}?${dialect}`)).join("\n");
      expect(loaded).toMatch(own);
      expect(loaded).not.toMatch(other);
    });
  });
});

const click = (page: Page, name: string | RegExp) => page.getByRole("button", { name }).click();
const shown = (page: Page, text: string) => page.getByText(text, { exact: true }).first().waitFor();
const titles = (page: Page) => page.locator(".issues strong").allTextContents();

/** At both widths, nothing may stick out of the window. */
async function look(page: Page, name: string): Promise<void> {
  for (const [width, size] of Object.entries({ phone, desktop })) {
    await page.setViewportSize(size);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), `${name} on a ${width}`).toBe(size.width);
    const folder = process.env.SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${name}-${width}.png`), fullPage: true });
  }
}

/** The figures are counted from sample-data.sql. */
async function browse(page: Page, name: string): Promise<void> {
  await shown(page, "6 of 14");
  await page.getByRole("img", { name: "Platform: 3 open, 2 started, 4 done" }).waitFor();
  await look(page, `${name}-list`);
  await click(page, "Show more");
  await shown(page, "12 of 14");
  expect(new Set(await titles(page)).size).toBe(12);

  await page.getByLabel("Search").fill("SEARCH");
  await shown(page, "2 of 2");
  expect(await titles(page)).toEqual(["Add a search box to the docs site", "Search ignores accented letters"]);
  await page.getByLabel("Filter by status").selectOption("done");
  await shown(page, "No issues found.");
  await page.getByLabel("Filter by status").selectOption("any status");
  await page.getByLabel("Search").fill("");
}

async function edit(page: Page, name: string): Promise<void> {
  await click(page, /Sign-in loops/);
  await shown(page, "Sample Manager · 10 Nov 2026");
  await shown(page, "Assigned to Sample Developer (developer@example.com)");
  await look(page, `${name}-detail`);

  await click(page, "Edit");
  await page.getByLabel("Title").fill(markup);
  await page.getByLabel("Assignee").selectOption("Sample Manager");
  await page.getByLabel("Add a comment").fill(markup);
  await look(page, `${name}-form`);
  await click(page, "Save");
  // The policy masks everyone else's address.
  await shown(page, "Assigned to Sample Manager");
  expect(await page.locator("article h2").textContent()).toBe(markup);
  expect(await page.locator(".comment p").last().textContent()).toBe(markup);
  expect((await titles(page))[0]).toBe(markup);

  await page.getByText("shown in development only").click();
  const entry = page.locator(".log", { hasText: "update issue, insert comment" });
  await entry.locator("summary").click();
  expect(await entry.innerText()).toMatch(/HTTP 200 · \d+ ms[\s\S]*"op":"update"[\s\S]*UPDATE [\s\S]*INSERT INTO /i);
  expect(await page.locator("#root img, #root b").count()).toBe(0);
  await look(page, `${name}-panel`);
}

async function switchUsers(page: Page): Promise<void> {
  for (const [user, count, teams] of [
    ["Sample Designer", "6 of 10", ["Design", "Docs"]],
    ["Sample Manager", "6 of 22", ["Platform", "Design", "Docs", "Finance"]],
    ["Signed out", "5 of 5", ["Docs"]],
  ] as const) {
    await page.getByLabel("Signed in as").selectOption(user);
    await shown(page, count);
    await page.getByRole("img").first().waitFor();
    const labels = await page.getByRole("img").evaluateAll((bars) => bars.map((bar) => bar.ariaLabel?.split(":")[0]));
    expect(labels).toEqual(teams);
  }
}
