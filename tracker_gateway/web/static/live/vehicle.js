// One vehicle: its newest fix, its order, and what a dispatcher can do with it.

import { alarms } from "../alarms/open.js";
import { describe, when } from "../alarms/wording.js";
import { patch, record } from "../core/api.js";
import { feed } from "../core/feed.js";
import { ago, compass, coordinates, nameOf } from "../core/format.js";
import { may } from "../core/session.js";
import { placeName } from "../core/sites.js";
import { clock } from "../core/time.js";
import { badge, button } from "../ui/controls.js";
import { h, redrawing, setText } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { isMoving, orderBadge } from "../ui/states.js";
import { doing, warningsOf } from "../ui/statuses.js";
import { toast } from "../ui/toasts.js";
import { heldFixesNotice } from "./held-fixes.js";
import { askStatus, nextStatusButtons } from "./status.js";

// A fact that the tracker does not report is left out.
const FACTS = {
  "Call sign": (vehicle) => vehicle.name && vehicle.vehicle,
  Type: (vehicle) => vehicle.type,
  Position: (vehicle) => (vehicle.lat == null ? "No fix yet" : coordinates(vehicle)),
  Speed: speed,
  "Last fix": (vehicle) => vehicle.time && ago(vehicle.time),
  "Last heard": (vehicle) => !isHeardWithFix(vehicle) && ago(vehicle.last_contact),
  Ignition: ({ ignition }) => ignition != null && (ignition ? "On" : "Off"),
  Battery: ({ battery_percent: level }) => level != null && `${Math.round(level)}%`,
  Tracker: (vehicle) => (vehicle.has_tracker ? vehicle.device : "None"),
};

function isHeardWithFix({ time, last_contact: contact }) {
  return Math.abs(Date.parse(contact) - Date.parse(time)) < 60_000;
}

function speed(vehicle) {
  if (vehicle.speed_kmh == null || vehicle.state === "silent") return null;
  if (!isMoving(vehicle)) return "Standing";
  return `${Math.round(vehicle.speed_kmh)} km/h${vehicle.course == null ? "" : `, heading ${compass(vehicle.course)}`}`;
}

const SOURCES = {
  reported: ({ status_time: time }) => `Reported at ${clock(time)}`,
  correction: () => "A dispatcher's correction",
  emergency: () => "Until its alarm is acknowledged",
  assumed: () => "Assumed: it has no post or base yet",
  track: () => "Judged from its track",
};

export function vehicleCard(callSign, signal, { onSend, onGone, onAsk, onCall }) {
  const [status, actions] = [h("div.stack.tight"), h("div.actions")];
  const facts = Object.entries(FACTS).map(([name, read]) => ({
    read,
    row: h("div", h("dt", name), h("dd")),
  }));
  const undo = changer(callSign, "Undo", { state: "auto" }, "is no longer corrected");
  const drawStatus = redrawing(status, (vehicle, label, source, place, emergencies) => [
    emergencies.map((alarm) => h("p.notice.error", h("b", describe(alarm)), ` · ${when(alarm)}`)),
    h(
      "div.actions",
      badge(label, vehicle.state),
      h("span.grow.aside", source),
      vehicle.state_source === "correction" && may("dispatcher") && undo,
    ),
    warningsOf(vehicle).map(({ advice }) => h("p.notice.warning", advice)),
    h(
      "div.actions",
      vehicle.call && button(`Call ${vehicle.call}`, () => onCall(vehicle.call), { kind: "small" }),
      nextStatusButtons(callSign, vehicle.status, vehicle.call),
    ),
    vehicle.order &&
      h(
        "p.order",
        h("span.grow", `Order ${vehicle.order.id}: wait at ${place}`),
        vehicle.order.waiting ? badge("After the call", "off-duty") : orderBadge(vehicle.order.status),
      ),
  ]);
  const drawActions = redrawing(actions, (state, onDuty, isLocated) => [
    may("dispatcher") && dispatching(callSign, state, onDuty, onSend),
    isLocated && button("Nearest to here", onAsk, { kind: "small" }),
    h(
      "a.button.small",
      { href: `#/history?${new URLSearchParams({ vehicle: callSign })}` },
      icon("history"),
      "History",
    ),
  ]);

  function update() {
    const vehicle = feed.vehicles.get(callSign);
    if (!vehicle) return onGone();
    const { state, state_source, status, call, order, warnings } = vehicle;
    drawStatus(
      { state, state_source, status, call, order, warnings },
      doing(vehicle),
      SOURCES[state_source]?.(vehicle),
      order && placeName(order),
      alarms.emergencies.filter((alarm) => alarm.vehicle === callSign),
    );
    drawActions(state_source === "emergency" ? null : state, vehicle.on_duty, vehicle.lat != null);
    for (const { read, row } of facts) {
      const text = read(vehicle);
      row.hidden = !text;
      setText(row.lastChild, text || "");
    }
  }

  feed.follow("vehicles", update, signal);
  const first = feed.vehicles.get(callSign);
  return h(
    "div.stack",
    status,
    first.has_tracker && !isHeardWithFix(first) && heldFixesNotice(first, signal),
    h(
      "dl.facts",
      facts.map(({ row }) => row),
    ),
    actions,
  );
}

function changer(callSign, text, values, outcome) {
  const apply = async () =>
    toast(`${nameOf(await patch(record("vehicles", callSign), values))} ${outcome}`);
  return button(text, apply, { kind: "small" });
}

function dispatching(callSign, state, onDuty, onSend) {
  const change = (...terms) => changer(callSign, ...terms);
  if (!onDuty) return change("Put on duty", { on_duty: true }, "is on duty");
  return [
    button("Send to…", () => onSend(feed.vehicles.get(callSign)), {
      kind: "primary.small",
      icon: "place",
    }),
    button("Status…", () => askStatus(feed.vehicles.get(callSign)), { kind: "small" }),
    state === "on-call" && change("Mark free", { state: "free" }, "is marked free"),
    ["free", "moving-up"].includes(state) &&
      change("Mark on a call", { state: "on-call" }, "is marked as on a call"),
    change("Take off duty", { on_duty: false }, "is off duty"),
  ];
}
