// tests/it/gateways/browser.rs starts the servers and runs this file.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const { page: ownPage, issuer, gateways, consoles, executablePath } = JSON.parse(process.env.BROWSER_TEST);

// Every name but loopback's fails to resolve, so the browser's own background requests go nowhere.
const browser = await chromium.launch({ executablePath, args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
after(() => browser.close());

async function atProvider(url) {
  const page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  await page.goto(`${url}/ui/access`);
  await page.getByRole("button", { name: /Sign in with/ }).click();
  return page;
}

async function signIn(url) {
  const page = await atProvider(url);
  await page.locator("[name=login]").fill("ann");
  await page.locator("[name=password]").fill("any");
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Continue" }).click();
  return page;
}

const sees = (page, text) => page.getByText(text).first().waitFor();

for (const name of ["public", "confidential", "singlePage"]) {
  test(`the console signs in as a ${name} client, and gets the groups`, async () => {
    const page = await signIn(consoles[name]);
    await sees(page, "Access of ann@example.com");
    await sees(page, "builtin:admin");
  });
}

test("what the provider says of a failure is shown", async () => {
  await sees(await signIn(consoles.wrongSecret), "invalid_client: client authentication failed");
  const page = await atProvider(consoles.public);
  await page.getByText("Cancel").click();
  await sees(page, "access_denied: End-User aborted interaction");
});

test("an issuer that does not require groups is called out", async () => {
  const settings = await signIn(consoles.confidential);
  await sees(settings, "set requireGroups: true");
  const strict = await signIn(consoles.public);
  await sees(strict, "Access of ann@example.com");
  assert.equal(await strict.getByText("requireGroups").count(), 0);
});

/** Runs in the page. Each answer is the API's text, or "refused". */
async function callApi({ gateway, token }) {
  const put = (options) => fetch(gateway, { method: "PUT", ...options }).then((answer) => answer.text(), () => "refused");
  const open = (protocols) => new Promise((done) => {
    const socket = new WebSocket(gateway.replace("http", "ws"), protocols);
    socket.onmessage = ({ data }) => done(data);
    socket.onerror = () => done("refused");
  });
  document.cookie = "session=; max-age=0";
  const answers = {
    nothing: await open([]),
    bearer: await put({ headers: { Authorization: `Bearer ${token}` } }),
    subprotocol: await open(["chat", `bearer.${token}`]),
  };
  document.cookie = `session=${token}`;
  return { ...answers, cookie: await put({ credentials: "include" }), cookieSocket: await open([]) };
}

for (const [name, gateway] of Object.entries(gateways)) {
  test(`a page calls the API behind ${name}, and another site's cannot borrow its cookie`, async () => {
    const page = await signIn(consoles.public);
    await sees(page, "Access of ann@example.com");
    const token = await page.evaluate(() => sessionStorage.getItem("token"));
    const byToken = { nothing: "refused", bearer: "PUT by ann@example.com", subprotocol: "ann@example.com" };

    await page.goto(ownPage);
    assert.deepEqual(await page.evaluate(callApi, { gateway, token }), { ...byToken, cookie: byToken.bearer, cookieSocket: byToken.subprotocol });
    // Another port is another origin, and gets the same cookies.
    await page.goto(`${issuer}/jwks`);
    assert.deepEqual(await page.evaluate(callApi, { gateway, token }), { ...byToken, cookie: "refused", cookieSocket: "refused" });
  });
}
