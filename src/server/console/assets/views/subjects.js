// The lists of people, groups and service accounts, and the page of each one.

import { ask, failure } from "../api.js";
import { bindingTable } from "../bindings.js";
import { KINDS, badge, card, facts, h, heading, href, listed, muted, notice, pager, row, spread, subject, subjectLink, table } from "../dom.js";
import { filter, listFilter } from "../forms.js";
import { moment } from "../times.js";

/** @typedef {import("../types").SubjectRow} SubjectRow */
/** @typedef {[import("../dom.js").Column, (row: SubjectRow) => import("../dom.js").Child]} Column */

/** @type {Column} */
const NAME = [["Name", "name"], ({ who }) => subjectLink(who.kind, who.name ?? "")];

/** @type {Column} */
const BINDINGS = [["Bindings", "bindings"], ({ summary }) => summary.bindings];

/** @type {Column} */
const GROUPS = [["Groups", "groups"], ({ summary }) => summary.groups];

/** @type {Column} */
const STATE = ["State", ({ summary, account }) => [
  account?.disabled && badge("Disabled", "bad"),
  summary.suspended && badge("Suspended", "bad"),
  summary.denied && badge("Has a deny", "warn"),
].flatMap((mark) => (mark ? [mark, " "] : []))];

/** @type {(view: "people" | "groups" | "accounts", title: string, about: string, columns: Column[]) => import("../types").View} */
const list = (view, title, about, columns) => async (query, session) => {
  const shown = (/** @type {import("../types").Page<SubjectRow>} */ page) => {
    const rows = page.items.map((one) => columns.map(([, cell]) => cell(one)));
    return [card(table(columns.map(([head]) => head), rows, "The workspaces that you may read name no such subject."), pager(page))];
  };
  return [heading(title, about), listFilter(query, session), ...await ask(view, query).then(shown, failure)];
};

export const people = list("people", "People", "Those whom a binding or a group names. Others may have access through an external group.",
  [NAME, GROUPS, BINDINGS, STATE]);

export const groups = list("groups", "Groups", "RbacGroups list their members. Only your identity provider knows an external group's.", [
  NAME,
  ["Kind", ({ who }) => badge(KINDS[who.kind])],
  [["Members", "members"], ({ members }) => members ?? muted("not known")],
  BINDINGS,
  STATE,
]);

export const accounts = list("accounts", "Service accounts", "Applications, and how they sign in.", [
  NAME,
  ["Signs in", ({ account }) => account && signIn(account)],
  GROUPS,
  BINDINGS,
  STATE,
]);

/** @type {(account: import("../types").Account) => import("../dom.js").Leaf[]} */
const signIn = ({ tokens, nextExpiry, pod }) => [
  tokens > 0 && h("div", {}, tokens, tokens === 1 ? " token" : " tokens"),
  nextExpiry && moment("first expires", nextExpiry),
  pod && h("div", {}, `as pods of ${pod}`),
  !tokens && !pod && muted("has no way to"),
];

/** Where each kind's whole access is shown. An external group's is that of a member whom nothing else names. @type {(who: import("../types").Who) => string | false} */
function accessLink({ kind, name }) {
  if (kind === "User") return href("access", { user: name });
  if (kind === "Group") return href("access", { user: "(any member)", group: name });
  return kind === "ServiceAccount" && href("access", { serviceAccount: name });
}

/** @type {import("../types").View} */
export async function subjectPage(query, session) {
  const { who, isHidden, account, members, memberOf, bindings } = await ask("subject", query);
  const access = accessLink(who);
  const draft = (/** @type {string} */ mode) => href("draft", { mode, kind: who.kind, name: who.name });
  /** @type {[string, import("../dom.js").Child][]} */
  const known = [["Kind", KINDS[who.kind]]];
  if (who.kind !== "RbacGroup") known.push(["Member of", memberOf.length ? listed(memberOf.map((key) => subjectLink("RbacGroup", key))) : "no group"]);
  if (account) known.push(["Signs in", signIn(account)], ["State", account.disabled ? badge("Disabled", "bad") : "enabled"]);
  const isMissing = !isHidden && ((who.kind === "RbacGroup" && !members) || (who.kind === "ServiceAccount" && !account));
  return [
    heading(who.name ?? "", "Its bindings, in the workspaces that you may read.", row(
      access && h("a", { class: "action", href: access }, "What it can do"),
      h("a", { class: "action", href: draft("grant") }, "Draft a grant"),
      h("a", { class: "action", href: draft("suspend") }, "Draft a suspension"))),
    isHidden && notice("plain", "It belongs to a Kubernetes namespace that you may not look into, so its members and settings are not shown."),
    isMissing && notice("warn", "The policy has no such object."),
    card(facts(known)),
    card(h("h2", {}, "Bindings"), bindingTable(bindings, session.readable[0] ?? "", "No binding names it.")),
    members && card(spread(h("h2", {}, "Members"), filter(query, "Filter members")),
      members.total ? h("ul", { class: "stack" }, members.items.map((member) => h("li", {}, subject(member)))) : notice("plain", "It has no such member."),
      pager(members)),
  ];
}
