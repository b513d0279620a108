// What a dispatcher can do about an alarm.

import { may, session } from "../core/session.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";
import { alarms } from "./open.js";
import { describe } from "./wording.js";

/**
 * Its words, as a link that finds the vehicle in Live.
 * @param {import("./open.js").Alert} alert
 */
export function alertLink(alert) {
  const vehicle = alert.vehicle ?? alert.device;
  if (!vehicle) return h("span", describe(alert));
  const href = `#/live?${new URLSearchParams({ vehicle })}`;
  const onclick = () => location.hash === href && dispatchEvent(new Event("hashchange"));
  return h("a", { href, onclick }, describe(alert));
}

/** @param {import("./open.js").Alarm} alarm */
export function acknowledgeButton(alarm) {
  async function acknowledge() {
    const first = await alarms.acknowledge(alarm);
    if (first !== session.user.name) toast(`${first} has already acknowledged it`);
  }
  const label = `Acknowledge: ${describe(alarm)}`;
  return may("dispatcher") && button("Acknowledge", acknowledge, { kind: "small", label });
}
