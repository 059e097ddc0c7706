// The forms that several views share. Submitting one changes the URL, so every answer can be linked to.

import { ask } from "./api.js";
import { go, h, here } from "./dom.js";

/** Fields that hold a list separated by commas. */
const LISTS = new Set(["group", "property", "attribute"]);

/** How long typing must pause before the server is asked for choices. */
const PAUSE_MS = 150;

let lists = 0;

/** Offers what the policy has for a field, as it is typed. @type {(input: HTMLInputElement, of: () => string) => HTMLElement} */
function choices(input, of) {
  const list = h("datalist", { id: `choices-${++lists}` });
  input.setAttribute("list", list.id);
  /** @type {number | undefined} */
  let waiting;
  const fill = async () => {
    const typed = input.value;
    const query = new URLSearchParams({ of: of(), q: typed });
    const others = new FormData(input.form ?? undefined);
    for (const name of ["workspace", "type"]) if (name !== input.name) query.set(name, String(others.get(name) ?? ""));
    // The field works without them, so a failure needs no message.
    const found = await ask("choices", query).catch(() => []);
    if (typed === input.value) list.replaceChildren(...found.map((value) => h("option", { value })));
  };
  input.addEventListener("focus", fill);
  input.addEventListener("input", () => {
    clearTimeout(waiting);
    waiting = setTimeout(fill, PAUSE_MS);
  });
  return list;
}

/** @typedef {{hint?: string, required?: boolean, of?: string | (() => string)}} FieldOptions */

/** `of` says which choices it offers. @type {(query: URLSearchParams, name: string, label: string, options?: FieldOptions) => HTMLElement} */
export function field(query, name, label, { hint, required = false, of } = {}) {
  const value = query.getAll(name).join(", ");
  const input = h("input", { name, value, placeholder: hint, required, autocomplete: "off", spellcheck: "false" });
  return h("div", { class: "field" }, h("label", {}, label, input), of && choices(input, typeof of === "string" ? () => of : of));
}

/** `options` has each value's text. @type {(query: URLSearchParams, name: string, label: string, options: Record<string, string>) => HTMLElement} */
export const choice = (query, name, label, options) => h("div", { class: "field" }, h("label", {}, label,
  h("select", { name }, Object.entries(options).map(([value, text]) => h("option", { value, selected: value === (query.get(name) ?? "") }, text)))));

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
export const filter = (query, label) => form((values) => go(here({ q: values.get("q") ?? "", members: "" })), "stack",
  h("input", { name: "q", type: "search", value: query.get("q") ?? "", placeholder: label, "aria-label": label }));

/** A choice between sets of fields, of which only the chosen one is shown and sent. @type {(label: string, chosen: string, sets: Record<string, HTMLElement[]>) => HTMLElement[]} */
export function either(label, chosen, sets) {
  const select = h("select", {}, Object.keys(sets).map((name) => h("option", { selected: name === chosen }, name)));
  const update = () => {
    for (const [name, fields] of Object.entries(sets)) {
      for (const one of fields) {
        one.hidden = name !== select.value;
        one.querySelector("input, select")?.toggleAttribute("disabled", one.hidden);
      }
    }
  };
  select.addEventListener("change", update);
  update();
  return [h("div", { class: "field" }, h("label", {}, label, select)), ...Object.values(sets).flat()];
}

/** @type {(query: URLSearchParams, mayBeOneself: boolean) => HTMLElement[]} */
export const subjectFields = (query, mayBeOneself) => either("Subject", query.has("serviceAccount") ? "Service account" : "Person", {
  Person: [
    field(query, "user", "User", { hint: mayBeOneself ? "yourself" : "name", required: !mayBeOneself, of: "User" }),
    field(query, "group", "External groups", { hint: "optional", of: "Group" }),
  ],
  "Service account": [field(query, "serviceAccount", "Account", { hint: "namespace/name", required: true, of: "ServiceAccount" })],
});

/** With a hint it may be left empty. @type {(query: URLSearchParams, session: import("./types").Session, hint?: string) => HTMLElement} */
export function workspaceField(query, { readable }, hint) {
  const value = query.get("workspace") ?? (hint ? "" : readable[0] ?? "");
  return h("div", { class: "field" },
    h("label", {}, "Workspace", h("input", { name: "workspace", list: "workspaces", required: !hint, placeholder: hint, autocomplete: "off", value })),
    h("datalist", { id: "workspaces" }, readable.map((name) => h("option", { value: name }))));
}

/** Narrows a list to some names, and to one workspace. @type {(query: URLSearchParams, session: import("./types").Session) => HTMLElement} */
export const listFilter = (query, session) =>
  question("Filter", field(query, "q", "Name contains", { hint: "optional" }), workspaceField(query, session, "all that you may read"));

/** `more` are further sorts of target. @type {(query: URLSearchParams, session: import("./types").Session, more?: Record<string, HTMLElement[]>) => HTMLElement[]} */
export function targetFields(query, session, more = {}) {
  const chosen = query.has("anywhere") ? "Anywhere" : query.has("endpoint") && "Endpoint";
  return [
    workspaceField(query, session, query.has("anywhere") ? "all that you may read" : undefined),
    field(query, "action", "Action", { hint: "read", required: true, of: "action" }),
    ...either("Target", chosen || "Resource", {
      Resource: [
        field(query, "type", "Type", { hint: "document", required: true, of: "type" }),
        field(query, "name", "Name", { hint: "optional" }),
        field(query, "namespace", "Namespace", { hint: "optional", of: "namespace" }),
        field(query, "property", "Properties", { hint: "key=value, …" }),
      ],
      Endpoint: [field(query, "endpoint", "Path", { hint: "/services", required: true })],
      ...more,
    }),
    field(query, "attribute", "Attributes", { hint: "subject.region=eu, …" }),
  ];
}
