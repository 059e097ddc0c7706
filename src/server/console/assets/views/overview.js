// What needs attention: problems, suspensions, and what expires soon.

import { ask, failure } from "../api.js";
import { bindingTable } from "../bindings.js";
import { badge, button, card, code, download, enforcementBadge, h, heading, href, notice, pager, spread, subjectLink, table, workspaceLink } from "../dom.js";
import { moment } from "../times.js";

const MAX_PROBLEMS = 5;

const TILES = { workspaces: "Workspaces", people: "People", groups: "Groups", accounts: "Service accounts", apis: "APIs" };

/** Without a workspace, it is of all that the viewer may read. @type {(workspace?: string) => HTMLElement} */
export function reviewButton(workspace = "") {
  const place = h("div", { class: "stack" });
  const fetchReview = async () => {
    place.replaceChildren(notice("plain", "Preparing the review…"));
    const save = (/** @type {{text: string}} */ { text }) => {
      download(`access-review-${workspace || "all"}-${new Date().toISOString().slice(0, 10)}.csv`, "text/csv", text);
      return [];
    };
    const query = new URLSearchParams({ workspace, form: "csv" });
    place.replaceChildren(trigger, ...await ask("commands/review", query).then(save, failure));
  };
  const trigger = button("Download the review (CSV)", fetchReview);
  place.append(trigger);
  return place;
}

/** @type {(answer: import("../types").Answers["problems"]) => import("../dom.js").Leaf[]} */
function firstProblems({ problems }) {
  const rows = problems.items.slice(0, MAX_PROBLEMS).map(({ warning, object, reason }) =>
    [code(object), badge(warning ? "Warning" : "Error", warning ? "warn" : "bad"), reason]);
  return [
    spread(h("h2", {}, "Problems"), problems.total > 0 && h("a", { href: href("problems") }, "See all (", problems.total, ")")),
    table(["Object", "Level", "Reason"], rows, "No problem is reported."),
  ];
}

/** @type {import("../types").View} */
export async function overview(query, session) {
  const { counts, suspensions, expiring, tokens, lax } = await ask("overview", query);
  const problems = await ask("problems").then(firstProblems, failure);
  const tile = (/** @type {[string, string]} */ [view, title]) =>
    h("li", {}, h("a", { href: href(view) }, h("strong", {}, counts[/** @type {keyof TILES} */ (view)] ?? "many"), title));
  const workspace = session.readable[0] ?? "";
  return [
    heading("Overview", "The workspaces whose policy you may read.", reviewButton()),
    h("ul", { class: "tiles" }, Object.entries(TILES).map(tile)),
    card(problems),
    card(h("h2", {}, "Suspensions"), bindingTable(suspensions, workspace, "Nobody is suspended.")),
    card(h("h2", {}, "Bindings that expire within 14 days"), bindingTable(expiring, workspace, "None does.")),
    tokens.total > 0 && card(h("h2", {}, "Tokens that expire within 14 days"),
      table(["Service account", "Expires"], tokens.items.map((one) => [subjectLink("ServiceAccount", one.account), moment("", one.expiresAt)]), ""), pager(tokens)),
    lax.total > 0 && card(h("h2", {}, "Workspaces that let everyone in"),
      table(["Workspace", "Enforcement"], lax.items.map((one) => [workspaceLink(one.name), enforcementBadge(one)]), ""), pager(lax)),
  ];
}
