// How an alert reads and looks.

import { capitalised } from "../core/format.js";
import { clock, dateAndClock, dayOf, now } from "../core/time.js";
import { disc } from "../ui/states.js";

/** @typedef {import("./open.js").Alert} Alert */

const CLOCKS_AGREE_MS = 300_000;

/** @type {Record<string, string>} */
const EMERGENCIES = { sos: "SOS", accident: "Accident" };

/** @type {Record<string, {sign: string, words: (who: string, detail: string) => string}>} */
const KINDS = {
  silent: { sign: "unknown", words: (who) => `${who} fell silent` },
  "no-position": { sign: "unknown", words: (who) => `${who} reports, but has no position` },
  unreachable: { sign: "warning", words: (who) => `${who}'s crew can't be reached` },
  contradicted: { sign: "warning", words: (who) => `${who}'s track contradicts its status` },
  "plan-failed": { sign: "plan", words: (_, cause) => `The scheduled plan failed: ${cause}` },
  enter: { sign: "place", words: (who, place) => `${who} entered ${place}` },
  leave: { sign: "onward", words: (who, place) => `${who} left ${place}` },
};

/** @param {Alert} alert */
export const emergencyName = ({ kind, detail }) =>
  kind === "alarm" && Object.hasOwn(EMERGENCIES, detail) ? EMERGENCIES[detail] : null;

/** @param {Alert} alert */
export function describe(alert) {
  const { kind, detail } = alert;
  const who = alert.name || alert.vehicle || alert.device || "The gateway";
  if (emergencyName(alert)) return `${emergencyName(alert)} from ${who}`;
  if (kind === "alarm") return `${who}: ${detail.replaceAll("-", " ")}`;
  return KINDS[kind]?.words(who, detail) ?? `${who}: ${detail || capitalised(kind)}`;
}

/** @param {Alert} alert */
export function alertDisc(alert) {
  if (emergencyName(alert)) return disc("warning", "emergency");
  if (alert.kind === "alarm") return disc("alerts", "off-duty");
  const isNews = ["enter", "leave"].includes(alert.kind);
  return disc(KINDS[alert.kind]?.sign ?? "warning", isNews ? "off-duty" : "silent");
}

/** @param {string} moment */
export const briefly = (moment) =>
  dayOf(moment) === dayOf(now()) ? clock(moment) : dateAndClock(moment);

/** @param {Alert & {repeats?: number, first_received_at?: string}} alert */
export function when({ kind, time, received_at: received, repeats, first_received_at: first }) {
  if (kind !== "alarm") return briefly(time);
  const differs = Math.abs(Date.parse(received) - Date.parse(time)) > CLOCKS_AGREE_MS;
  return [
    repeats && first ? `${repeats + 1} times since ${briefly(first)}` : briefly(received),
    differs && `the tracker dates it ${dateAndClock(time)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
