// Fixes that could not be trusted.

import { get, post } from "../core/api.js";
import { coordinates, number } from "../core/format.js";
import { may } from "../core/session.js";
import { dateAndClock } from "../core/time.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { REASONS } from "../ui/held.js";
import { listing } from "../ui/listing.js";
import { toast } from "../ui/toasts.js";
import { trackerLink } from "./trackers.js";

export function quarantineTab(root, signal, { device }) {
  async function release(trust_device_clock) {
    const outcome = await post("quarantine/release", { device, trust_device_clock });
    toast(
      `${number(outcome.stored)} stored, ${number(outcome.repeated)} known already, ${number(outcome.held)} still held`,
    );
    await held.refresh();
  }

  const trustTheTrackers = () =>
    ask(
      "Was the gateway's clock slow?",
      h(
        "p",
        "Fixes that were held for being in the future, and are in the past by now, will be stored with the times that their trackers gave. Do this only if those were right.",
      ),
      { verb: "Store them", submit: () => release(true) },
    );

  const all = h("a", { href: "#/fleet?tab=quarantine" }, "Show all trackers' fixes.");
  const held = listing(signal, {
    title: "Quarantine",
    about: [
      `Fixes${device ? ` of ${device}` : ""} that could not be trusted. If a tracker sends local time, set its time zone, and screen them again. `,
      device && all,
    ],
    action:
      may("dispatcher") &&
      h(
        "div.actions",
        button("The gateway's clock was slow", trustTheTrackers),
        button("Screen again", () => release(false)),
      ),
    whenEmpty: "Nothing is held.",
    load: (own, cursor) => get("quarantine", { device, cursor }, own),
    columns: {
      Tracker: (fix) => trackerLink(fix.device),
      Reason: (fix) => REASONS[fix.reason]?.cause ?? fix.reason,
      "Its time": (fix) => dateAndClock(fix.time),
      Received: (fix) => dateAndClock(fix.received_at),
      Position: (fix) => (fix.lat == null || fix.lon == null ? "–" : coordinates(fix)),
    },
  });
  fill(root, held.element);
}
