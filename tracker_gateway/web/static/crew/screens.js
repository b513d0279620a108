// What the crew sees: the call or the place to wait, the way there, and large buttons.

import { coordinates } from "../core/format.js";
import { clock, dateAndClock } from "../core/time.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { STATUSES } from "../ui/statuses.js";

/**
 * @typedef {import("../core/records.js").Point} Point
 * @typedef {import("../core/records.js").Order} Order
 * @typedef {Order & {issued_at: string, confirmed_at: string | null, at_place: boolean}} CrewOrder
 * @typedef {object} Told
 * @property {string} id
 * @property {string} received
 * @property {string | null} priority
 * @property {string} [place]
 * @property {boolean} [cancelled]
 * @typedef {object} CrewPage
 * @property {string} vehicle
 * @property {string} state
 * @property {string | null} status
 * @property {string[]} next_statuses
 * @property {(Point & Told) | null} call
 * @property {CrewOrder | null} order
 * @typedef {(path: string, body: object) => Promise<void>} Send
 */

const AWAY = ["on-break", "out-of-service"];

/** @param {string | null} status */
const isOnTheWay = (status) => status === "dispatched" || status === "en-route";

/** @param {Point} point */
function navigateLink({ lat, lon }) {
  const to = `${lat.toFixed(6)},${lon.toFixed(6)}`;
  const knowsNoGeoLinks = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const href = knowsNoGeoLinks ? `https://maps.apple.com/?daddr=${to}` : `geo:${to}?q=${to}`;
  return h("a.button.outlined", { href, rel: "noreferrer" }, icon("navigate"), "Navigate");
}

/** @type {(sign: string, tone: string, ...lines: unknown[]) => unknown} */
const middle = (sign, tone, ...lines) =>
  h("section", h("span.pin", { "data-tone": tone }, icon(sign)), lines);

/**
 * @param {Point & Told} call
 * @param {string | null} status
 */
function callScreen(call, status) {
  const facts = `Call ${call.id} · received ${clock(call.received)}`;
  if (call.cancelled)
    return middle("close", "silent", h("h2", "The call is cancelled"), h("p.muted", facts));
  return [
    middle(
      "plus",
      "on-call",
      h("h2", call.priority ? `Priority ${call.priority} call` : "Call"),
      call.place && h("p.where", call.place),
      h("p", coordinates(call)),
      h("p.muted", facts),
    ),
    isOnTheWay(status) && navigateLink(call),
  ];
}

/**
 * @param {CrewOrder} order
 * @param {Send} send
 */
function orderScreen(order, send) {
  const confirm = () => send("/phone/confirm", { order: order.id });
  const isKnown = order.confirmed_at || order.status === "arrived";
  const done = order.at_place ? "You have arrived" : isKnown && "Confirmed";
  return [
    middle(
      "place",
      "moving-up",
      h("p.muted", order.spare ? "The plan has no post for you. Wait at" : "Wait at"),
      h("h2", order.place || coordinates(order)),
      order.place && h("p", coordinates(order)),
      h("p.muted", `Order ${order.id} · ${dateAndClock(order.issued_at)}`),
    ),
    !order.at_place && navigateLink(order),
    done
      ? h("p.done", icon("check"), done)
      : button("Confirm", confirm, { kind: "primary", icon: "check" }),
  ];
}

/**
 * @param {CrewPage} page
 * @param {Send} send
 */
function mainScreen({ state, status, call, order }, send) {
  /** @type {(sign: string, tone: string, title: string, hint: unknown) => unknown} */
  const plain = (sign, tone, title, hint) => middle(sign, tone, h("h2", title), h("p.muted", hint));
  const afterwards = order && `Afterwards, wait at ${order.place || coordinates(order)}.`;
  if (call) return callScreen(call, status);
  if (status && AWAY.includes(status))
    return plain("pause", "off-duty", STATUSES[status].label, afterwards);
  if (state === "off-duty")
    return plain("minus", "off-duty", "Off duty", "Your dispatcher can put you on duty.");
  if (order?.waiting) return plain("plus", "on-call", "On a call", afterwards);
  if (order) return orderScreen(order, send);
  const hint = "Keep this page open. Your calls and your place will appear here.";
  return plain("check", "free", "No order yet", hint);
}

/**
 * @param {CrewPage} page
 * @param {Send} send
 */
export function crewScreen(page, send) {
  const { vehicle, status, call } = page;
  /** @param {string} next */
  function report(next) {
    const submit = () => send("/phone/status", { status: next, call: call?.id });
    if (next !== "available" || !isOnTheWay(status) || call?.cancelled) return submit();
    const outcome = h(
      "p",
      "You have not reported that you are on scene. This ends your part in it.",
    );
    return ask("Leave this call?", outcome, { verb: "Leave it", dismissal: "Stay on it", submit });
  }
  /** @type {(next: string, kind?: string) => unknown} */
  const statusButton = (next, kind) => button(STATUSES[next].label, () => report(next), { kind });
  const isIdle = !status || status === "available";
  const [first, ...others] = page.next_statuses;
  return [
    h(
      "header",
      h("img", { src: "/static/logo.svg", alt: "" }),
      h("h1.grow", vehicle),
      status && h("b.status", STATUSES[status].label),
    ),
    mainScreen(page, send),
    isIdle
      ? h(
          "div.aside-statuses",
          page.next_statuses.map((next) => statusButton(next)),
        )
      : [
          first && statusButton(first, "primary"),
          h(
            "div.aside-statuses",
            others.map((next) => statusButton(next)),
          ),
        ],
  ];
}

export const endedScreen = () =>
  h(
    "section",
    h("h1", "This link no longer works"),
    h("p.muted", "Ask your dispatcher for a new one."),
  );
