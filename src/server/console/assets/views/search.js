// One search over subjects, workspaces, roles, APIs and bindings.

import { ask } from "../api.js";
import { bindingTable } from "../bindings.js";
import { card, h, heading, notice, pager, roleLink, subject, workspaceLink } from "../dom.js";
import { apiLink } from "./apis.js";

/**
 * @template T
 * @param {string} title
 * @param {import("../types").Page<T>} page
 * @param {(item: T) => HTMLElement} show
 */
const found = (title, page, show) =>
  page.total > 0 && card(h("h2", {}, title), h("ul", { class: "stack" }, page.items.map((item) => h("li", {}, show(item)))), pager(page));

/** @type {import("../types").View} */
export async function search(query, session) {
  const answer = await ask("search", query);
  return [
    heading(`Search for ${query.get("q") ?? "everything"}`, "In the workspaces whose policy you may read."),
    Object.values(answer).every((page) => !page.total) && notice("plain", "Nothing has that in its name."),
    found("People, groups and service accounts", answer.subjects, subject),
    found("Workspaces", answer.workspaces, workspaceLink),
    found("Roles", answer.roles, ({ key, workspace }) => roleLink(workspace, key)),
    found("APIs", answer.apis, apiLink),
    answer.bindings.total > 0 && card(h("h2", {}, "Bindings"), bindingTable(answer.bindings, session.readable[0] ?? "", "")),
  ];
}
