// The console at 300 workspaces and 5,000 bindings, as an auditor uses it.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import axe from "axe-core";
import { inTab, sees, show } from "./browser.js";

const VIEWS = {
  overview: "overview",
  people: "people?sort=bindings",
  groups: "groups",
  accounts: "accounts",
  person: "subject?kind=User&name=ada.lovelace-7@engineering.example.com",
  group: "subject?kind=RbacGroup&name=team-7/developers",
  apis: "apis",
  api: "api?api=team-7/shop",
  search: "search?q=team-7/",
  workspaces: "workspaces",
  workspace: "workspaces?workspace=shop-7&namespace=prod.eu",
  roles: "roles?workspace=shop-7",
  access: "access?user=root@example.com",
  "who-can": "who-can?workspace=shop-7&action=read&type=secret&anywhere=true",
  check: "check?user=ada.lovelace-7@engineering.example.com&workspace=shop-7&action=read&type=secret&namespace=prod",
  draft: "draft?mode=grant&kind=User&name=new@example.com&role=builtin:read-only&workspace=shop-7&hours=2",
  problems: "problems",
};

/** The words in tables that are laid out over more than one line, and the badges that are. */
function brokenWords() {
  const broken = [];
  for (const cell of document.querySelectorAll("td, th, .count")) {
    const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      for (const word of texts.currentNode.data.matchAll(/[\p{L}\d]{2,}/gu)) {
        const range = new Range();
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        if (range.getClientRects().length > 1 && cell.checkVisibility() && cell.offsetWidth > 1) broken.push(word[0]);
      }
    }
  }
  return broken;
}

for (const [size, options] of Object.entries({
  desktop: { viewport: { width: 1440, height: 900 } },
  phone: { viewport: { width: 390, height: 1400 }, colorScheme: "dark" },
})) {
  inTab(`every view is accessible, and fits a ${size}`, "root", async (page) => {
    const faults = [];
    for (const [name, path] of Object.entries(VIEWS)) {
      await show(page, `/ui/${path}`, `${size}-${name}`);
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
      faults.push(...violations.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html}`));
      faults.push(...(await page.evaluate(brokenWords)).map((word) => `${name}: ${word} is broken`));
      faults.push(...(await page.getByRole("alert").allInnerTexts()).map((text) => `${name}: ${text}`));
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) faults.push(`${name}: too wide`);
    }
    assert.deepEqual(faults, []);
  }, options);
}

inTab("a deny does not look like a grant, a member finds its bindings, and an expiry has its hour", "root", async (page) => {
  const text = await show(page, "/ui/workspaces?workspace=shop-7&q=lovelace-7@");
  assert.match(text, /held through team-7\/developers/);
  assert.match(text, /On call.*/s);
  assert.match(text, /until \d{4}-\d\d-\d\d \d\d:\d\d UTC \(in 2 hours\)/);
  const deny = page.getByRole("row").filter({ hasText: "team-7/no-secrets" });
  assert.equal(await deny.locator(".good").count(), 0);
  assert.equal(await deny.locator(".bad").innerText(), "Denies");
});

inTab("the pages link to each other, from one search", "root", async (page) => {
  await page.getByRole("searchbox", { name: "Search everything" }).fill("lovelace-7@");
  await page.keyboard.press("Enter");
  for (const [link, expected] of [[/^ada.lovelace-7@/, "Member of"], [/^team-7\/ ?developers$/, "Members"], [/^team-7\/ ?ci$/, "Signs in"], ["shop-7", "Namespaces"], ["APIs", "What gateways"], [/^team-7\/ ?shop$/, "/orders/"]]) {
    await page.locator("main").getByRole("link", { name: link }).first().click();
    await sees(page, expected);
  }
});

inTab("lists sort, fields offer choices, the tree folds, and bindings to all take one card", "root", async (page) => {
  await show(page, "/ui/people");
  const first = () => page.getByRole("rowheader").first().innerText();
  assert.match(await first(), /^ada/);
  await page.getByRole("link", { name: "Name" }).click();
  await page.locator("[aria-sort=descending]").waitFor();
  assert.match(await first(), /^user-9/);

  await show(page, "/ui/check?workspace=shop-7");
  await page.getByLabel("User", { exact: true }).fill("lovelace");
  await page.locator("option[value='ada.lovelace-7@engineering.example.com']").waitFor({ state: "attached" });

  await show(page, "/ui/workspaces?workspace=shop-7");
  const inner = page.getByRole("navigation", { name: "Namespaces" }).getByRole("link", { name: "eu" });
  assert.equal(await inner.count(), 0);
  await page.getByRole("button", { name: "Namespaces in prod" }).click();
  assert.equal(await inner.count(), 1);

  assert.match(await show(page, "/ui/access?user=root@example.com"), /default and 29\d more/);
  assert.equal(await page.getByRole("navigation", { name: "Pages" }).count(), 0);
});

inTab("the review downloads, and a suspension is drafted from a person's page", "root", async (page) => {
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: /Download the review/ }).click()]);
  const csv = await readFile(await file.path(), "utf8");
  assert.ok(csv.startsWith('\uFEFF"Workspace",'));
  assert.ok(csv.split("\r\n").length > 5000);

  await show(page, `/ui/${VIEWS.person}`);
  await page.getByRole("link", { name: "Draft a suspension" }).click();
  await sees(page, "Loses");
  assert.match(await page.locator("pre").innerText(), /name: suspended.*ada\.lovelace-7@/s);
});

inTab("a tenant finds nothing of another", "owner", async (page) => {
  for (const path of ["overview", "people", "groups", "accounts", "apis", "search?q=team", "who-can?action=read&type=secret&anywhere=true"]) {
    const text = await show(page, `/ui/${path}`);
    assert.match(text, /(team|shop|lovelace)-7\b/, path);
    assert.doesNotMatch(text, /(team|shop|lovelace)-(?!7\b)\d/, path);
  }
  assert.match(await show(page, "/ui/subject?kind=RbacGroup&name=team-8/developers"), /you may not look into/);
});
