// One tracker: how it is doing, what it last said, what was refused, and its commands.

import { get, record } from "../core/api.js";
import { ago } from "../core/format.js";
import { may } from "../core/session.js";
import { badge, button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { commandList } from "./commands.js";
import { card, facts, frameList, lastFix, refusalTable } from "./parts.js";
import { editSecret, editSettings, editZone } from "./settings.js";

/**
 * @typedef {import("./settings.js").Tracker} Tracker
 * @typedef {object} Diagnosis
 * @property {keyof typeof CONDITIONS} condition
 * @property {string} summary
 * @property {string[]} advice
 * @property {string | null} suggested_zone
 * @property {boolean | null} takes_commands
 * @property {import("./parts.js").Frame[]} frames
 * @property {import("./parts.js").Refusal[]} refusals
 */

const REFRESH_MS = 3000;
export const CONDITIONS = {
  reporting: ["Reporting", "free"],
  "no-fixes": ["No position", "on-call"],
  refused: ["Refused", "on-call"],
  silent: ["Silent", "silent"],
  "never-heard": ["Never heard", "off-duty"],
};

/** @param {keyof typeof CONDITIONS} condition */
export const conditionBadge = (condition) =>
  badge(CONDITIONS[condition][0], CONDITIONS[condition][1]);

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {Record<string, string>} query
 */
export function openDevice(root, signal, { id = "" }) {
  const commands = may("dispatcher") ? commandList(signal, id) : null;
  const page = loaded(signal, {
    everyMs: REFRESH_MS,
    topics: ["newest_change"],
    async load(own) {
      /** @type {[Tracker, Diagnosis]} */
      const [tracker, diagnosis] = await Promise.all([
        get(record("devices", id), {}, own),
        get("diagnosis", { device: id }, own),
      ]);
      const from = tracker.last_fix;
      const fixes = from && (await get("positions", { device: id, from, limit: 1 }, own));
      return { tracker, diagnosis, fix: fixes?.items[0], heard: ago(tracker.last_contact) };
    },
    onClear: () => commands?.element.toggleAttribute("hidden", true),
    draw({ tracker, diagnosis, fix, heard }) {
      commands?.element.toggleAttribute("hidden", diagnosis.takes_commands === false);
      return h(
        "div.stack.loose",
        overview(tracker, diagnosis, heard),
        diagnosis.refusals.length > 0 && card("Refused", null, refusalTable(diagnosis.refusals)),
        fix && card("Last position", null, h("div.inset", lastFix(fix))),
        card("Last frames", null, frameList(diagnosis.frames)),
      );
    },
  });
  const back = h("a", { href: "#/fleet?tab=trackers" }, "All trackers");
  fill(root, h("div.page.device", h("div.stack.loose", back, page.element, commands?.element)));
}

/**
 * @param {Tracker} tracker
 * @param {Diagnosis} diagnosis
 * @param {string} heard
 */
function overview(tracker, { condition, summary, advice, suggested_zone }, heard) {
  const actions =
    may("dispatcher") &&
    h(
      "div.actions",
      button("Settings", () => editSettings(tracker)),
      button("Time zone", () => editZone(tracker, suggested_zone)),
      button("Secret", () => editSecret(tracker)),
    );
  const inputs = Object.entries(tracker.inputs ?? {}).map(([wire, name]) => `${wire}: ${name}`);
  return card(
    `Tracker ${tracker.id}`,
    actions,
    h(
      "div.inset.stack",
      h(
        "p",
        tracker.retired ? badge("Retired", "off-duty") : conditionBadge(condition),
        " ",
        summary,
      ),
      advice.map((text) => h("p.notice", text)),
      facts({
        Vehicle: tracker.vehicle,
        Protocol: tracker.protocol,
        "Last heard": heard,
        "Its time zone": tracker.time_zone ?? "UTC",
        "Its speeds": tracker.speed_unit && `In ${tracker.speed_unit}`,
        Checksum: tracker.ignore_checksum ? "Ignored" : null,
        "Text orders": tracker.text_orders ? null : "Off",
        Inputs: inputs.join(", ") || null,
        Secret: tracker.has_secret ? "Set" : "None",
      }),
    ),
  );
}
