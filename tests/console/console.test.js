// The console in headless Chromium, on a small policy.

import assert from "node:assert/strict";
import { inTab, screenshots, sees, show, url } from "./browser.js";

const MARKUP = '<img src=x onerror="window.ran=1">';

inTab("every view has a URL and shows what the policy says", "root", async (page) => {
  const views = {
    workspaces: ["workspaces", /payments.*Enforced.*research.*Audit only/s],
    tree: ["workspaces?workspace=payments&namespace=prod.finance", /team-payments\/developers.*inherited from prod/s],
    roles: ["roles?workspace=payments&role=team-payments/developer", /FLOW\s+allow\s+allow\s+allow\s+–/],
    access: ["access?user=dev@example.com&group=okta:contractors", /through group team-payments\/developers.*inherited by\s+prod\.engineering.*a deny in ambit-system\/contractors/s],
    "who-can": ["who-can?workspace=payments&action=UPDATE&type=FLOW&namespace=prod.finance", /okta:payments.*from namespace prod/s],
    check: ["check?user=dev@example.com&workspace=payments&action=DELETE&endpoint=/services/billing", /Denied.*Rule: shadows.*1\. A path pattern/s],
    problems: ["problems", /RoleNotFound.*team-research\/classified.*Fix: /s],
  };
  for (const [name, [path, expected]] of Object.entries(views)) assert.match(await show(page, `/ui/${path}`, name), expected);
});

inTab("names with markup stay text", "root", async (page) => {
  const query = (params) => new URLSearchParams({ workspace: "research", ...params });
  const target = { action: "<i>a</i>", type: "<b>T</b>", name: "<script>window.ran=1</script>" };
  for (const [path, expected] of [
    [`workspaces?${query()}`, MARKUP],
    [`roles?${query({ role: "team-research/odd" })}`, target.name],
    [`access?${query({ user: MARKUP })}`, MARKUP],
    [`who-can?${query(target)}`, MARKUP],
    ["people", MARKUP],
    ["search?q=onerror", MARKUP],
    [`subject?${query({ name: MARKUP })}`, MARKUP],
    [`draft?${query({ mode: "suspend", name: MARKUP })}`, MARKUP],
    [`check?${query({ ...target, user: MARKUP })}`, MARKUP],
    [`workspaces?${query({ workspace: "<b>T</b>" })}`, "<b>T</b>"],
  ]) {
    assert.ok((await show(page, `/ui/${path}`)).includes(expected), path);
    assert.equal(await page.locator("main :is(img, script, b, i)").count(), 0);
    assert.equal(await page.evaluate(() => window.ran), undefined);
  }
});

inTab("conditions show wherever their rule does, and can be tried", "root", async (page) => {
  const proviso = /only where resource\.author is the subject/;
  const editing = "workspace=notes&action=edit&type=note";
  assert.match(await show(page, "/ui/roles?workspace=notes&role=ambit-system/note-writer", "conditions"), proviso);
  assert.match(await show(page, "/ui/access?user=ann"), proviso);
  assert.match(await show(page, `/ui/who-can?${editing}`, "conditional"), /conditional\s+only where resource\.author is the subject/);
  assert.match(await show(page, `/ui/check?user=ann&${editing}`), /Denied.*resource\.author is missing/s);
  await page.getByLabel("Attributes").fill("resource.author=ann");
  await page.keyboard.press("Enter");
  await sees(page, "a rule allows it");
});

inTab("a tenant sees nothing of another's workspace", "owner", async (page) => {
  for (const path of ["workspaces", "problems", "access", "access?user=dev@example.com", "roles"]) {
    assert.doesNotMatch(await show(page, `/ui/${path}`), /research|classified/, path);
  }
  assert.match(await show(page, "/ui/workspaces"), /payments/);
  for (const view of ["workspaces", "roles", "who-can", "check"]) {
    assert.match(await show(page, `/ui/${view}?workspace=research&action=read&endpoint=/`), /there is no workspace "research" in which you may read/);
  }
});

inTab("someone who may read no policy sees their own access and no other", "dev", async (page) => {
  await sees(page, "Access of dev@example.com");
  await sees(page, "team-payments/plugin-editor");
  assert.equal(await page.getByRole("button", { name: "View as" }).count(), 0);
  assert.match(await show(page, "/ui/access?user=owner@example.com"), /holds nothing in the workspaces that you may see/);
});

inTab("view as shows the console through another's eyes, until it is stopped", "root", async (page) => {
  await page.getByRole("button", { name: "View as" }).click();
  await page.getByRole("dialog").getByLabel("User", { exact: true }).fill("scientist@example.com");
  await page.keyboard.press("Enter");
  await sees(page, "Viewing as");
  assert.doesNotMatch(await page.locator("main").innerText(), /payments/);
  await page.getByRole("button", { name: "Stop" }).click();
  await sees(page, "Suspensions");
});

inTab("a request can be tried by keyboard alone, and Back returns", "root", async (page) => {
  const tabTo = async (name) => {
    for (let presses = 0; presses < 40; presses++) {
      await page.keyboard.press("Tab");
      if (await page.evaluate((wanted) => [document.activeElement.name, document.activeElement.textContent].includes(wanted), name)) return;
    }
    assert.fail(`Tab never reaches ${name}`);
  };
  await tabTo("Try a request");
  await page.keyboard.press("Enter");
  await sees(page, "The answer that a gateway");
  for (const [name, value] of Object.entries({ user: "dev@example.com", workspace: "payments", action: "UPDATE", type: "FLOW", namespace: "prod.finance" })) {
    await tabTo(name);
    await page.keyboard.type(value);
  }
  await page.keyboard.press("Enter");
  await sees(page, "What settled it");
  assert.match(await page.locator(".verdict").innerText(), /^Allowed/);
  await page.screenshot({ path: `${screenshots}/allowed.png` });
  await page.goBack();
  await page.locator(".verdict").waitFor({ state: "detached" });
});

inTab("the theme follows the system, and can be switched", "root", async (page) => {
  const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]));
  await show(page, "/ui/access?user=dev@example.com&group=okta:contractors", "dark");
  assert.ok(await brightness() < 64);
  await page.getByRole("button", { name: "Theme" }).click();
  await page.reload();
  assert.ok(await brightness() > 192);
}, { colorScheme: "dark" });

inTab("signing in with the provider returns to the page that was asked for", null, async (page) => {
  assert.match(await show(page, "/ui/callback?code=granted&state=other", "sign-in"), /was not started here/);
  await page.goto("/ui/roles?workspace=payments");
  await page.getByLabel("Token").fill("wrong");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").waitFor();
  await page.getByRole("button", { name: /Sign in with/ }).click();
  await sees(page, "team-payments/developer");
  assert.equal(page.url(), `${url}/ui/roles?workspace=payments`);
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByLabel("Token").waitFor();
});
