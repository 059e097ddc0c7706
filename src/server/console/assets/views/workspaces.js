// The list of workspaces, and one workspace's namespace tree with the bindings on each node.

import { ask } from "../api.js";
import { badge, card, code, enforcementBadge, h, heading, href, muted, pager, roleLink, spread, subject, table } from "../dom.js";
import { filter } from "../forms.js";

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
    card(table(["Workspace", "Enforcement", "Managed from", "Ceiling", "Bindings"], rows, "There is no such workspace that you may read."), pager(page)),
  ];
}

/** @type {(workspace: string, nodes: import("../types").TreeNode[], chosen: string) => HTMLElement} */
function tree(workspace, nodes, chosen) {
  const root = h("ul");
  /** @type {Map<string, HTMLElement>} */
  const items = new Map();
  for (const { namespace, bindings, declared } of nodes) {
    const cut = namespace.lastIndexOf(".");
    const link = h("a", { href: href("workspaces", { workspace, namespace }), "aria-current": namespace === chosen && "true" },
      h("span", {}, namespace.slice(cut + 1) || "Whole workspace", " ", !declared && badge("undeclared", "warn")),
      bindings > 0 && h("span", {}, badge(bindings)));
    const item = h("li", {}, link);
    const parent = items.get(namespace.slice(0, Math.max(cut, 0)));
    (parent ? parent.querySelector(":scope > ul") ?? parent.appendChild(h("ul")) : root).append(item);
    items.set(namespace, item);
  }
  return h("nav", { class: "menu", "aria-label": "Namespaces" }, root);
}

/** @type {(workspace: string, binding: import("../types").BindingRow) => import("../dom.js").Child[]} */
const bindingRow = (workspace, binding) => [
  [...binding.subjects.map(subject), binding.moreSubjects > 0 && muted("and ", binding.moreSubjects, " more")],
  [
    roleLink(workspace, binding.role),
    ...binding.resources.map((text) => h("div", { class: "muted" }, `only ${text}`)),
    binding.when && h("div", { class: "muted" }, `only where ${binding.when}`),
    h("div", { class: "muted" }, "by ", code(binding.binding)),
  ],
  [
    h("div", {}, binding.inheritedFrom === null ? badge("here", "info") : muted(`inherited from ${binding.inheritedFrom || "the workspace"}`)),
    binding.platform && badge(binding.everywhere ? "platform, all workspaces" : "platform"),
  ],
  [badge(binding.state, binding.state === "Active" ? "good" : "warn"), binding.expiresAt && h("div", { class: "muted date", title: binding.expiresAt }, `until ${binding.expiresAt.slice(0, 10)}`)],
];

/** @type {(query: URLSearchParams) => Promise<HTMLElement[]>} */
async function one(query) {
  const workspace = await ask("workspace", query);
  const chosen = query.get("namespace") ?? "";
  /** @type {[string, import("../dom.js").Child][]} */
  const facts = [
    ["Enforcement", enforcementBadge(workspace)],
    ["Managed from", workspace.managedFrom.join(", ") || "the platform"],
    ["Ceiling", workspace.ceiling ? roleLink(workspace.name, workspace.ceiling) : "none"],
    ["Aliases", workspace.aliases.join(", ") || "none"],
  ];
  for (const { from, namespaces, ceiling } of workspace.delegations) {
    const limit = ceiling ? [", up to ", roleLink(workspace.name, ceiling)] : [];
    facts.push([`Delegated to ${from}`, [namespaces.join(", "), ...limit]]);
  }
  const rows = workspace.bindings.items.map((binding) => bindingRow(workspace.name, binding));
  return [
    heading(workspace.name, "A binding on a namespace also counts in every namespace below it."),
    card(h("dl", { class: "facts" }, facts.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))))),
    h("div", { class: "columns" },
      card(h("h2", {}, "Namespaces"), tree(workspace.name, workspace.tree, chosen),
        workspace.hiddenNamespaces > 0 && muted(workspace.hiddenNamespaces, " more are not shown. Choose a namespace to see below it.")),
      card(spread(h("h2", {}, `Bindings on ${chosen || "the whole workspace"}`), filter(query, "Filter bindings")),
        table(["Subjects", "Role and binding", "Bound", "State"], rows, "No binding counts here."), pager(workspace.bindings))),
  ];
}
