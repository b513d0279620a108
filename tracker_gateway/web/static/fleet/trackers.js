// The trackers that are admitted.

import { get, patch, post, record } from "../core/api.js";
import { ago } from "../core/format.js";
import { may } from "../core/session.js";
import { badge, button, checkbox, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { pendingList } from "./pending.js";

/**
 * @typedef {object} Tracker
 * @property {string} id
 * @property {string | null} vehicle
 * @property {string | null} protocol
 * @property {string | null} last_contact
 * @property {string | null} time_zone
 * @property {boolean} ignore_checksum
 * @property {boolean} retired
 */

const REFRESH_MS = 15_000;

/** @param {string} id */
export const trackerLink = (id) => h("a", { href: `#/device?${new URLSearchParams({ id })}` }, id);

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
export function trackersTab(root, signal) {
  const canChange = may("dispatcher");
  /** @param {Tracker} tracker */
  const actions = (tracker) => rowActions(rowButton("Edit", tracker.id, () => edit(tracker), null));
  /** @type {Record<string, (tracker: Tracker) => unknown>} */
  const columns = {
    Tracker: ({ id, retired }) => [trackerLink(id), " ", retired && badge("Retired", "off-duty")],
    Vehicle: (tracker) => tracker.vehicle ?? "–",
    Protocol: (tracker) => tracker.protocol ?? "–",
    "Last heard": (tracker) => ago(tracker.last_contact),
    ...(canChange && { Actions: actions }),
  };
  const trackers = listing(signal, {
    title: "Trackers",
    about:
      "The devices whose fixes are stored. A vehicle keeps its history when its tracker changes.",
    action: canChange && button("Add tracker", add, { icon: "plus" }),
    whenEmpty: ["No trackers yet. ", h("a", { href: "#/live" }, "See how to connect one.")],
    everyMs: REFRESH_MS,
    load: (own, cursor) => get("devices", { cursor }, own),
    columns,
  });
  fill(root, pendingList(signal).element, trackers.element, pendingList(signal, true).element);
}

function add() {
  const id = input("id", { required: true, maxlength: 128 });
  ask("Add tracker", field("Tracker id", id, "The text that it sends, usually its IMEI."), {
    verb: "Add",
    kind: "primary",
    /** @param {object} values */
    submit: (values) => post("devices", values),
  });
}

/** @param {Tracker} tracker */
function edit(tracker) {
  const zone = input("time_zone", { value: tracker.time_zone, placeholder: "UTC" });
  const fields = [
    field("Its time zone", zone, "Only if it sends local time. Like Europe/Belgrade or +08:00."),
    checkbox("ignore_checksum", "Accept frames with a wrong checksum", tracker.ignore_checksum),
    checkbox("retired", "Retired: refuse its fixes, and keep its history", tracker.retired),
  ];
  ask(`Edit ${tracker.id}`, fields, {
    verb: "Save",
    kind: "primary",
    /** @type {(values: object, changed: object) => Promise<unknown>} */
    submit: (_, changed) => patch(record("devices", tracker.id), changed),
  });
}
