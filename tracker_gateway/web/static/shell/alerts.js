// The bell: recent alerts, how many urgent ones are new, and a lasting message for each alarm.

import { get } from "../core/api.js";
import { feed } from "../core/feed.js";
import { nameOf } from "../core/format.js";
import { session } from "../core/session.js";
import { inTurn } from "../core/tasks.js";
import { clock, dateAndClock, now } from "../core/time.js";
import { empty, iconButton } from "../ui/controls.js";
import { showDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { disc } from "../ui/states.js";
import { toast } from "../ui/toasts.js";

const SEEN = "newest-alert-seen";
const MOST = 50;
const NEW_FOR_MS = 86_400_000;
const URGENT = ["alarm", "silent", "plan-failed"];
const KINDS = {
  alarm: ["alerts", "on-call", (alert) => `Alarm from ${nameOf(alert)}: ${alert.detail}`],
  silent: ["unknown", "silent", (alert) => `${nameOf(alert)} fell silent`],
  "plan-failed": ["plan", "silent", (alert) => `The scheduled plan failed: ${alert.detail}`],
  enter: ["place", "off-duty", (alert) => `${nameOf(alert)} entered ${alert.detail}`],
  leave: ["onward", "off-duty", (alert) => `${nameOf(alert)} left ${alert.detail}`],
};

const describe = (alert) => KINDS[alert.kind][2](alert);
const recent = async (kind) => (await get("events", { kind, limit: MOST })).items;

export function alertsButton() {
  const count = h("span.count");
  const announced = new Set();

  async function look() {
    const seen = Number(localStorage.getItem(SEEN));
    const isNew = (alert) => alert.id > seen && Date.parse(alert.time) > now() - NEW_FOR_MS;
    const unseen = (await recent(URGENT)).filter(isNew);
    fill(count, unseen.length || "");
    for (const alert of unseen.reverse()) {
      if (alert.kind !== "alarm" || announced.has(alert.id)) continue;
      announced.add(alert.id);
      toast(`${clock(alert.time)} · ${describe(alert)}`, "error");
    }
  }

  async function open() {
    // Asked for apart, so that comings and goings can't crowd out an alarm.
    const routine = session.config.alert_kinds.filter((kind) => !URGENT.includes(kind));
    const [urgent, others] = await Promise.all([recent(URGENT), recent(routine)]);
    localStorage.setItem(SEEN, Math.max(0, ...urgent.map((alert) => alert.id)));
    fill(count);
    showDialog(
      "Alerts",
      urgent.length
        ? list(urgent)
        : empty("Nothing urgent", "Alarms, silent trackers and failed plans appear here."),
      others.length > 0 && [h("h3", "Arrivals and departures"), list(others)],
    );
  }

  feed.follow("newest_event", inTurn(look));
  const bell = iconButton("alerts", "Alerts", open);
  bell.append(count);
  return bell;
}

function list(alerts) {
  const row = (alert) => {
    const [sign, tone] = KINDS[alert.kind];
    return h(
      "li.row",
      disc(sign, tone),
      h("span.grow", describe(alert)),
      h("time.aside", dateAndClock(alert.time)),
    );
  };
  return h("ul.rows", alerts.map(row));
}
