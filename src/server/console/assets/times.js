// Moments, to the minute and with how far off they are.

import { h } from "./dom.js";

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS = [["day", 86_400_000], ["hour", 3_600_000], ["minute", 60_000]];

/** @type {(time: string) => string} */
function distance(time) {
  const milliseconds = Date.parse(time) - Date.now();
  const [unit, size] = UNITS.find(([, length]) => Math.abs(milliseconds) >= 1.5 * length) ?? ["minute", 60_000];
  return new Intl.RelativeTimeFormat("en").format(Math.round(milliseconds / size), unit);
}

/** `time` is as the server gives it, in UTC. @type {(word: string, time: string) => HTMLElement} */
export const moment = (word, time) => h("div", { class: "muted" },
  word, " ", h("time", { datetime: time }, `${time.slice(0, 16).replace("T", " ")} UTC`), ` (${distance(time)})`);
