// Bar charts made of elements, so that they follow the theme and fit any width.

import { counted } from "../core/format.js";
import { addDays } from "../core/time.js";
import { h } from "../ui/dom.js";
import { groupName, share } from "./figures.js";

/** @import {Group} from "./figures.js" */

const MOST_LABELS = 4;
const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/**
 * The page's policy forbids a style attribute, but not a property.
 * @param {number} fraction
 */
function bar(fraction) {
  const element = h("i");
  element.style.setProperty("--share", fraction);
  return element;
}

/**
 * Every step of the calendar, so that one with no calls shows as a gap.
 * @param {Group[]} groups
 * @param {string} grouping
 */
function axis(groups, grouping) {
  if (grouping === "weekday") return WEEKDAYS;
  if (grouping === "hour") return Array.from({ length: 24 }, (_, hour) => String(hour));
  const keys = [groups[0].key];
  /** @type {(key: string) => string} */
  const next = (key) =>
    grouping === "day" ? addDays(key, 1) : addDays(`${key}-01`, 31).slice(0, 7);
  while (keys[keys.length - 1] < groups[groups.length - 1].key) keys.push(next(keys.at(-1) ?? ""));
  return keys;
}

/**
 * The share on time in each hour, weekday, day or month.
 * @param {Group[]} groups At least one.
 * @param {string} grouping
 */
export function columnChart(groups, grouping) {
  const keys = axis(groups, grouping);
  const byKey = new Map(groups.map((group) => [group.key, group]));
  const step = grouping === "weekday" ? 1 : Math.ceil(keys.length / MOST_LABELS);
  const columns = keys.map((key, at) => {
    const { on_time_fraction: fraction = null, reached = 0 } = byKey.get(key) ?? {};
    const name = groupName(key, grouping);
    const short = { weekday: name.slice(0, 3), day: name.slice(5) }[grouping] ?? name;
    const title = `${name}: ${share(fraction)} of ${counted(reached, "call")}`;
    return h("div", { title }, bar(fraction ?? 0), at % step === 0 && h("span", short));
  });
  const label = `The share of calls on time, by ${grouping}. The table below has the figures.`;
  const scale = h("div.scale", h("span", "100%"), h("span", "50%"), h("span", "0"));
  return h("div.column-chart", { role: "img", "aria-label": label }, scale, h("div.bars", columns));
}

/** @param {{label: string, value: number, text: string}[]} rows */
export function barList(rows) {
  const most = Math.max(...rows.map((row) => row.value)) || 1;
  return h(
    "dl.bar-list",
    rows.map(({ label, value, text }) =>
      h("div", h("dt", label), h("dd", text, bar(value / most))),
    ),
  );
}
