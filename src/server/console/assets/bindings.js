// The table of bindings that several views share.

import { badge, code, h, listed, muted, pager, roleLink, subject, subjectLink, table, workspaceLink } from "./dom.js";
import { moment } from "./times.js";

/** @typedef {import("./types").BindingRow} BindingRow */

/** @type {Record<BindingRow["effect"], [string, import("./dom.js").Tone][]>} */
const EFFECTS = {
  Grants: [["Grants", "good"]],
  Denies: [["Denies", "bad"]],
  GrantsAndDenies: [["Grants", "good"], ["Denies some", "warn"]],
  Suspends: [["Suspends", "bad"]],
  Nothing: [["No rules", "plain"]],
};

const line = (/** @type {import("./dom.js").Child[]} */ ...content) => h("div", { class: "muted" }, ...content);

/** Only what counts now has a colour. An invalid binding still denies. @type {(binding: BindingRow) => import("./dom.js").Child} */
function effect({ effect: what, state, notBefore, expiresAt }) {
  const isActive = state === "Active";
  const effects = EFFECTS[what].map(([text, tone]) => badge(text, isActive ? tone : "plain"));
  return [
    h("div", { class: "row" }, !isActive && badge(state, "warn"), state !== "Role missing" && effects),
    notBefore && moment("from", notBefore),
    expiresAt && moment("until", expiresAt),
  ];
}

/** @type {(binding: BindingRow) => import("./dom.js").Child} */
const reach = (binding) => [
  h("div", {}, binding.everywhere ? "All workspaces" : listed(binding.workspaces.map(workspaceLink), binding.moreWorkspaces)),
  binding.inheritedFrom !== null && line(`inherited from ${binding.inheritedFrom || "the workspace"}`),
  binding.inheritedFrom === null && line(binding.namespaces.length ? ["in ", ...listed(binding.namespaces, binding.moreNamespaces)] : "every namespace"),
  ...binding.resources.map((text) => line(`only ${text}`)),
  binding.when && line(`only where ${binding.when}`),
];

/** `workspace` is where to open the role of a binding that names none. @type {(page: import("./types").Page<BindingRow>, workspace: string, empty: string) => import("./dom.js").Leaf[]} */
export function bindingTable(page, workspace, empty) {
  const rows = page.items.map((binding) => [
    [
      ...binding.subjects.map(subject),
      binding.moreSubjects > 0 && muted("and ", binding.moreSubjects, " more"),
      binding.through.length > 0 && line("held through ", listed(binding.through.map((key) => subjectLink("RbacGroup", key)))),
    ],
    effect(binding),
    [
      roleLink(binding.workspaces[0] ?? workspace, binding.role),
      line(binding.platform ? "by the platform's " : "by ", code(binding.binding)),
      binding.description && h("p", {}, binding.description),
    ],
    reach(binding),
  ]);
  return [table(["Subjects", "Effect", "Role", "Where"], rows, empty), pager(page)];
}
