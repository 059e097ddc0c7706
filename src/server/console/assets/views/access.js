// Everything that one subject holds, by workspace.

import { ask, failure } from "../api.js";
import { badge, card, code, enforcementBadge, h, heading, muted, notice, pager, roleLink, route, row, spread } from "../dom.js";
import { field, question, subjectFields } from "../forms.js";
import { moment } from "../times.js";

/** @type {(line: import("../types").Line) => HTMLElement} */
function rule({ effect, text, grants, takenAway = [], incomplete }) {
  const mark = effect === "Deny" ? badge("deny", "bad") : badge(grants ? "allow" : "void", grants ? "good" : "plain");
  return h("li", { class: "rule" }, mark, h("span", { class: effect !== "Deny" && !grants && "muted" }, text.replace(/^\w+ /, "")),
    takenAway.map(({ what, by }) => h("span", { class: "loss" }, `Except ${what}: ${by}`)),
    incomplete && h("span", { class: "loss" }, "The exceptions are too intricate to list. Try a request instead."));
}

/** @type {(workspace: string, held: import("../types").Holding, linked: boolean) => HTMLElement} */
function holding(workspace, held, linked) {
  const routes = held.through.map(route);
  const onlyDenies = held.rules.length > 0 && held.rules.every((line) => line.effect === "Deny");
  return h("li", { class: `holding stack ${routes.includes("direct") ? "direct" : "inherited"}${onlyDenies ? " denying" : ""}` },
    spread(
      row(linked ? roleLink(workspace, held.role) : code(held.role), routes.map((text) => badge(text, text === "direct" ? "info" : "plain")),
        held.notBefore && moment("from", held.notBefore), held.expiresAt && moment("until", held.expiresAt)),
      muted(held.platform ? "platform binding " : "binding ", code(held.binding))),
    held.description && h("p", {}, held.description),
    held.namespaces && row(muted("Bound on"), held.namespaces.map((name) => badge(name, "info")),
      held.inherited && [muted("inherited by"), ...held.inherited.map((name) => badge(name))]),
    held.delegated && row(muted("Only within its delegation"), held.delegated.map((name) => badge(name, "info"))),
    held.resources && muted(`Only for ${held.resources.join("; ")}`),
    held.when && muted(`Only where ${held.when}`),
    held.note && notice("warn", `Note: ${held.note}.`),
    h("ul", { class: "stack" }, held.rules.map(rule)));
}

/** @type {import("../types").View} */
export async function access(query, session) {
  const self = session.actingAs ?? session.caller;
  const name = query.get("user") ?? query.get("serviceAccount") ?? self?.name;
  const list = (/** @type {import("../types").Answers["access"]} */ page) => [
    !page.total && notice("plain", "This subject holds nothing in the workspaces that you may see."),
    ...page.items.map(({ access: one, alsoIn, totalBindings }) => card(
      spread(h("h2", {}, one.workspace, alsoIn.length > 0 && [" and ", alsoIn.length, " more"]), row(!one.visible && badge("no access", "bad"), enforcementBadge(one))),
      alsoIn.length > 0 && h("details", {}, h("summary", {}, "It holds the same in each of these, by bindings to all workspaces"), muted(alsoIn.join(", "))),
      h("ul", { class: "stack" }, one.bindings.map((held) => holding(one.workspace, held, session.readable.includes(one.workspace)))),
      one.incomplete && notice("plain", "The subject holds more here than this page can list; ambit access has more room."),
      totalBindings > one.bindings.length && muted(totalBindings - one.bindings.length, " more bindings are not shown; ambit access lists all."))),
    pager(page),
  ];
  return [
    heading(name ? `Access of ${name}` : "Access", "What the subject holds, how it comes to hold it, and what is taken away."),
    question("Show", subjectFields(query, self !== null), field(query, "q", "Workspace's name contains", { hint: "optional" })),
    ...name ? await ask("access", query).then(list, failure) : [],
  ];
}
