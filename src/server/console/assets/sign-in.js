// Signing in: with an identity provider (authorization code and PKCE), or by pasting a token.

import { Refusal, call } from "./api.js";
import { button, card, h, muted, notice } from "./dom.js";
import { form } from "./forms.js";

/** @type {(bytes: Uint8Array) => string} */
const base64url = (bytes) => btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));

/** @type {(provider: import("./types").Provider) => Promise<void>} */
async function leaveFor({ issuer, acceptedIssuers, clientId, scope, authorizationEndpoint, redirectUri }) {
  const [state, verifier] = [random(), random()];
  sessionStorage.setItem("signingIn", JSON.stringify({ issuer, acceptedIssuers, state, verifier, back: location.pathname + location.search }));
  const challenge = base64url(new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier))));
  const url = new URL(authorizationEndpoint);
  const params = { response_type: "code", client_id: clientId, redirect_uri: redirectUri, scope, state, code_challenge: challenge, code_challenge_method: "S256" };
  for (const [name, value] of Object.entries(params)) url.searchParams.set(name, value);
  location.assign(url);
}

/** Takes the provider's answer out of the URL, and trades it for a token. @type {() => Promise<void>} */
export async function finishSignIn() {
  const answer = new URLSearchParams(location.search);
  /** @type {{issuer: string, acceptedIssuers: string[], state: string, verifier: string, back: string} | null} */
  const begun = JSON.parse(sessionStorage.getItem("signingIn") ?? "null");
  sessionStorage.removeItem("signingIn");
  history.replaceState(null, "", begun?.back ?? "/ui");
  if (!begun || answer.get("state") !== begun.state || ![begun.issuer, ...begun.acceptedIssuers].includes(answer.get("iss") ?? begun.issuer)) {
    throw new Refusal(401, "That sign-in was not started here. Try again.");
  }
  if (answer.has("error")) {
    const reason = [answer.get("error"), answer.get("error_description")].filter(Boolean).join(": ");
    throw new Refusal(401, `The identity provider refused: ${reason}`);
  }
  const body = JSON.stringify({ issuer: begun.issuer, verifier: begun.verifier, code: answer.get("code") });
  const { token } = await call("/ui/api/sign-in/exchange", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  sessionStorage.setItem("token", token);
}

/** @type {(providers: import("./types").Provider[], complaint: string, done: () => void) => HTMLElement} */
export function signInCard(providers, complaint, done) {
  const keep = (/** @type {URLSearchParams} */ values) => {
    sessionStorage.setItem("token", values.get("token") ?? "");
    done();
  };
  return card(
    h("h1", {}, "Sign in"),
    muted("The console is read-only. You see your own access, and the workspaces whose policy you may read."),
    complaint && notice("bad", complaint),
    providers.map((provider) => button(`Sign in with ${new URL(provider.issuer).host}`, () => leaveFor(provider), true)),
    form(keep, "stack",
      h("label", {}, "Token", h("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "off" })),
      h("button", { class: !providers.length && "primary" }, "Use this token")),
  );
}
