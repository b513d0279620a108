// The trackers that call and are refused: unknown ones, and retired ones.

import { get, patch, post, record } from "../core/api.js";
import { feed } from "../core/feed.js";
import { ago, nameOf } from "../core/format.js";
import { may } from "../core/session.js";
import { zoneField } from "../device/settings.js";
import { badge, field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { toast } from "../ui/toasts.js";

/**
 * @typedef {object} Pending
 * @property {string} id
 * @property {string} protocol
 * @property {string} address
 * @property {string} last_seen
 * @property {boolean} retired
 * @property {string | null} suggested_zone
 */

const REFRESH_MS = 15_000;

/**
 * @param {AbortSignal} signal
 * @param {boolean} [dismissed] List those that were dismissed instead.
 */
export function pendingList(signal, dismissed = false) {
  /** @param {Pending} tracker */
  async function dismiss({ id }) {
    await post("pending-devices/dismiss", { device: id });
    toast(`${id} is dismissed. It stays refused, and is listed under Trackers.`);
    await list.refresh();
  }

  /** @param {Pending} tracker */
  const actions = (tracker) =>
    rowActions(
      !dismissed && rowButton("Dismiss", tracker.id, () => dismiss(tracker), null),
      rowButton("Approve", tracker.id, () => approve(tracker), dismissed ? null : "primary"),
    );

  /** @type {Record<string, (tracker: Pending) => unknown>} */
  const columns = {
    Tracker: ({ id, retired }) => [h("b", id), " ", retired && badge("Retired", "off-duty")],
    Protocol: (tracker) => tracker.protocol,
    From: (tracker) => tracker.address,
    "Last heard": (tracker) => ago(tracker.last_seen),
    ...(may("dispatcher") && { Actions: actions }),
  };
  const list = listing(signal, {
    title: dismissed ? "Dismissed" : "Waiting for approval",
    about: dismissed
      ? "Someone said that these are not ours. Nothing of theirs is stored."
      : "Unknown or retired trackers that have called. Nothing of theirs is stored until they are approved.",
    topics: ["pending_devices", "newest_change"],
    everyMs: REFRESH_MS,
    load: (own, cursor) => get("pending-devices", { dismissed, retired: true, cursor }, own),
    columns,
  });
  return list;
}

/** @param {Pending} tracker */
function approve({ id, retired, suggested_zone }) {
  const name = field("Name", input("name", { maxlength: 128, placeholder: "Ambulance 1" }));
  const vehicles = feed.sorted.map((each) => [each.vehicle, nameOf(each)]);
  const choice = select("vehicle", [["", "A new vehicle"], ...vehicles], "", {
    onchange: () => name.toggleAttribute("hidden", choice.value !== ""),
  });
  const hint = "If it replaces a broken tracker, choose that vehicle, which keeps its history.";
  const content = [
    h("p", "Fixes from ", h("b", id), " will be stored from now on."),
    !retired && [vehicles.length > 0 && field("It is in", choice, hint), name],
    !retired && zoneField(null, suggested_zone),
  ];
  ask("Approve tracker", content, {
    verb: "Approve",
    kind: "primary",
    /** @param {{vehicle?: string, name?: string, time_zone?: string}} values */
    async submit({ vehicle, name: given, time_zone }) {
      if (retired) await patch(record("devices", id), { retired: false });
      else if (!vehicle) await post("devices", { id, name: given, time_zone });
      else {
        await post(`${record("vehicles", vehicle)}/fittings`, { device: id });
        if (time_zone) await patch(record("devices", id), { time_zone });
      }
      toast(vehicle ? `${id} now reports for ${vehicle}` : `${given || id} has joined the fleet`);
    },
  });
}
