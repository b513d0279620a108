// Why fixes are held in quarantine, and the remedy.

import { h } from "./dom.js";

/** @typedef {{device: string, reason: string}} Held */

const CLOCK = "If the tracker sends local time, set its time zone and screen them again.";
const SKY = "Check the tracker's antenna.";

/** @type {Record<string, {cause: string, remedy: string}>} */
export const REASONS = {
  future: { cause: "Its time is in the future", remedy: CLOCK },
  past: { cause: "Its time is far in the past", remedy: "The tracker's clock is not set." },
  "unset-clock": {
    cause: "It has the tracker's factory date",
    remedy: "Its clock is set once it sees the sky. Check the antenna if this goes on.",
  },
  "no-fix": { cause: "It is at 0, 0: no fix", remedy: SKY },
  "out-of-range": { cause: "It is off the globe", remedy: SKY },
  refused: {
    cause: "The database refused it",
    remedy: "The gateway's log says why. Remove the cause, and screen them again.",
  },
  conflict: { cause: "Another fix has the same time", remedy: CLOCK },
};

/** @type {(device: string, text: string) => HTMLElement} */
export const heldLink = (device, text) =>
  h("a", { href: `#/fleet?${new URLSearchParams({ tab: "quarantine", device })}` }, text);

/** @param {Held} held */
export function heldBecause({ device, reason }) {
  const { cause, remedy } = REASONS[reason] ?? { cause: reason, remedy: "" };
  const fixes = heldLink(device, "Its latest fixes are held");
  return [fixes, `. The newest: ${cause.charAt(0).toLowerCase()}${cause.slice(1)}. ${remedy}`];
}
