// A report's figures, and how they are written.

/**
 * @typedef {object} Figures
 * @property {number} calls
 * @property {number} reached
 * @property {number} on_time
 * @property {number} late
 * @property {number} not_reached
 * @property {number | null} on_time_fraction
 * @property {number | null} mean_response_s
 * @property {number | null} p50_response_s
 * @property {number | null} p90_response_s
 */

/** @typedef {Figures & {key: string}} Group */

/**
 * @typedef {object} LateCall
 * @property {string} call
 * @property {string} received
 * @property {number} lat
 * @property {number} lon
 * @property {string} priority
 * @property {string} vehicle
 * @property {number} response_s
 * @property {string} cause
 */

/**
 * @typedef {object} Details
 * @property {string} standard
 * @property {string} outcome
 * @property {string | null} verdict
 * @property {number} within_s
 * @property {Record<string, number>} standards_s
 * @property {string[]} warnings
 * @property {Record<string, Group[]>} breakdown
 * @property {Record<string, string[]>} choices
 * @property {{key: string, label: string, calls: number, p50_s: number | null}[]} stages
 * @property {{key: string, label: string, calls: number}[]} causes
 * @property {LateCall[]} late_calls
 */

/** @typedef {Figures & Details} Report */

export const NONE = "–";

/** @param {number | null} seconds */
export function minutes(seconds) {
  if (seconds === null) return NONE;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** @param {number | null} fraction */
export const share = (fraction) => (fraction === null ? NONE : `${(100 * fraction).toFixed(1)}%`);

/**
 * @param {string} key
 * @param {string} grouping
 */
export function groupName(key, grouping) {
  return grouping === "hour" ? `${key.padStart(2, "0")}:00` : key || `No ${grouping}`;
}
