// The fleet report: what each vehicle did in the period.

import { download, get } from "../core/api.js";
import { length, number, percent } from "../core/format.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { NONE } from "./figures.js";
import { periodOf } from "./period.js";

/** @import {Question} from "./view.js" */

/**
 * @typedef {object} Usage
 * @property {string} vehicle
 * @property {number} distance_m
 * @property {number} driving_s
 * @property {number} busy_s
 * @property {number} responses
 * @property {number} top_speed_kmh
 * @property {number} speeding_s
 * @property {number} staffed_s
 * @property {number} at_post_s
 */

/** @param {number} seconds */
const hours = (seconds) => (seconds ? `${(seconds / 3600).toFixed(1)} h` : NONE);

/** @type {Record<string, (usage: Usage) => string>} */
const COLUMNS = {
  Vehicle: (usage) => usage.vehicle,
  Responses: (usage) => number(usage.responses),
  Staffed: (usage) => hours(usage.staffed_s),
  Busy: ({ busy_s, staffed_s }) =>
    busy_s ? `${hours(busy_s)} (${percent(busy_s / staffed_s)})` : NONE,
  "At its post": (usage) => hours(usage.at_post_s),
  Driving: (usage) => hours(usage.driving_s),
  Distance: (usage) => (usage.distance_m ? length(usage.distance_m) : NONE),
  "Top speed": (usage) => (usage.top_speed_kmh ? `${number(usage.top_speed_kmh)} km/h` : NONE),
  Speeding: (usage) => (usage.speeding_s ? `${(usage.speeding_s / 60).toFixed(1)} min` : NONE),
};

/**
 * @param {AbortSignal} signal
 * @param {Question} question
 * @param {HTMLElement[]} period
 */
export function fleetReport(signal, question, period) {
  const about = h("span");
  const save = () => download("reports/fleet.csv", periodOf(question.values), "fleet.csv");
  const list = listing(signal, {
    title: "Use of the vehicles",
    about,
    action: button("Download", save, { kind: "small", icon: "download" }),
    columns: COLUMNS,
    whenEmpty: "No vehicles yet.",
    topics: [],
    async load(own) {
      const { items, speed_limit_kmh } = await get("reports/fleet", periodOf(question.values), own);
      about.textContent = `Speeding is time above ${speed_limit_kmh} km/h. Where duty was not recorded, staffed time is estimated from the tracks and responses.`;
      return items;
    },
  });
  question.onChange(list.refresh);
  return [h("div.report-filters", period), list.element];
}
