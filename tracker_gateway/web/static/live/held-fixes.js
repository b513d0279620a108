// Says so if a vehicle's fixes arrive but are held in quarantine, and what to do about it.

import { get } from "../core/api.js";
import { h } from "../ui/dom.js";
import { heldBecause } from "../ui/held.js";
import { loaded } from "../ui/loading.js";

/**
 * @param {import("../core/records.js").Vehicle} vehicle
 * @param {AbortSignal} signal
 */
export function heldFixesNotice({ device }, signal) {
  return loaded(signal, {
    topics: ["newest_change"],
    /** @returns {Promise<import("../ui/held.js").Held | undefined>} */
    load: async (own) => (await get("quarantine/devices", { device }, own)).items[0],
    draw: (held) => held && h("p.notice.warning", heldBecause(held)),
  }).element;
}
