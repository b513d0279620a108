// What a tracker sent, drawn.

import { capitalised, coordinates, counted, number } from "../core/format.js";
import { clockWithSeconds, date } from "../core/time.js";
import { empty } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { table } from "../ui/tables.js";

/**
 * @typedef {{time: string, protocol: string, address: string, data: string, lines: string[]}} Frame
 * @typedef {object} Refusal
 * @property {string} protocol
 * @property {number} frames
 * @property {string} time
 * @property {string} address
 * @property {string} detail
 * @property {string} cause
 * @property {string} remedy
 * @typedef {object} Fix
 * @property {string} time
 * @property {number} lat
 * @property {number} lon
 * @property {number | null} speed_kmh
 * @property {number | null} accuracy_m
 * @property {number | null} satellites
 * @property {boolean | null} ignition
 * @property {number | null} battery_percent
 * @property {number | null} battery_v
 * @property {Record<string, boolean | number | string> | null} attributes
 */

/** @type {Record<string, string>} The last word of an attribute's name may be its unit. */
const UNITS = { m: "m", v: "V", c: "°C", l: "l", s: "s", percent: "%", kpa: "kPa" };

/** @param {string} time */
export const moment = (time) => `${date(time)}, ${clockWithSeconds(time)}`;

/** @type {(title: string, action: unknown, content: unknown) => HTMLElement} */
export const card = (title, action, content) =>
  h("section.card", { "aria-label": title }, h("header.heading", h("h2", title), action), content);

/** @param {Record<string, unknown>} values Those that are null are left out. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value != null);
  return h(
    "dl.facts",
    known.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

/** @type {(value: number | null, unit: string) => string | null} */
const measured = (value, unit) =>
  value == null ? null : `${value.toLocaleString("en", { maximumFractionDigits: 2 })} ${unit}`;

/** @param {[string, boolean | number | string]} entry */
function attribute([name, value]) {
  const words = name.split("_");
  const unit =
    words.length > 1 && Object.hasOwn(UNITS, words.at(-1) ?? "") && UNITS[words.pop() ?? ""];
  const label = capitalised(words.join(" "));
  if (typeof value === "boolean") return [label, value ? "On" : "Off"];
  return [label, unit && typeof value === "number" ? measured(value, unit) : String(value)];
}

/** @param {Fix} fix */
export const lastFix = (fix) =>
  h(
    "div.pair",
    facts({
      Time: moment(fix.time),
      Place: coordinates(fix),
      Speed: measured(fix.speed_kmh, "km/h"),
      Accuracy: measured(fix.accuracy_m, "m"),
      Satellites: fix.satellites == null ? null : number(fix.satellites),
      Ignition: fix.ignition == null ? null : fix.ignition ? "On" : "Off",
      Battery: measured(fix.battery_percent, "%") ?? measured(fix.battery_v, "V"),
    }),
    facts(Object.fromEntries(Object.entries(fix.attributes ?? {}).map(attribute))),
  );

/** @type {Record<string, (refusal: Refusal) => unknown>} */
export const REFUSAL_COLUMNS = {
  Why: ({ cause, detail }) => h("div", h("b", cause), detail && h("p.muted.said", detail)),
  Count: ({ frames, protocol }) => counted(frames, `${protocol} frame`),
  Last: ({ time, address }) => h("div", moment(time), h("p.muted", `from ${address}`)),
  Remedy: (refusal) => refusal.remedy,
};

/** @param {Refusal[]} refusals */
export const refusalTable = (refusals) => table(REFUSAL_COLUMNS, refusals);

/** @param {string} hex Shown as text if that is what it is. */
function rawBytes(hex) {
  const pairs = hex.match(/../g) ?? [];
  const text = String.fromCharCode(...pairs.map((pair) => Number.parseInt(pair, 16)));
  return /^[ -~\r\n]*$/.test(text) ? text.trim() : pairs.join(" ");
}

/** @param {Frame[]} frames */
export function frameList(frames) {
  if (frames.length === 0) return empty("Nothing yet", "Its frames appear here as they come.");
  /** @param {Frame} frame */
  const item = ({ time, protocol, address, data, lines }) =>
    h(
      "li",
      h("p", h("b", moment(time)), h("span.muted", ` · ${protocol} from ${address}`)),
      h("p.said", lines.join("\n")),
      data && h("p.said.muted", rawBytes(data)),
    );
  return h("ol.frames", { tabindex: 0, "aria-label": "Frames, newest first" }, frames.map(item));
}
