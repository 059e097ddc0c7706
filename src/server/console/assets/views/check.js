// Tries one request, and draws why it was decided so.

import { ask, failure } from "../api.js";
import { badge, card, code, h, heading, muted, notice, route, row } from "../dom.js";
import { question, subjectFields, targetFields } from "../forms.js";

/** @typedef {import("../types").Cause} Cause */

const LEVELS = ["A path pattern, in this workspace", "A path pattern, in any workspace", "Any endpoint, in this workspace", "Any endpoint, in any workspace"];

/** @type {Record<Cause["outcome"], [string, import("../dom.js").Tone]>} */
const OUTCOMES = { Allows: ["allows", "good"], Denies: ["denies", "bad"], Shadows: ["shadows", "warn"], Overruled: ["overruled", "warn"], DoesNotApply: ["does not apply", "plain"] };

/** From the subject to the rule that settled it. @type {(who: string, cause: Cause) => HTMLElement} */
function chain(who, cause) {
  const [outcome, tone] = OUTCOMES[cause.outcome];
  const steps = [
    ["Subject", who],
    ["One of", cause.everyone && "all users"],
    ["External group", cause.externalGroup],
    ["Group", cause.group],
    [cause.platform ? "Platform binding" : "Binding", cause.binding],
    ["On namespace", cause.namespace],
    ["Where", cause.when],
    ["Role", cause.role],
  ];
  return h("ol", { class: "chain" },
    steps.flatMap(([name, value]) => (value ? [h("li", {}, h("span", { class: "caption" }, name), code(value))] : [])),
    h("li", { class: tone }, h("span", { class: "caption" }, `Rule: ${outcome}`), code(cause.ruleText)));
}

/** @type {(cause: Cause) => HTMLElement} */
const brief = (cause) => h("div", {},
  row(badge(...OUTCOMES[cause.outcome]), code(cause.ruleText)),
  muted(`${cause.binding}, ${route(cause)}`, cause.note && `: ${cause.note}`));

/** @type {(causes: Cause[], settled: number | undefined) => HTMLElement} */
const ladder = (causes, settled) => h("ol", { class: "ladder" }, LEVELS.map((name, index) => {
  const here = causes.filter((cause) => cause.level === index + 1);
  return h("li", { "aria-current": settled === index + 1 && "step" },
    `${index + 1}. ${name}`, h("div", { class: "stack" }, here.length ? here.map(brief) : muted("no rule matches")));
}));

/** @type {(answer: import("../types").Answers["check"]) => import("../dom.js").Leaf[]} */
function why({ subject, explanation: { allowed, wouldAllow, summary, because, decidedBy, others = [], missingRoles = [], fix } }) {
  const all = decidedBy ? [decidedBy, ...others] : others;
  const isEndpoint = all.some((cause) => cause.level);
  const tone = wouldAllow === false ? "warn" : allowed && "good";
  return [
    h("div", { class: `verdict ${tone || "bad"}`, role: "status" }, h("strong", {}, allowed ? "Allowed" : "Denied"),
      h("div", {}, h("p", {}, summary), muted(`Because ${because}.`))),
    decidedBy && card(h("h2", {}, "What settled it"), chain(subject, decidedBy), decidedBy.note && muted(`Note: ${decidedBy.note}.`)),
    isEndpoint && card(h("h2", {}, "Precedence: the first level with a rule that counts decides"), ladder(all, decidedBy?.level)),
    !isEndpoint && others.length > 0 && card(h("h2", {}, "Other rules that match"), others.map(brief)),
    ...missingRoles.map((role) => notice("warn", "One of the subject's bindings names a role that does not exist: ", code(role))),
    fix && notice("info", h("strong", {}, "To change this: "), fix),
  ];
}

/** @type {import("../types").View} */
export async function check(query, session) {
  return [
    heading("Try a request", "The answer that a gateway or an application would get, and why."),
    question("Decide", subjectFields(query, (session.actingAs ?? session.caller) !== null), targetFields(query, session)),
    ...query.has("action") ? await ask("check", query).then(why, failure) : [],
  ];
}
