// What the console's tests share. tests/it/server/console.rs starts a server, and says where it is.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const settings = JSON.parse(process.env.CONSOLE_TEST);
export const { url, screenshots } = settings;

// Every name but loopback's fails to resolve, so the browser's own background requests go nowhere.
const browser = await chromium.launch({ executablePath: settings.executablePath, args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
after(() => browser.close());

/** Runs `steps` in a new tab, signed in as `user` if there is one. A script error or a request elsewhere fails it. */
export function inTab(name, user, steps, options = {}) {
  test(name, async () => {
    const page = await browser.newPage({ baseURL: url, viewport: { width: 1440, height: 800 }, ...options });
    const faults = [];
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
    page.on("request", (request) => user && !request.url().replace("blob:", "").startsWith(url) && faults.push(request.url()));
    if (user) {
      await page.goto("/ui");
      await page.getByLabel("Token").fill(settings.tokens[user]);
      await page.keyboard.press("Enter");
      await page.getByRole("button", { name: "Sign out" }).waitFor();
    }
    await steps(page);
    assert.deepEqual(faults, []);
    await page.close();
  });
}

export async function show(page, path, picture) {
  await page.goto(path);
  const text = await page.locator("main").innerText();
  if (picture) await page.screenshot({ path: `${screenshots}/${picture}.png` });
  return text;
}

export const sees = (page, text) => page.locator("main:not([aria-busy])").getByText(text).first().waitFor();
