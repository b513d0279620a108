// The bell: how many alarms are open, the list of them, and what went before.

import { get, post } from "../core/api.js";
import { number } from "../core/format.js";
import { may, session } from "../core/session.js";
import { button, empty, iconButton } from "../ui/controls.js";
import { showDialog } from "../ui/dialogs.js";
import { fill, h, redrawing } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { toast } from "../ui/toasts.js";
import { acknowledgeButton, alertLink } from "./actions.js";
import { alarms, keyOf } from "./open.js";
import { sound } from "./sound.js";
import { alertDisc, when } from "./wording.js";

/**
 * @typedef {import("./open.js").Alarm} Alarm
 * @typedef {import("./open.js").Alert} Alert
 */

const EARLIER_AT_A_TIME = 20;

export function bell() {
  const count = h("span.count");
  const element = iconButton("alerts", "Alerts", showAlerts);
  element.append(count);
  /** @type {Set<string> | undefined} */
  let known;
  alarms.addEventListener("change", () => {
    fill(count, alarms.total > 99 ? "99+" : alarms.total || "");
    count.dataset.level = alarms.items[0]?.level;
    const warnings = alarms.items.filter((alarm) => alarm.level === "warning");
    announce(warnings.filter((alarm) => known && !known.has(keyOf(alarm))));
    known = new Set(warnings.map(keyOf));
  });
  alarms.addEventListener("deaf", () => {
    sound("warning");
    toast("New alarms can't be fetched just now. Rely on the radio.", "warning");
  });
  return element;
}

/** @param {Alarm[]} warnings */
function announce([first, ...others]) {
  if (!first) return;
  sound("warning");
  toast([alertLink(first), others.length > 0 && `, and ${others.length} more`], "warning");
}

function showAlerts() {
  const closing = new AbortController();
  const open = h("div.stack.tight");
  const draw = redrawing(open, openList);
  alarms.follow(() => draw(alarms.items, alarms.total), closing.signal);
  const dialog = showDialog("Alerts", open, h("h3", "Log"), log(closing.signal));
  dialog.addEventListener("close", () => closing.abort());
}

/**
 * @param {Alarm[]} items
 * @param {number} total
 */
function openList(items, total) {
  const others = items.filter((alarm) => alarm.level !== "emergency"); // those are in the bar
  if (!total) return empty("Nothing is open", "Alarms and warnings wait here to be acknowledged.");
  async function acknowledgeAll() {
    await post("alarms/acknowledge", { up_to: Math.max(...others.map((alarm) => alarm.id)) });
    await alarms.refresh();
  }
  const canClear = may("dispatcher") && others.length > 1;
  return [
    canClear && h("div.actions.end", button("Acknowledge all below", acknowledgeAll)),
    h(
      "ul.rows",
      { "aria-label": "Open" },
      others.map((alarm) => row(alarm, acknowledgeButton(alarm))),
    ),
    total > items.length && h("p.muted", `${number(total - items.length)} more are open.`),
  ];
}

/** @param {AbortSignal} signal */
function log(signal) {
  let limit = EARLIER_AT_A_TIME;
  function showMore() {
    limit = Math.min(5 * limit, 5000);
    return list.refresh();
  }
  const list = loaded(signal, {
    topics: ["newest_event", "newest_change"],
    /** @returns {Promise<{items: Alert[], next: string | null}>} */
    load: (own) => get("events", { kind: session.config.alert_kinds, limit }, own),
    draw: ({ items, next }) => [
      items.length
        ? h(
            "ul.rows",
            { "aria-label": "Log", tabindex: 0 },
            items.map((alert) => row(alert)),
          )
        : h("p.muted", "Alerts, arrivals and departures will be listed here."),
      next && h("div.more", button("Show more", showMore)),
    ],
  });
  return list.element;
}

/**
 * @param {Alert} alert
 * @param {unknown} [action]
 */
function row(alert, action) {
  const by = alert.acknowledged_by && ` · acknowledged by ${alert.acknowledged_by}`;
  return h(
    "li.row.alert",
    alertDisc(alert),
    h("span.grow", alertLink(alert), h("small", when(alert), by)),
    action,
  );
}
