// The RbacApis, and the routes of one.

import { ask, failure } from "../api.js";
import { badge, card, code, h, heading, href, listed, muted, pager, roleLink, table, workspaceLink } from "../dom.js";
import { filter, listFilter } from "../forms.js";

/** @type {(key: string) => HTMLElement} */
export const apiLink = (key) => h("a", { href: href("api", { api: key }) }, code(key));

/** @type {import("../types").View} */
export async function apis(query, session) {
  const shown = (/** @type {import("../types").Answers["apis"]} */ page) => {
    const rows = page.items.map((one) => [
      apiLink(one.key),
      one.routes,
      one.publicRoutes > 0 ? badge(one.publicRoutes, "warn") : muted("none"),
      listed(one.workspaces.map(workspaceLink), one.moreWorkspaces),
    ]);
    return [card(table([["API", "name"], ["Routes", "routes"], "Public routes", "Workspaces"], rows, "No such API asks about a workspace that you may read."), pager(page))];
  };
  return [heading("APIs", "What gateways ask about."), listFilter(query, session), ...await ask("apis", query).then(shown, failure)];
}

/** @type {import("../types").View} */
export async function api(query) {
  const { key, workspace, routes } = await ask("api", query);
  const rows = routes.items.map((route) => [
    code(route.path),
    route.methods?.join(", ") ?? muted("any"),
    route.public ? badge("Public", "warn") : [
      route.needs.replace(/^needs /, ""),
      route.roles.length > 0 && h("div", {}, listed(route.roles.map((role) => roleLink(workspace, role)))),
    ],
    route.takesWorkspace ? muted("from the path") : !route.public && workspaceLink(workspace),
  ]);
  return [
    heading(key, "The most specific route decides, and a request without a route is denied.", filter(query, "Filter routes")),
    card(table(["Path", "Methods", "Needs", "Workspace"], rows, "It has no such route."), pager(routes)),
  ];
}
