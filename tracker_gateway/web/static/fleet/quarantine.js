// Fixes that could not be trusted.

import { getAll, post } from "../core/api.js";
import { feed } from "../core/feed.js";
import { coordinates, nameOf, number } from "../core/format.js";
import { may } from "../core/session.js";
import { dateAndClock } from "../core/time.js";
import { button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { toast } from "../ui/toasts.js";

const NEWEST = 1000;
const REASONS = {
  future: "Its time is in the future",
  past: "Its time is before 2000",
  "no-fix": "It is at 0, 0: no fix",
  "out-of-range": "It is off the globe",
};

export function quarantineTab(root, signal) {
  async function release() {
    const outcome = await post("quarantine/release", {});
    toast(
      `${number(outcome.stored)} stored, ${number(outcome.repeated)} known already, ${number(outcome.held)} still held`,
    );
    await held.refresh();
  }

  const held = listing(signal, {
    title: "Quarantine",
    about: `The newest ${number(NEWEST)} fixes that could not be trusted. If a tracker sends local time, set its time zone, and screen them again.`,
    action: may("dispatcher") && button("Screen again", release),
    whenEmpty: "Nothing is held.",
    async load() {
      const [fixes] = await Promise.all([
        getAll("quarantine", {}, signal, NEWEST),
        feed.ready(signal),
      ]);
      return fixes.map((fix) => ({ ...fix, name: feed.vehicles.get(fix.device)?.name }));
    },
    columns: {
      Vehicle: (fix) => h("b", nameOf(fix)),
      Reason: (fix) => REASONS[fix.reason] ?? fix.reason,
      "Its time": (fix) => dateAndClock(fix.time),
      Received: (fix) => dateAndClock(fix.received_at),
      Position: (fix) => (fix.lat == null || fix.lon == null ? "–" : coordinates(fix)),
    },
  });
  fill(root, held.element);
  return held.refresh();
}
