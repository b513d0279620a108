// The late calls on a map and in a list. Each opens its response in History.

import { counted, number } from "../core/format.js";
import { dateAndClock, dayOf } from "../core/time.js";
import { addDots } from "../map/dots.js";
import { createMap, fit } from "../map/map.js";
import { button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { minutes } from "./figures.js";

/** @import {LateCall, Report} from "./figures.js" */

const ROWS_AT_A_TIME = 50;
const REACH_PX = 14;

/** @param {LateCall} late */
function historyLink({ vehicle, call, received }) {
  return `#/history?${new URLSearchParams({ vehicle, day: dayOf(received), call })}`;
}

/** @param {AbortSignal} signal */
export function lateCalls(signal) {
  const stage = h("div.stage");
  const about = h("p.muted");
  const list = h("div.late-list");
  const heading = h("header.heading", h("div", h("h2", "Late calls"), about));
  const body = h("div.late-calls", stage, list);
  const element = h("section.card", { "aria-label": "Late calls" }, heading, body);
  /** @type {LateCall[]} */
  let calls = [];
  /** @type {ReturnType<typeof openMap> | undefined} */
  let draw;

  // A map can't measure itself until it is in the page.
  function openMap() {
    const map = createMap(stage, signal, () => calls);
    const showDots = addDots(map, signal, "uncovered");
    map.on("click", ({ containerPoint }) => {
      /** @param {LateCall} late */
      const away = (late) =>
        map.latLngToContainerPoint([late.lat, late.lon]).distanceTo(containerPoint);
      const [nearest] = calls
        .filter((late) => away(late) <= REACH_PX)
        .sort((a, b) => away(a) - away(b));
      if (nearest) location.hash = historyLink(nearest);
    });
    return () => {
      showDots(calls.map(({ lat, lon }) => ({ lat, lon, weight: 1 })));
      fit(map, calls);
    };
  }

  /**
   * @param {Report} report
   * @param {number} most
   */
  function drawList(report, most) {
    const causes = new Map(report.causes.map(({ key, label }) => [key, label]));
    const rows = calls.slice(0, most).map((late) => {
      const who = [late.vehicle, late.priority && `priority ${late.priority}`].filter(Boolean);
      const lines = h(
        "span.grow.lines",
        h("span", `${dateAndClock(late.received)} · ${who.join(", ")}`),
        h("small", causes.get(late.cause)),
      );
      return h(
        "li",
        h("a.row", { href: historyLink(late) }, lines, h("b", minutes(late.response_s))),
      );
    });
    const more = button("Show more", () => drawList(report, most + 4 * ROWS_AT_A_TIME));
    fill(list, h("ul", rows), calls.length > most && h("div.more", more));
  }

  /** @param {Report} report */
  function show(report) {
    calls = report.late_calls;
    const extent =
      calls.length < report.late
        ? `The ${number(calls.length)} most overdue of ${number(report.late)}; the download has all.`
        : `${counted(report.late, "call")}, the most overdue first.`;
    fill(about, `${extent} Choose one to see its response.`);
    drawList(report, ROWS_AT_A_TIME);
    requestAnimationFrame(() => {
      if (signal.aborted || !element.isConnected) return;
      draw ??= openMap();
      draw();
    });
    return element;
  }

  return show;
}
