// The statuses that a crew or a dispatcher reports, and what is amiss with a vehicle.

import { STATES } from "./states.js";

/** @typedef {import("../core/records.js").Vehicle} Vehicle */

/** @type {Record<string, {label: string, next?: string[]}>} */
export const STATUSES = {
  available: { label: "Available" },
  dispatched: { label: "Dispatched", next: ["en-route"] },
  "en-route": { label: "En route", next: ["on-scene"] },
  "on-scene": { label: "On scene", next: ["transporting", "available"] },
  transporting: { label: "Transporting", next: ["at-hospital"] },
  "at-hospital": { label: "At hospital", next: ["available"] },
  "on-break": { label: "On a break", next: ["available"] },
  "out-of-service": { label: "Out of service", next: ["available"] },
};

/** @type {Record<string, {label: string, advice: string}>} */
export const WARNINGS = {
  "old-position": {
    label: "No fresh position",
    advice: "Its tracker gives no fresh position, so it may not be where the map shows it.",
  },
  silent: {
    label: "Silent",
    advice: "Its tracker has fallen silent. Ask the crew where they are.",
  },
  unreachable: {
    label: "Crew not reached",
    advice: "Its order can't be delivered. Tell the crew by radio.",
  },
  contradicted: {
    label: "Check its status",
    advice: "Its track has long contradicted its status. Ask the crew.",
  },
};

/**
 * Its status where that says more than its state.
 * @param {Vehicle} vehicle
 */
export function doing({ state, status, state_source: source }) {
  if (source === "emergency") return "Not offered";
  const isTold = source === "reported" && status && status !== "available";
  return isTold ? STATUSES[status].label : STATES[state].label;
}

/**
 * Those that its state does not already tell.
 * @param {Vehicle} vehicle
 */
export const warningsOf = ({ state, warnings }) =>
  warnings.filter((name) => name in WARNINGS && name !== state).map((name) => WARNINGS[name]);

/** @type {Record<string, {sign: string, tone: string}>} */
export const LOOKS = {
  ...Object.fromEntries(Object.entries(STATES).map(([tone, { sign }]) => [tone, { sign, tone }])),
  emergency: { sign: "warning", tone: "emergency" },
  doubtful: { sign: "warning", tone: "silent" },
};

/**
 * Its key in `LOOKS`. A vehicle that can't be counted on never looks free.
 * @param {Vehicle & {emergency?: string}} vehicle
 */
export function lookOf({ state, emergency, warnings = [] }) {
  if (emergency) return "emergency";
  return ["free", "moving-up"].includes(state) && warnings.length ? "doubtful" : state;
}
