// A workspace's roles, each as a matrix of permissions and actions.

import { ask, failure } from "../api.js";
import { badge, card, code, h, heading, here, href, muted, notice, pager, spread, table, wrapped } from "../dom.js";
import { field, question, workspaceField } from "../forms.js";

/** @typedef {{target: string, detail: string, actions: string[], effect?: "Deny"}} Rule */

/** Rules on the same target share a row. @type {(title: string, fixed: string[], rules: Rule[]) => import("../dom.js").Leaf} */
function matrix(title, fixed, rules) {
  const listed = [...fixed, ...rules.flatMap((rule) => rule.actions)].filter((action) => action !== "*");
  const columns = new Map(listed.map((action) => [action.toLowerCase(), action]));
  if (!fixed.length && rules.some((rule) => rule.actions.includes("*"))) columns.set("*", columns.size ? "any other" : "any action");
  const rows = [...Map.groupBy(rules, (rule) => `${rule.target}\n${rule.detail}`).values()].map((alike) => [
    [code(alike[0].target), h("div", { class: "muted" }, alike[0].detail)],
    ...[...columns.keys()].map((column) => {
      const bearing = alike.filter((rule) => rule.actions.some((action) => action === "*" || action.toLowerCase() === column));
      if (bearing.some((rule) => rule.effect === "Deny")) return badge("deny", "bad");
      return bearing.length ? badge("allow", "good") : muted("–");
    }),
  ]);
  return rules.length > 0 && table([title, ...columns.values()], rows, "", "matrix");
}

/** @type {(role: import("../types").ChosenRole, workspace: string | null) => HTMLElement} */
function details({ key, conditions, rules: { endpoints = [], resources = [], inert } }, workspace) {
  const paths = endpoints.map((rule) => ({ ...rule, target: ["*", "/**", "?"].includes(rule.path) ? "any endpoint" : rule.path, detail: "" }));
  const types = resources.map(({ on, ...rule }, position) => {
    const narrowing = Object.entries(on.properties ?? {}).map(([name, values]) => `${name}: ${values.join(", ")}`);
    const when = conditions[position];
    if (when) narrowing.push(rule.effect === "Deny" ? `where ${when}, or where that is unknown` : `only where ${when}`);
    return { ...rule, target: on.type === "*" ? "any type" : on.type, detail: [on.names?.join(", ") ?? [], narrowing].flat().join(" · ") };
  });
  return card(
    spread(h("h2", {}, key), h("a", { href: href("search", { q: key, workspace }) }, "Its bindings")),
    inert && notice("bad", "This role is invalid or being deleted. It grants nothing, and its denies hold."),
    matrix("Resource", [], types),
    matrix("Endpoint", ["read", "create", "update", "delete"], paths),
    !paths.length && !types.length && notice("plain", "This role has no rule that counts in this workspace."),
  );
}

/** @type {(answer: import("../types").Answers["roles"]) => HTMLElement[]} */
function browser({ roles: page, role }) {
  const items = page.items.map(({ key, bindings, isCeiling }) => h("li", {},
    h("a", { href: here({ role: key, offset: String(page.offset || "") }), "aria-current": key === role?.key && "true" },
      wrapped(key), h("span", { class: "count" }, isCeiling ? badge("ceiling", "warn") : badge(bindings)))));
  return [h("div", { class: "columns" },
    card(h("nav", { class: "menu", "aria-label": "Roles" }, h("ul", {}, items)), pager(page)),
    role ? details(role, new URLSearchParams(location.search).get("workspace")) : notice("plain", "This workspace has no such role."))];
}

/** @type {import("../types").View} */
export async function roles(query, session) {
  if (!query.has("workspace")) query.set("workspace", session.readable[0] ?? "default");
  return [
    heading("Roles", "What each role allows and denies, with the number of bindings that use it."),
    question("Show", workspaceField(query, session), field(query, "q", "Role's name contains", { hint: "optional" })),
    ...await ask("roles", query).then(browser, failure),
  ];
}
