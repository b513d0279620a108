// Which tracker was in a vehicle when, and fitting another.

import { getAll, post, record } from "../core/api.js";
import { nameOf } from "../core/format.js";
import { may, session } from "../core/session.js";
import { dateAndClock, momentAt } from "../core/time.js";
import { field, input, suggestingInput } from "../ui/controls.js";
import { ask, showDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { table } from "../ui/tables.js";
import { toast } from "../ui/toasts.js";

/** @typedef {{device: string, since: string | null, until: string | null}} Fitting */

/** @type {Record<string, (fitting: Fitting) => string>} */
const COLUMNS = {
  Tracker: (fitting) => fitting.device,
  From: ({ since }) => (since ? dateAndClock(since) : "the start"),
  Until: ({ until }) => (until ? dateAndClock(until) : "now"),
};

/** @param {{id: string, name: string | null}} vehicle */
export async function manageFittings(vehicle) {
  const path = `${record("vehicles", vehicle.id)}/fittings`;
  /** @type {[Fitting[], {id: string, retired: boolean}[]]} */
  const [fittings, trackers] = await Promise.all([getAll(path), getAll("devices")]);
  const title = `Trackers of ${nameOf(vehicle)}`;
  const past = fittings.length
    ? table(COLUMNS, fittings, "narrow")
    : h("p.muted", "It has had no tracker yet.");
  if (!may("dispatcher")) return showDialog(title, past);

  const known = trackers.filter((tracker) => !tracker.retired).map((tracker) => tracker.id);
  const fields = [
    past,
    h("h3", "Fit another"),
    field("Tracker id", suggestingInput("device", known, { required: true, maxlength: 128 })),
    field(
      "Since",
      input("since", { type: "datetime-local", min: "2000-01-01T00:00", max: "2199-12-31T23:59" }),
      `Empty means from this moment on. Times are in ${session.config.time_zone}.`,
    ),
  ];
  ask(title, fields, {
    verb: "Fit",
    kind: "primary",
    /** @param {{device: string, since: string}} values */
    async submit({ device, since }) {
      await post(path, { device, since: since ? momentAt(since) : undefined });
      toast(`${device} now reports for ${nameOf(vehicle)}`);
    },
  });
}
