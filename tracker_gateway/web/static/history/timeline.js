// The day's trips and stops as a list, and their totals.

import { duration, length, number } from "../core/format.js";
import { clock, date, dateAndClock } from "../core/time.js";
import * as L from "../map/leaflet.js";
import { streetOf } from "../map/streets.js";
import { empty, figures } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { disc } from "../ui/states.js";
import { spanAt } from "./day.js";
import { beginningOf } from "./responses.js";

export const SPANS = {
  trip: { label: "Trip", sign: "onward", tone: "moving-up" },
  call: { label: "Call", sign: "plus", tone: "on-call" },
  hospital: { label: "Hospital", sign: "hospital", tone: "silent" },
  standby: { label: "Standby", sign: "standby", tone: "free" },
  garage: { label: "Garage", sign: "garage", tone: "off-duty" },
  other: { label: "Stop", sign: "minus", tone: "off-duty" },
};

export const spanDisc = ({ kind }) => disc(SPANS[kind].sign, SPANS[kind].tone);

/** A trip or call counts for the day on which it began. */
export function totals({ spans, responses, start }) {
  const begun = (kind) => spans.filter((span) => span.kind === kind && !span.beganEarlier);
  const sum = (name) => begun("trip").reduce((total, trip) => total + trip[name], 0);
  return figures(
    ["Distance", length(sum("distance_m"))],
    ["Driving", duration(sum("duration_s"))],
    ["Responses", number(responses.filter((each) => Date.parse(beginningOf(each)) >= start).length)],
  );
}

export function createTimeline(day, onChoose) {
  const rows = new Map(
    day.spans.map((span) => [span, row(span, day.places, () => onChoose(span))]),
  );
  let marked;
  function mark(time) {
    const current = rows.get(spanAt(day, time));
    if (current === marked) return;
    if (marked) marked.ariaCurrent = null;
    if (current) current.ariaCurrent = "true";
    marked = current;
  }
  const element = rows.size
    ? h(
        "ol.rows.timeline",
        [...rows.values()].map((each) => h("li", each)),
      )
    : empty("No trips or stops yet", "They are found shortly after the fixes arrive.");
  return { element, mark };
}

function row(span, places, onclick) {
  return h(
    "button.row",
    { type: "button", onclick },
    h("time", clock(span.start)),
    spanDisc(span),
    h(
      "span.grow.lines",
      h("b", SPANS[span.kind].label),
      h("small", details(span, places)),
      span.beganEarlier && h("small.overhang", `Continues from ${date(span.start)}`),
      span.endsLater && h("small.overhang", `Continues until ${dateAndClock(span.end)}`),
    ),
    h("span.aside", duration((span.end - span.start) / 1000), span.open && " so far"),
  );
}

function details(span, places) {
  if (span.kind === "trip") {
    return `${length(span.distance_m)} · ${span.has_gap ? "with a gap in its fixes" : `top ${number(span.top_speed_kmh)} km/h`}`;
  }
  const name = places.find((place) => L.latLng(place).distanceTo(span) <= place.radius_m)?.name;
  return name && name !== SPANS[span.kind].label ? name : streetOf(span);
}
