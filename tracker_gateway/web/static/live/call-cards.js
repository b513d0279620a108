// The cards with which a dispatcher takes a call and works it.

import { patch, post, record } from "../core/api.js";
import { feed } from "../core/feed.js";
import { nameOf } from "../core/format.js";
import { may } from "../core/session.js";
import { clockWithSeconds } from "../core/time.js";
import { streetOf } from "../map/streets.js";
import { button, field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h, redrawing } from "../ui/dom.js";
import { doing, STATUSES } from "../ui/statuses.js";
import { toast } from "../ui/toasts.js";
import { callClock, tickClocks, underWay, vehicleName } from "./calls.js";
import { nearestList } from "./nearest.js";
import { nextStatusButtons } from "./status.js";

/**
 * @typedef {import("../core/records.js").Call} Call
 * @typedef {import("../core/records.js").Point} Point
 * @typedef {import("../core/records.js").Vehicle} Vehicle
 * @typedef {object} Inspector
 * @property {(callSign: string) => void} showVehicle
 * @property {(call: Call) => void} showCall
 * @property {(ways: unknown[]) => void} showWays
 */

/**
 * A point of the map: who is nearest, and a way to make it a call.
 * @param {Point} point
 * @param {AbortSignal} signal
 * @param {Inspector} inspector
 */
export function pointCard(point, signal, inspector) {
  const priority = input("priority", { maxlength: 32, placeholder: "Optional" });
  let isTaking = false; // two quick presses on different rows must not make two calls

  /** @param {Vehicle} [vehicle] */
  async function take(vehicle) {
    if (isTaking) return;
    isTaking = true;
    const given = { priority: priority.value.trim() || undefined, vehicle: vehicle?.vehicle };
    const call = await post("calls", { ...point, ...given }).finally(() => {
      isTaking = false;
    });
    toast(vehicle ? `${nameOf(vehicle)} is sent to call ${call.id}` : `Call ${call.id} is waiting`);
    if (!signal.aborted) inspector.showCall(call);
  }

  const canTake = may("dispatcher");
  return h(
    "div.stack.tight",
    h("p.muted", "To ", streetOf(point)),
    canTake && field("Priority of the call", priority),
    nearestList(point, signal, inspector, canTake && take),
    canTake && button("Take the call, and send later", () => take(), { kind: "small" }),
  );
}

/**
 * @param {Call} first As it is known now; the live stream may not have it yet.
 * @param {AbortSignal} signal
 * @param {Inspector} inspector
 */
export function callCard(first, signal, inspector) {
  const { id } = first;
  const card = h("div.stack.tight");
  let wasOpen = false;
  let wantsMore = false;
  /** @type {AbortController | undefined} */
  let ranking;

  /** @param {Vehicle} vehicle */
  async function send(vehicle) {
    await post(`${record("calls", id)}/dispatch`, { vehicle: vehicle.vehicle });
    toast(`${nameOf(vehicle)} is sent to call ${id}`);
    wantsMore = false;
    update();
  }

  function offerMore() {
    wantsMore = true;
    update();
  }

  /** @param {Call["responses"][number]} response */
  const row = ({ vehicle, status }) =>
    h(
      "li.response",
      h("span.grow", h("b", vehicleName(vehicle)), h("small.muted", STATUSES[status].label)),
      h("div.actions.end", nextStatusButtons(vehicle, status, id)),
    );

  /** @type {(call: Call | null, ranks: boolean) => unknown} */
  function content(call, ranks) {
    ranking?.abort();
    ranking = new AbortController();
    inspector.showWays([]);
    if (!call) {
      const href = `#/history?${new URLSearchParams({ call: id })}`;
      return h("p", "This call has ended. ", h("a", { href }, "See it in History"), ".");
    }
    const own = AbortSignal.any([signal, ranking.signal]);
    return [
      h("p.heading", h("span.muted", facts(call)), callClock(id)),
      underWay(call).length > 0 && h("ul.stack.tight", underWay(call).map(row)),
      ranks && h("h3", "Nearest free vehicles"),
      ranks && nearestList(call, own, inspector, may("dispatcher") && send),
      may("dispatcher") &&
        h(
          "div.actions",
          !ranks && button("Send another", offerMore, { kind: "small" }),
          ranks && button("Other vehicle…", () => askVehicle(id, send), { kind: "small" }),
          button("Priority…", () => askPriority(call), { kind: "small" }),
          button("Cancel call", () => askToCancel(call), { kind: "small.danger" }),
        ),
    ];
  }

  const draw = redrawing(card, content);
  function update() {
    const call = feed.calls.get(id) ?? (wasOpen ? null : first);
    wasOpen ||= feed.calls.has(id);
    draw(call, wantsMore || (call !== null && underWay(call).length === 0));
    queueMicrotask(tickClocks);
  }

  feed.follow("vehicles", update, signal);
  return card;
}

/** @param {Call} call */
const facts = (call) => [
  `Received ${clockWithSeconds(call.received)}`,
  call.priority && ` · priority ${call.priority}`,
  h("small", call.district && `${call.district} · `, streetOf(call)),
];

/**
 * For one that is not ranked, such as a vehicle with no tracker.
 * @param {string} id Of the call.
 * @param {(vehicle: Vehicle) => Promise<void>} send
 */
function askVehicle(id, send) {
  /** @type {Vehicle[]} */
  const fleet = feed.sorted.filter((each) => each.on_duty && !each.call);
  const options = fleet.map((each) => [each.vehicle, `${nameOf(each)} · ${doing(each)}`]);
  const choice = select("vehicle", [["", "Choose one"], ...options], "", { required: true });
  ask(`Send a vehicle to call ${id}`, field("Vehicle", choice), {
    verb: "Send",
    submit: () => send(fleet[choice.selectedIndex - 1]),
  });
}

/** @param {Call} call */
function askPriority({ id, priority }) {
  ask(`Call ${id}`, field("Priority", input("priority", { value: priority, maxlength: 32 })), {
    verb: "Save",
    kind: "primary",
    /** @type {(values: object, changed: object) => Promise<unknown>} */
    submit: (_, changed) => patch(record("calls", id), changed),
  });
}

/** @param {Call} call */
function askToCancel(call) {
  const outcome = underWay(call).length
    ? "Its crews are told. Each stays busy until it reports that it is available."
    : "It leaves the map, and stays in the records as cancelled.";
  ask(`Cancel call ${call.id}?`, h("p", outcome), {
    verb: "Cancel the call",
    dismissal: "Keep it",
    kind: "danger",
    submit: () => patch(record("calls", call.id), { cancelled: true }),
  });
}
