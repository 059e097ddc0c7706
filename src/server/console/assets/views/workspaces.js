// The list of workspaces, and one workspace's namespace tree with the bindings on each node.

import { ask } from "../api.js";
import { bindingTable } from "../bindings.js";
import { badge, card, enforcementBadge, facts, h, heading, href, listed, muted, pager, roleLink, spread, table } from "../dom.js";
import { filter } from "../forms.js";
import { reviewButton } from "./overview.js";

/** @type {import("../types").View} */
export async function workspaces(query) {
  if (query.has("workspace")) return one(query);
  const page = await ask("workspaces", query);
  const rows = page.items.map((workspace) => [
    [h("a", { href: href("workspaces", { workspace: workspace.name }) }, h("strong", {}, workspace.name)), " ", muted(workspace.aliases.join(", "))],
    enforcementBadge(workspace),
    workspace.managedFrom.join(", ") || muted("the platform"),
    workspace.ceiling ? roleLink(workspace.name, workspace.ceiling) : muted("none"),
    workspace.bindings,
  ]);
  return [
    heading("Workspaces", "The tenants whose policy you may read.", filter(query, "Filter workspaces")),
    card(table([["Workspace", "name"], "Enforcement", "Managed from", "Ceiling", ["Bindings", "bindings"]], rows, "There is no such workspace that you may read."), pager(page)),
  ];
}

/** A small tree starts open. A larger one shows the top, and the way to the chosen namespace. */
const MAX_UNFOLDED = 12;

/** @type {(item: HTMLElement, name: string, isOpen: boolean) => HTMLElement} */
function foldable(item, name, isOpen) {
  const list = h("ul", { hidden: !isOpen });
  const toggle = h("button", { type: "button", class: "fold", "aria-expanded": String(isOpen), "aria-label": `Namespaces in ${name}` });
  toggle.addEventListener("click", () => {
    list.hidden = !list.hidden;
    toggle.setAttribute("aria-expanded", String(!list.hidden));
  });
  item.prepend(toggle);
  return item.appendChild(list);
}

/** @type {(workspace: string, nodes: import("../types").TreeNode[], chosen: string) => HTMLElement} */
function tree(workspace, nodes, chosen) {
  const root = h("ul");
  /** @type {Map<string, HTMLElement>} */
  const items = new Map();
  const startsOpen = (/** @type {string} */ name) => nodes.length <= MAX_UNFOLDED || !name || `${chosen}.`.startsWith(`${name}.`);
  for (const { namespace, bindings, declared } of nodes) {
    const cut = namespace.lastIndexOf(".");
    const link = h("a", { href: href("workspaces", { workspace, namespace }), "aria-current": namespace === chosen && "true" },
      h("span", {}, namespace.slice(cut + 1) || "Whole workspace", " ", !declared && badge("undeclared", "warn")),
      bindings > 0 && h("span", { class: "count" }, badge(bindings)));
    const item = h("li", {}, link);
    const above = namespace.slice(0, Math.max(cut, 0));
    const parent = items.get(above);
    (parent ? parent.querySelector(":scope > ul") ?? foldable(parent, above || workspace, startsOpen(above)) : root).append(item);
    items.set(namespace, item);
  }
  return h("nav", { class: "menu tree", "aria-label": "Namespaces" }, root);
}

/** @type {(query: URLSearchParams) => Promise<HTMLElement[]>} */
async function one(query) {
  const workspace = await ask("workspace", query);
  const chosen = query.get("namespace") ?? "";
  /** @type {[string, import("../dom.js").Child][]} */
  const settings = [
    ["Enforcement", enforcementBadge(workspace)],
    ["Managed from", workspace.managedFrom.join(", ") || "the platform"],
    ["Ceiling", workspace.ceiling ? roleLink(workspace.name, workspace.ceiling) : "none"],
    ["Aliases", workspace.aliases.join(", ") || "none"],
  ];
  for (const { from, namespaces, ceiling } of workspace.delegations) {
    const limit = ceiling ? [", up to ", roleLink(workspace.name, ceiling)] : [];
    settings.push([`Delegated to ${from}`, [namespaces.join(", "), ...limit]]);
  }
  const related = Object.entries({ people: "People", groups: "Groups", accounts: "Service accounts", roles: "Roles", apis: "APIs" });
  settings.push(["See its", listed(related.map(([view, title]) => h("a", { href: href(view, { workspace: workspace.name }) }, title)))]);
  const title = !chosen && query.has("q") ? "Bindings in any namespace" : `Bindings on ${chosen || "the whole workspace"}`;
  return [
    heading(workspace.name, "A binding on a namespace also counts in every namespace below it.", reviewButton(workspace.name)),
    card(facts(settings)),
    h("div", { class: "columns" },
      card(h("h2", {}, "Namespaces"), tree(workspace.name, workspace.tree, chosen),
        workspace.hiddenNamespaces > 0 && muted(workspace.hiddenNamespaces, " more are not shown. Choose a namespace to see below it.")),
      card(spread(h("h2", {}, title), filter(query, "Person, group or role")),
        bindingTable(workspace.bindings, workspace.name, query.has("q") ? "No binding here matches." : "No binding counts here."))),
  ];
}
