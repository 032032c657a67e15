import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import axe from "axe-core";
import { chromium } from "playwright-core";

const program = execFileSync("sh", ["-c", 'command -v "$0"', process.env.CHROMIUM ?? "chromium"], {
  encoding: "utf8",
}).trim();
export const browser = await chromium.launch({ executablePath: program, args: ["--disable-gpu", "--disable-quic"] });

/** Script errors, breaches of the content security policy, and requests to anywhere but the hub. */
export const faults = [];

export async function open(url, options = {}) {
  const page = await (await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options })).newPage();
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().includes(process.env.HUB_URL) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

export const card = (page, name) => page.getByRole("region", { name, exact: true });

export async function submit(place, fields, button) {
  for (const [label, text] of Object.entries(fields)) await place.getByLabel(new RegExp(`^${label}`)).fill(text);
  await place.getByRole("button", { name: button }).click();
}

/** Wide and light, then narrow and dark. SCREENSHOTS names a folder for pictures of both. */
export async function inspect(page, name) {
  await page.locator("[aria-busy=true]").first().waitFor({ state: "detached" });
  for (const [width, colorScheme] of [
    [390, "dark"],
    [1280, "light"],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await page.waitForFunction(() => document.documentElement.scrollWidth <= innerWidth);
    const { violations } = await page.evaluate(
      `window.axe || (() => { ${axe.source} })(); axe.run({ resultTypes: ["violations"] })`,
    );
    assert.deepEqual(
      violations.map(({ id, nodes }) => `${name}, ${colorScheme}: ${id} in ${nodes[0].html}`),
      [],
    );
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${colorScheme}.png`, fullPage: true });
  }
}
