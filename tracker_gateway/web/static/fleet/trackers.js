// The trackers that are admitted.

import { get, post, record, remove } from "../core/api.js";
import { ago } from "../core/format.js";
import { may } from "../core/session.js";
import { REFUSAL_COLUMNS } from "../device/parts.js";
import { editSettings } from "../device/settings.js";
import { conditionBadge } from "../device/view.js";
import { badge, button, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { pendingList } from "./pending.js";

/** @typedef {import("../device/settings.js").Tracker} Tracker */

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
  const actions = (tracker) =>
    rowActions(
      may("admin") &&
        (tracker.retired || !tracker.last_contact) &&
        rowButton("Erase", tracker.id, () => erase(tracker), "danger"),
      rowButton("Edit", tracker.id, () => editSettings(tracker), null),
    );
  /** @type {Record<string, (tracker: Tracker) => unknown>} */
  const columns = {
    Tracker: ({ id, retired }) => [trackerLink(id), " ", retired && badge("Retired", "off-duty")],
    Vehicle: (tracker) => tracker.vehicle ?? "–",
    Protocol: (tracker) => tracker.protocol ?? "–",
    Condition: ({ condition, retired }) => (retired ? "–" : conditionBadge(condition)),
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
  const strays = listing(signal, {
    title: "Refused frames of unknown senders",
    about: "Frames that named no device, or none that is admitted.",
    everyMs: REFRESH_MS,
    load: (own) => get("refusals", {}, own),
    columns: REFUSAL_COLUMNS,
  });
  const lists = [pendingList(signal), trackers, pendingList(signal, true), strays];
  fill(
    root,
    lists.map((each) => each.element),
  );
}

/** @param {Tracker} tracker */
function erase({ id }) {
  const outcome = "All its fixes, stops, trips and events are deleted. This can't be undone.";
  const submit = () => remove(record("devices", id));
  ask(`Erase ${id}?`, h("p", outcome), { verb: "Erase", kind: "danger", submit });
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
