// Drafts a grant or a suspension, shows what it would change, and gives its manifest.

import { ask, failure } from "../api.js";
import { badge, button, card, download, h, heading, listed, muted, notice, row, spread, subject, table, workspaceLink } from "../dom.js";
import { choice, either, field, question, workspaceField } from "../forms.js";

const SUBJECT_KINDS = { User: "Person", RbacGroup: "Group", Group: "External group", ServiceAccount: "Service account" };

const DURATIONS = { "": "No end", 2: "2 hours", 8: "8 hours", 24: "1 day", 168: "1 week", 720: "30 days", 2160: "90 days" };

/** @type {(names: import("../types").Names) => import("../dom.js").Leaf[]} */
const names = ({ items, more }) => [...items.map(subject), more > 0 && muted("and ", more, " more")];

/** @type {(answer: import("../types").Answers["draft"]) => import("../dom.js").Leaf[]} */
function outcome({ yaml, name, changes, moreChanges, gateways }) {
  const rows = changes.map((one) => [
    [...names(one.subjects), ...one.alongWith.flatMap((others) => [muted("if also"), ...names(others)])],
    one.change === "gain" ? badge("Gains", "good") : badge("Loses", "bad"),
    one.what,
    listed(one.workspaces.map(workspaceLink), one.moreWorkspaces),
  ]);
  const status = h("span", { class: "muted", role: "status" });
  const copy = async () => {
    // A page without TLS has no clipboard.
    const isCopied = await navigator.clipboard?.writeText(yaml).then(() => true, () => false);
    status.textContent = isCopied ? "Copied." : "Select the text to copy it.";
  };
  return [
    card(h("h2", {}, "What it would change"),
      table(["Subjects", "Change", "Access", "Workspaces"], rows, "No permission would change. The subject has this already, or a deny or a ceiling takes it away."),
      moreChanges > 0 && muted(moreChanges, " more changes are not shown; ambit diff lists all."),
      gateways.map(({ apis, what }) => notice("info", `At ${apis.join(", ")}: ${what}`))),
    card(spread(h("h2", {}, "For your pull request"), row(status, button("Copy", copy), button("Download", () => download(`${name}.yaml`, "application/yaml", yaml)))),
      h("pre", {}, yaml)),
  ];
}

/** @type {import("../types").View} */
export async function draft(query, session) {
  const kind = choice(query, "kind", "Subject", SUBJECT_KINDS);
  const mode = (/** @type {string} */ value) => h("div", { class: "unseen" }, h("input", { type: "hidden", name: "mode", value }));
  const isSuspension = query.get("mode") === "suspend";
  const isComplete = query.has("name") && (isSuspension || query.has("role"));
  return [
    heading("Draft a change", "Nothing is changed from here. You get the manifest, to apply as you do any other."),
    question("Preview",
      either("Change", isSuspension ? "Suspend" : "Grant a role", {
        "Grant a role": [
          mode("grant"),
          field(query, "role", "Role", { required: true, of: "role" }),
          field(query, "namespace", "Namespace", { hint: "all", of: "namespace" }),
          choice(query, "by", "Bound by", { "": "The tenant", platform: "The platform" }),
        ],
        Suspend: [mode("suspend")],
      }),
      kind,
      field(query, "name", "Name", { required: true, of: () => kind.querySelector("select")?.value ?? "User" }),
      workspaceField(query, session, "all workspaces"),
      choice(query, "hours", "For", DURATIONS),
      field(query, "description", "Reason", { hint: "shown with the binding" })),
    ...isComplete ? await ask("draft", query).then(outcome, failure) : [],
  ];
}
