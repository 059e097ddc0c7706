// The frame around the views, and the routing between them.

import { Refusal, ask, failure, viewAs } from "./api.js";
import { button, code, go, h, href, muted, notice, row } from "./dom.js";
import { form, subjectFields } from "./forms.js";
import { finishSignIn, signInCard } from "./sign-in.js";
import { access } from "./views/access.js";
import { api, apis } from "./views/apis.js";
import { check } from "./views/check.js";
import { draft } from "./views/draft.js";
import { overview } from "./views/overview.js";
import { problems } from "./views/problems.js";
import { roles } from "./views/roles.js";
import { search } from "./views/search.js";
import { accounts, groups, people, subjectPage } from "./views/subjects.js";
import { whoCan } from "./views/who-can.js";
import { workspaces } from "./views/workspaces.js";

/** @type {Map<string, [string, import("./types").View]>} */
const VIEWS = new Map([
  ["overview", ["Overview", overview]],
  ["people", ["People", people]],
  ["groups", ["Groups", groups]],
  ["accounts", ["Service accounts", accounts]],
  ["workspaces", ["Workspaces", workspaces]],
  ["roles", ["Roles", roles]],
  ["apis", ["APIs", apis]],
  ["access", ["Access", access]],
  ["who-can", ["Who can", whoCan]],
  ["check", ["Try a request", check]],
  ["draft", ["Draft a change", draft]],
  ["problems", ["Problems", problems]],
]);

/** These are reached by links, and are not in the menu. @type {Map<string, [string, import("./types").View]>} */
const OTHER_VIEWS = new Map([
  ["subject", ["Subject", subjectPage]],
  ["api", ["API", api]],
  ["search", ["Search", search]],
]);

/** Someone who may read no workspace's policy has no use for the others. */
const OWN_VIEWS = ["access", "check"];

const STALE_SECONDS = 30;

const brand = () => h("a", { class: "brand", href: "/ui" }, h("img", { src: "/ui/assets/icon.svg", alt: "" }), "ambit");

function switchTheme() {
  const isDark = (localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "")) === "dark";
  document.documentElement.dataset.theme = isDark ? "light" : "dark";
  localStorage.setItem("theme", document.documentElement.dataset.theme);
}

/** @type {(subject: URLSearchParams | null) => void} */
function become(subject) {
  viewAs(subject);
  go("/ui");
}

function openViewAs() {
  const dialog = h("dialog", { "aria-label": "View as" });
  dialog.append(form(become, "stack", h("h2", {}, "View as"), subjectFields(new URLSearchParams(), false),
    row(h("button", { class: "primary" }, "View"), button("Cancel", () => dialog.close()))));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

function signOut() {
  sessionStorage.clear();
  go("/ui");
}

/** @type {(session: import("./types").Session, current: string, workspace: string | null) => HTMLElement} */
function side(session, current, workspace) {
  const item = (/** @type {string} */ name, /** @type {string} */ title) => {
    const params = ["roles", "who-can", "check", "draft"].includes(name) ? { workspace } : {};
    return h("li", {}, h("a", { href: href(name, params), "aria-current": name === current && "page" }, title));
  };
  const mayRead = session.readable.length > 0;
  const views = [...VIEWS].filter(([name]) => mayRead || OWN_VIEWS.includes(name));
  const searchBox = form((values) => go(href("search", { q: values.get("q") })), "stack",
    h("input", { name: "q", type: "search", placeholder: "Search everything", "aria-label": "Search everything" }));
  searchBox.setAttribute("role", "search");
  return h("header", { class: "side" }, brand(), mayRead && searchBox,
    h("nav", { class: "menu", "aria-label": "Views" }, h("ul", {}, views.map(([name, [title]]) => item(name, title)))),
    h("div", { class: "session stack" },
      h("strong", {}, session.caller?.name ?? "No authentication"),
      muted("Revision ", code(session.revision.slice(7, 19))),
      row(session.mayImpersonate && button("View as", openViewAs), button("Theme", switchTheme), session.caller && button("Sign out", signOut))));
}

/** @type {() => Promise<HTMLElement[]>} */
async function page() {
  const session = await ask("session");
  const query = new URLSearchParams(location.search);
  const name = location.pathname.split("/")[2] || (session.readable.length ? "overview" : "access");
  const [title, view] = VIEWS.get(name) ?? OTHER_VIEWS.get(name) ?? ["Not found", async () => [notice("bad", "There is no such page.")]];
  const content = await view(query, session).catch(failure);
  document.title = `${title} · ambit`;
  const main = h("main", { id: "main", tabindex: "-1" },
    session.actingAs && notice("info", "Viewing as ", h("strong", {}, session.actingAs.name), " ", button("Stop", () => become(null))),
    session.stalenessSeconds > STALE_SECONDS && notice("warn", "This policy was last known to be current ", session.stalenessSeconds, " seconds ago."),
    session.cautions.map((caution) => notice("warn", h("strong", {}, "Check the server's configuration: "), caution, ".")),
    content);
  return [h("a", { class: "skip", href: "#main" }, "Skip to content"), h("div", { class: "frame" }, side(session, name, query.get("workspace")), main)];
}

/** What to show when there is no session. @type {(error: unknown, triedToken: boolean) => Promise<HTMLElement[]>} */
async function door(error, triedToken) {
  const main = h("main", { id: "main", class: "door", tabindex: "-1" }, brand());
  if (error instanceof Refusal && error.status === 401) {
    sessionStorage.clear();
    main.append(signInCard((await ask("sign-in")).providers, triedToken ? error.message : "", render));
  } else {
    viewAs(null);
    main.append(...failure(error), row(button("Continue", render, true), button("Sign out", signOut)));
  }
  return [main];
}

let latest = 0;

async function render() {
  const turn = ++latest;
  const isReturning = location.pathname === "/ui/callback";
  const triedToken = isReturning || sessionStorage.getItem("token") !== null;
  document.querySelector("main")?.setAttribute("aria-busy", "true");
  const content = await (isReturning ? finishSignIn().then(page) : page()).catch((error) => door(error, triedToken));
  // A slow answer must not replace a later one.
  if (turn !== latest) return;
  document.body.replaceChildren(...content);
  if (turn > 1) document.querySelector("main")?.focus();
}

document.addEventListener("click", (event) => {
  const link = event.target instanceof Element && event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.hash) document.querySelector("main")?.focus();
  else go(link.href);
});
addEventListener("popstate", render);
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";
render();
