// Who is allowed one request.

import { ask, failure } from "../api.js";
import { badge, card, code, h, heading, href, muted, notice, pager, roleLink, route, subject, table, workspaceLink } from "../dom.js";
import { field, question, targetFields } from "../forms.js";

/** @type {(allowed: boolean, onlyWhere?: string[]) => import("../dom.js").Child} */
function answer(allowed, onlyWhere) {
  if (!onlyWhere) return allowed ? badge("allowed", "good") : badge("excepted", "bad");
  return [allowed ? badge("allowed", "good") : badge("conditional", "warn"), ...onlyWhere.map((text, index) => h("div", { class: "muted" }, index ? `or ${text}` : text))];
}

/** @type {(workspace: string, cause: import("../types").Cause) => HTMLElement} */
const path = (workspace, cause) => h("li", {},
  roleLink(workspace, cause.role), " by ", code(cause.binding), ", ", route(cause),
  h("div", { class: "muted" }, cause.ruleText, cause.namespace && `, from namespace ${cause.namespace}`, cause.when && `, where ${cause.when}`));

/** @type {(query: URLSearchParams, answer: import("../types").Answers["who-can"]) => import("../dom.js").Leaf[]} */
function list(query, { outline, entries }) {
  const { question: asked, everyone, note, hiddenGroups = [], notEnforced = [], allowedElsewhere } = outline;
  const rows = entries.items.map(({ allowed, entry: { decidedBy, paths, onlyWhere, workspace, ...who } }) => [
    [subject(who), workspace && muted("in ", workspaceLink(workspace))],
    answer(allowed, onlyWhere),
    h("ul", { class: "stack" }, (paths ?? (decidedBy ? [decidedBy] : [])).map((cause) => path(workspace ?? query.get("workspace") ?? "", cause))),
  ]);
  const anywhere = href("who-can", { workspace: query.get("workspace"), action: query.get("action"), type: query.get("type"), anywhere: "true" });
  return [
    note && notice("warn", `${everyone ? "Everyone" : "Nobody"}: ${note}.`),
    notEnforced.length > 0 && notice("warn", `Everyone is allowed in ${notEnforced.join(", ")}, where it is not enforced.`),
    hiddenGroups.length > 0 && notice("warn", `Members of ${hiddenGroups.join(", ")} may be allowed too. Only those who may read a group's own workspace see its members.`),
    Boolean(allowedElsewhere) && notice("warn", allowedElsewhere, " more may do this in some namespace or for some name. ", h("a", { href: anywhere }, "Ask about anywhere"), "."),
    card(h("h2", {}, asked.replace(/^w/, "W")),
      table(["Subject", "Answer", "Every path to it"], rows, hiddenGroups.length ? "No rule allows this to anyone else." : "No rule allows this to anyone."), pager(entries),
      muted("To take the access away, all of a subject's paths must go. The policy does not say who is in an external group, so each of those has a row of its own.")),
  ];
}

/** @type {import("../types").View} */
export async function whoCan(query, session) {
  const anywhere = [
    field(query, "type", "Type", { hint: "document", required: true, of: "type" }),
    h("div", { class: "unseen" }, h("input", { type: "hidden", name: "anywhere", value: "true" })),
  ];
  return [
    heading("Who can", "Everyone who is allowed a request, each with every path to the grant."),
    question("Find", targetFields(query, session, { Anywhere: anywhere })),
    ...query.has("action") ? await ask("who-can", query).then((found) => list(query, found), failure) : [],
  ];
}
