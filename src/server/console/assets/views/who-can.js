// Who is allowed one request.

import { ask, failure } from "../api.js";
import { badge, card, code, h, heading, muted, notice, pager, roleLink, route, subject, table } from "../dom.js";
import { question, targetFields } from "../forms.js";

/** @type {(allowed: boolean, onlyWhere?: string[]) => import("../dom.js").Child} */
function answer(allowed, onlyWhere) {
  if (!onlyWhere) return allowed ? badge("allowed", "good") : badge("excepted", "bad");
  return [badge("conditional", "warn"), ...onlyWhere.map((text, index) => h("div", { class: "muted" }, index ? `or ${text}` : text))];
}

/** @type {import("../types").View} */
export async function whoCan(query, session) {
  const list = (/** @type {import("../types").Answers["who-can"]} */ { everyone, note, hiddenGroups, entries }) => {
    const rows = entries.items.map(({ allowed, entry: { decidedBy: cause, onlyWhere, ...who } }) => [
      subject(who),
      answer(allowed, onlyWhere),
      cause && [route(cause), cause.namespace && h("div", { class: "muted" }, `from namespace ${cause.namespace}`)],
      cause && [code(cause.binding), cause.when && h("div", { class: "muted" }, `where ${cause.when}`)],
      cause && [roleLink(query.get("workspace") ?? "", cause.role), h("div", { class: "muted" }, cause.ruleText)],
    ]);
    return [
      note && notice("warn", `${everyone ? "Everyone" : "Nobody"}: ${note}.`),
      hiddenGroups.length > 0 && notice("warn", `Members of ${hiddenGroups.join(", ")} may be allowed too. Only those who may read a group's own workspace see its members.`),
      card(table(["Subject", "Answer", "How", "Binding", "Role and rule"], rows, hiddenGroups.length ? "No rule allows this to anyone else." : "No rule allows this to anyone."), pager(entries),
        muted("A user is judged without external groups, and an external group by a member who holds nothing else.")),
    ];
  };
  return [
    heading("Who can", "Everyone who is allowed one request, each with the path to the grant."),
    question("Find", targetFields(query, session)),
    ...query.has("action") ? await ask("who-can", query).then(list, failure) : [],
  ];
}
