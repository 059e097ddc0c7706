// Builds the page's elements. Strings only ever become text nodes.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[] | Leaf[][]} Child */
/** @typedef {"plain" | "info" | "good" | "bad" | "warn"} Tone */
/** @typedef {Record<string, string | string[] | null | undefined>} Params */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean | undefined>} attributes
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(2)) {
    if (child || child === 0) element.append(typeof child === "number" ? child.toLocaleString("en") : child);
  }
  return element;
}

/** @type {(view: string, params?: Params) => string} */
export function href(view, params = {}) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(params)) {
    for (const value of [values].flat()) if (value) query.append(name, value);
  }
  return `/ui/${view}${query.size ? `?${query}` : ""}`;
}

/** The current URL with some parameters changed, back on its first page. @type {(changes: Record<string, string>) => string} */
export function here(changes) {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries({ offset: "", ...changes })) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  return url.pathname + url.search;
}

/** @type {(url: string) => void} */
export function go(url) {
  history.pushState(null, "", url);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** A name that wraps between its parts, and inside one only if that is wider than the page. @type {(text: string) => HTMLElement} */
export const wrapped = (text) => h("span", {}, /\s/.test(text) ? text : text.split(/(?<=[/@])/).map((part) => h("span", { class: "part" }, part)));

/** @type {(text: string) => HTMLElement} */
export const code = (text) => h("code", {}, wrapped(text));

/** @type {(...content: Child[]) => HTMLElement} */
export const muted = (...content) => h("span", { class: "muted" }, ...content);

/** @type {(text: string | number, tone?: Tone) => HTMLElement} */
export const badge = (text, tone = "plain") => h("span", { class: `badge ${tone}` }, text);

/** @type {(tone: Tone, ...content: Child[]) => HTMLElement} */
export const notice = (tone, ...content) => h("p", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" }, ...content);

/** @type {(...content: Child[]) => HTMLElement} */
export const card = (...content) => h("section", { class: "card stack" }, ...content);

/** @type {(...content: Child[]) => HTMLElement} */
export const row = (...content) => h("div", { class: "row" }, ...content);

/** @type {(...content: Child[]) => HTMLElement} */
export const spread = (...content) => h("div", { class: "row spread" }, ...content);

/** @type {(title: string, about: string, ...aside: Child[]) => HTMLElement} */
export const heading = (title, about, ...aside) => spread(h("div", {}, h("h1", {}, title), muted(about)), ...aside);

/** @type {(text: string, action: () => unknown, primary?: boolean) => HTMLElement} */
export function button(text, action, primary = false) {
  const element = h("button", { type: "button", class: primary && "primary" }, text);
  element.addEventListener("click", action);
  return element;
}

/** A column's title, and its key if the table can be sorted by it. @typedef {string | [string, string]} Column */

/** Numbers start with the greatest, and names with the first. @type {(column: Column) => HTMLElement} */
function columnHead(column) {
  if (typeof column === "string") return h("th", { scope: "col" }, column);
  const [title, key] = column;
  const current = new URLSearchParams(location.search).get("sort") ?? "name";
  const isChosen = current.replace("-", "") === key;
  const ascends = (key === "name") !== current.startsWith("-");
  const link = h("a", { href: here({ sort: current === key ? `-${key}` : key }) }, title, isChosen && h("span", { "aria-hidden": "true" }, ascends ? " ↑" : " ↓"));
  return h("th", { scope: "col", class: "sortable", "aria-sort": isChosen && (ascends ? "ascending" : "descending") }, link);
}

/** The first cell of each row heads it. On a phone, each row becomes a block. @type {(columns: Column[], rows: Child[][], empty: string, kind?: string) => HTMLElement} */
export function table(columns, rows, empty, kind = "records") {
  if (!rows.length) return notice("plain", empty);
  const titles = columns.map((column) => (typeof column === "string" ? column : column[0]));
  const cell = (/** @type {Child} */ content, /** @type {number} */ index) => h("td", { "data-label": titles[index + 1] }, h("div", {}, content));
  const body = rows.map(([first, ...rest]) => h("tr", {}, h("th", { scope: "row" }, first), rest.map(cell)));
  const whole = h("table", { class: kind }, h("thead", {}, h("tr", {}, columns.map(columnHead))), h("tbody", {}, body));
  // What scrolls must be within reach of the keyboard.
  return h("div", { class: "scroll", tabindex: kind === "matrix" && "0" }, whole);
}

/** @type {(page: import("./types").Page<unknown>) => Leaf} */
export function pager({ parameter, offset, size, total }) {
  const link = (/** @type {string} */ text, /** @type {number} */ to) => h("a", { href: here({ [parameter]: String(to || "") }) }, text);
  return total > size && h("nav", { class: "row", "aria-label": parameter === "offset" ? "Pages" : `Pages of ${parameter}` },
    muted(offset + 1, "–", Math.min(offset + size, total), " of ", total),
    offset > 0 && link("Previous", Math.max(0, offset - size)),
    offset + size < total && link("Next", offset + size));
}

/** Items separated by commas, and how many more there are. @type {(items: Leaf[], more?: number) => Leaf[]} */
export const listed = (items, more = 0) => [
  ...items.flatMap((item, index) => (index ? [", ", item] : [item])),
  more > 0 && muted(" and ", more, " more"),
];

/** @type {(workspace: string) => HTMLElement} */
export const workspaceLink = (workspace) => h("a", { href: href("workspaces", { workspace }) }, wrapped(workspace));

/** @type {(workspace: string, role: string) => HTMLElement} */
export const roleLink = (workspace, role) => h("a", { href: href("roles", { workspace, role }) }, code(role));

export const KINDS = { User: "user", Group: "external group", RbacGroup: "group", ServiceAccount: "service account", AllUsers: "all users", AllServiceAccounts: "all service accounts" };

/** @type {(kind: string, name: string) => HTMLElement} */
export const subjectLink = (kind, name) => h("a", { href: href("subject", { kind, name }) }, wrapped(name));

/** @type {(who: import("./types").Who) => HTMLElement} */
export const subject = ({ kind, name }) => h("div", {}, name && subjectLink(kind, name), " ", badge(KINDS[kind]));

/** @type {(facts: [string, Child][]) => HTMLElement} */
export const facts = (all) => h("dl", { class: "facts" }, all.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));

/** Offers text as a file. @type {(name: string, type: string, text: string) => void} */
export function download(name, type, text) {
  const url = URL.createObjectURL(new Blob([text], { type }));
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** @type {(through: import("./types").Through) => string} */
export function route({ group, externalGroup, everyone }) {
  const steps = [externalGroup && `external group ${externalGroup}`, group && `group ${group}`].filter(Boolean);
  if (steps.length) return `through ${steps.join(" → ")}`;
  return everyone ? "as one of all users" : "direct";
}

/** @type {(state: {enforcement: string, closed?: string | null}) => HTMLElement} */
export function enforcementBadge({ enforcement, closed }) {
  if (closed) return badge(`Denies all: ${closed}`, "bad");
  return enforcement === "Enforce" ? badge("Enforced", "good") : badge(enforcement === "Audit" ? "Audit only" : "Not enforced", "warn");
}
