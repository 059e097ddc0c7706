// The forms that several views share. Submitting one changes the URL, so every answer can be linked to.

import { go, h, here } from "./dom.js";

/** Fields that hold a list separated by commas. */
const LISTS = new Set(["group", "property", "attribute"]);

/** @type {(query: URLSearchParams, name: string, label: string, hint?: string, required?: boolean) => HTMLElement} */
export function field(query, name, label, hint, required = false) {
  const value = query.getAll(name).join(", ");
  return h("label", {}, label, h("input", { name, value, placeholder: hint, required, autocomplete: "off", spellcheck: "false" }));
}

/** Calls `submit` with the fields that are shown and filled in. @type {(submit: (values: URLSearchParams) => void, layout: string, ...content: import("./dom.js").Child[]) => HTMLFormElement} */
export function form(submit, layout, ...content) {
  const element = h("form", { class: layout }, ...content);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    const values = new URLSearchParams();
    for (const [name, text] of new FormData(element)) {
      for (const value of LISTS.has(name) ? String(text).split(",") : [String(text)]) {
        if (value.trim()) values.append(name, value.trim());
      }
    }
    submit(values);
  });
  return element;
}

/** @type {(action: string, ...fields: import("./dom.js").Child[]) => HTMLElement} */
export const question = (action, ...fields) =>
  form((values) => go(`${location.pathname}?${values}`), "card row", ...fields, h("button", { class: "primary" }, action));

/** @type {(query: URLSearchParams, label: string) => HTMLElement} */
export const filter = (query, label) => form((values) => go(here({ q: values.get("q") ?? "" })), "stack",
  h("input", { name: "q", type: "search", value: query.get("q") ?? "", placeholder: label, "aria-label": label }));

/** A choice between sets of fields, of which only the chosen one is shown and sent. @type {(label: string, chosen: string, sets: Record<string, HTMLElement[]>) => HTMLElement[]} */
function either(label, chosen, sets) {
  const select = h("select", {}, Object.keys(sets).map((name) => h("option", { selected: name === chosen }, name)));
  const update = () => {
    for (const [name, fields] of Object.entries(sets)) {
      for (const one of fields) {
        one.hidden = name !== select.value;
        one.querySelector("input")?.toggleAttribute("disabled", one.hidden);
      }
    }
  };
  select.addEventListener("change", update);
  update();
  return [h("label", {}, label, select), ...Object.values(sets).flat()];
}

/** @type {(query: URLSearchParams, mayBeOneself: boolean) => HTMLElement[]} */
export const subjectFields = (query, mayBeOneself) => either("Subject", query.has("serviceAccount") ? "Service account" : "Person", {
  Person: [field(query, "user", "User", mayBeOneself ? "yourself" : "name", !mayBeOneself), field(query, "group", "External groups", "optional")],
  "Service account": [field(query, "serviceAccount", "Account", "namespace/name", true)],
});

/** @type {(query: URLSearchParams, session: import("./types").Session) => HTMLElement} */
export const workspaceField = (query, { readable }) => h("label", {}, "Workspace",
  h("input", { name: "workspace", list: "workspaces", required: true, autocomplete: "off", value: query.get("workspace") ?? readable[0] ?? "" }),
  h("datalist", { id: "workspaces" }, readable.map((name) => h("option", { value: name }))));

/** @type {(query: URLSearchParams, session: import("./types").Session) => HTMLElement[]} */
export const targetFields = (query, session) => [
  workspaceField(query, session),
  field(query, "action", "Action", "read", true),
  ...either("Target", query.has("endpoint") ? "Endpoint" : "Resource", {
    Resource: [
      field(query, "type", "Type", "FLOW", true),
      field(query, "name", "Name", "optional"),
      field(query, "namespace", "Namespace", "optional"),
      field(query, "property", "Properties", "key=value, …"),
    ],
    Endpoint: [field(query, "endpoint", "Path", "/services", true)],
  }),
  field(query, "attribute", "Attributes", "subject.region=eu, …"),
];
