// What a plan's figures rest on, and who put it in force.

import { counted } from "../core/format.js";
import { date, dateAndClock } from "../core/time.js";
import { h } from "../ui/dom.js";
import { planning } from "./question.js";

/** @import { Plan, Planning } from "./records.js" */

/** @param {Plan} plan */
export function basisOf(plan) {
  const facts = {
    Shift: plan.shift,
    Calls: callsOf(plan),
    Distances: plan.demand && distancesOf(plan),
    Made: plan.created_at && `${dateAndClock(plan.created_at)}, by ${plan.created_by}`,
    Published: plan.published_at && `${dateAndClock(plan.published_at)}, by ${plan.published_by}`,
  };
  const shown = Object.entries(facts).filter(([, text]) => text);
  return h(
    "dl.basis",
    shown.map(([name, text]) => [h("dt", name), h("dd", text)]),
  );
}

/**
 * The hours and days that a plan is for, if that is not all of them.
 * @param {Plan} plan
 */
export function timesOf({ question: { hours, weekdays } }) {
  const clocks = (hours === "0-24" ? null : hours)?.replace(
    /(\d+)(?::00)?/g,
    (_, hour) => `${hour.padStart(2, "0")}:00`,
  );
  const days = weekdays === "mon-sun" ? null : weekdays;
  return [clocks?.replaceAll("-", " to "), days].filter(Boolean).join(", ");
}

/** @param {Plan} plan */
function callsOf(plan) {
  const period = `${date(plan.from)} to ${date(Date.parse(plan.to) - 1)}`;
  if (!plan.demand) return `None from ${period}, so these posts have no figures yet`;
  const count = counted(plan.calls ?? plan.total_weight, "call");
  const { priority_weights: weights, half_life: halfLife } = plan.question;
  const weighed = plan.demand === "calls" ? Object.entries(weights ?? {}) : [];
  return [
    `${count} ${plan.demand === "calls" ? "reported" : "inferred from stops"}, ${period}`,
    timesOf(plan) && `only ${timesOf(plan)}`,
    ...weighed.map(([priority, weight]) => `priority ${priority} counts ${weight} times`),
    halfLife && "newer calls count for more",
  ]
    .filter(Boolean)
    .join("; ");
}

/** @param {Plan} plan */
function distancesOf({ metric, question }) {
  /** @type {Planning} */
  const { metrics, time_basis: basis } = planning();
  if (metric === "road") return "Length by road";
  if (metric === "straight")
    return metrics.includes("road") ? "Straight lines, not the map’s roads" : "Straight lines";
  const speed = question.speed ? `${question.speed} km/h` : "a steady speed";
  const sources = {
    roads: "by road",
    speeds: "from straight lines, at the fleet’s learned speeds",
    speed: `along straight lines at ${speed}`,
  };
  return `Drive time ${sources[basis]}`;
}
