// The free vehicles that can reach a point soonest.

import { request } from "../core/api.js";
import { feed } from "../core/feed.js";
import { length, nameOf, travel } from "../core/format.js";
import { way } from "../map/ways.js";
import { button, empty, select } from "../ui/controls.js";
import { h, redrawing } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { STATES, stateDisc } from "../ui/states.js";

const REFRESH_MS = 5000;
const PATIENCE_MS = 20_000; // a ranking that is older than this must not pass for live

export function nearestList({ lat, lon }, signal, { showVehicle, showWays }, onSend) {
  const types = [...new Set(feed.sorted.flatMap((vehicle) => vehicle.type ?? []))].sort();
  const type = select("type", [["", "Any type"], ...types.map((each) => [each, each])], "", {
    "aria-label": "Type of vehicle",
    hidden: types.length < 2,
    onchange: () => ranking.restart(),
  });
  const row = ({ vehicle, name, state, about, drive }) =>
    h(
      "li.ranked",
      h(
        "button.row",
        { type: "button", onclick: () => showVehicle(vehicle) },
        stateDisc(state),
        h("span.grow.lines", h("b", name), h("small", about)),
        h("b", drive),
      ),
      onSend &&
        button("Send", () => onSend({ vehicle, name }), {
          kind: "primary.small",
          label: `Send: ${name}`,
        }),
    );
  const list = h("div.stack.tight");
  const drawList = redrawing(list, (rows, estimated) => [
    estimated &&
      h("p.notice.warning", "Road times are not available. These are straight-line estimates."),
    rows.length ? h("ol.rows", rows.map(row)) : empty("No vehicle is free"),
  ]);

  const ranking = loaded(signal, {
    everyMs: REFRESH_MS,
    topics: ["newest_change"],
    perishable: true,
    load(own) {
      const query = new URLSearchParams({ lat, lon, ...(type.value && { type: type.value }) });
      return request("GET", `/api/v1/nearest?${query}`, { signal: own, patience: PATIENCE_MS });
    },
    draw({ items, estimated }) {
      drawList(items.map(inWords), estimated);
      showWays(items.map((each, rank) => way(each, { lat, lon }, rank ? "near" : "nearest")));
      return list;
    },
    onClear: () => showWays([]),
  });
  return [type, ranking.element];
}

function inWords(vehicle) {
  const about = [vehicle.type, STATES[vehicle.state].label, length(vehicle.distance_m)];
  return {
    vehicle: vehicle.vehicle,
    name: nameOf(vehicle),
    state: vehicle.state,
    about: about.filter(Boolean).join(" · "),
    drive: vehicle.travel_s == null ? "no road" : travel(vehicle.travel_s, "s"),
  };
}
