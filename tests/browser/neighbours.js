// An OpenID provider, an API with a WebSocket, and an empty page, each on a port of its own.

import { createServer } from "node:http";
import Provider from "oidc-provider";
import { WebSocketServer } from "ws";

const { issuer, api, page, consoles, secret } = JSON.parse(process.env.BROWSER_TEST);
const redirects = Object.values(consoles).map((url) => `${url}/ui/callback`);
const client = (id, more) => ({ client_id: id, redirect_uris: redirects, token_endpoint_auth_method: "none", ...more });

const provider = new Provider(issuer, {
  clients: [
    client("public"),
    client("single-page"),
    client("confidential", { token_endpoint_auth_method: "client_secret_post", client_secret: secret }),
  ],
  // As with Dex, groups come only to a client that asks for that scope.
  claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
  conformIdTokenClaims: false,
  clientBasedCORS: (_context, origin, { clientId }) => clientId === "single-page" && origin === consoles.singlePage,
  findAccount: (_context, id) => ({
    accountId: id,
    claims: () => ({ sub: id, email: `${id}@example.com`, email_verified: true, groups: ["staff"] }),
  }),
});

// As with Microsoft Entra, a single-page registration is refused without an Origin.
provider.use(async (context, next) => {
  await next();
  if (context.oidc?.route === "token" && context.oidc.client?.clientId === "single-page" && !context.get("origin")) {
    context.status = 400;
    context.body = { error: "invalid_request", error_description: "cross-origin requests only" };
  }
});

const backend = createServer((request, response) => {
  response.setHeader("Access-Control-Allow-Origin", request.headers.origin ?? "*");
  response.setHeader("Access-Control-Allow-Credentials", "true");
  response.setHeader("Access-Control-Allow-Headers", "Authorization");
  response.setHeader("Access-Control-Allow-Methods", "PUT");
  response.end(`${request.method} by ${request.headers["x-ambit-user"]}`);
});
new WebSocketServer({ server: backend }).on("connection", (socket, request) => socket.send(request.headers["x-ambit-user"]));

const emptyPage = createServer((_request, response) => response.setHeader("Content-Type", "text/html").end("<title>page</title>"));

const listen = (server, url) => new Promise((ready) => server.listen(Number(new URL(url).port), "127.0.0.1", ready));
await Promise.all([listen(provider, issuer), listen(backend, api), listen(emptyPage, page)]);
console.log("listening");
