// The list of vehicles, with filters. Rows are changed in place, so they keep focus and clicks.

import { ago, counted, nameOf } from "../core/format.js";
import { placeName } from "../core/sites.js";
import { fill, h, setText } from "../ui/dom.js";
import { STATES, disc, isMoving } from "../ui/states.js";
import { LOOKS, doing, lookOf, warningsOf } from "../ui/statuses.js";

const MOST_ROWS = 100;

export function createRoster({ onChoose, onFilter }) {
  const rows = new Map();
  let state = null;
  let selected = null;

  const chips = Object.keys(STATES).map((name) =>
    createChip(name, () => {
      state = state === name ? null : name;
      onFilter();
    }),
  );
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search vehicles",
    oninput: onFilter,
  });
  const list = h("ul.rows");
  const rest = h("p.muted.rest");

  /** Gives the vehicles that pass the filters. */
  function show(vehicles) {
    for (const chip of chips) chip.update(vehicles, state);
    const wanted = search.value.trim().toLowerCase();
    const passes = (each) =>
      (!state || each.state === state) &&
      [nameOf(each), each.vehicle, each.type].join("\n").toLowerCase().includes(wanted);
    // No filter hides an emergency.
    const found = [
      ...vehicles.filter((each) => each.emergency),
      ...vehicles.filter((each) => !each.emergency && passes(each)),
    ];
    const elements = found.slice(0, MOST_ROWS).map((vehicle) => {
      if (!rows.has(vehicle.vehicle))
        rows.set(
          vehicle.vehicle,
          createRow(() => onChoose(vehicle.vehicle)),
        );
      return rows.get(vehicle.vehicle).update(vehicle, vehicle.vehicle === selected);
    });
    if (
      elements.length !== list.children.length ||
      elements.some((each, at) => each !== list.children[at])
    ) {
      fill(list, elements);
    }
    const more = found.length - elements.length;
    setText(
      rest,
      more
        ? `${counted(more, "more vehicle")} on the map. Search to find one.`
        : found.length
          ? ""
          : "No vehicle matches.",
    );
    return found;
  }

  function select(callSign) {
    selected = callSign;
    onFilter();
  }

  const element = h(
    "section.roster",
    { "aria-label": "Vehicles" },
    h("header.heading", h("h2", "Vehicles"), search),
    h(
      "div.chips",
      { role: "group", "aria-label": "Show only" },
      chips.map((chip) => chip.element),
    ),
    list,
    rest,
  );
  return { element, show, select };
}

function createChip(state, onclick) {
  const count = h("b");
  const element = h(
    "button.chip",
    { type: "button", "data-tone": state, onclick },
    count,
    " ",
    h("span", STATES[state].label),
  );
  function update(vehicles, chosen) {
    const size = vehicles.filter((vehicle) => vehicle.state === state).length;
    setText(count, String(size));
    element.classList.toggle("none", size === 0);
    element.ariaPressed = String(state === chosen);
  }
  return { element, update };
}

function createRow(onclick) {
  const [sign, name, about, age] = [h("span"), h("b"), h("small"), h("span.aside")];
  const button = h(
    "button.row",
    { type: "button", onclick },
    sign,
    h("span.grow.lines", name, about),
    age,
  );
  const element = h("li", button);
  let drawn;
  function update(vehicle, isSelected) {
    const look = lookOf(vehicle);
    if (drawn !== look) fill(sign, disc(LOOKS[look].sign, LOOKS[look].tone));
    button.dataset.look = drawn = look;
    setText(name, vehicle.type ? `${nameOf(vehicle)} · ${vehicle.type}` : nameOf(vehicle));
    const amiss = [vehicle.emergency ?? [], warningsOf(vehicle).map(({ label }) => label)].flat();
    setText(about, [...amiss, doing(vehicle), ...details(vehicle)].join(" · "));
    setText(age, vehicle.time ? ago(vehicle.time) : vehicle.has_tracker ? "no fix" : "no tracker");
    button.ariaCurrent = isSelected ? "true" : null;
    return element;
  }
  return { update };
}

function details(vehicle) {
  const { order, state, call } = vehicle;
  if (call) return [`call ${call}`];
  if (state === "moving-up" && order && isMoving(vehicle)) return [`to ${placeName(order)}`];
  if (isMoving(vehicle)) return [`${Math.round(vehicle.speed_kmh)} km/h`];
  if (state === "free" && order?.status === "arrived") return [`at ${placeName(order)}`];
  return order && order.status !== "arrived" && state !== "off-duty"
    ? [`order ${order.waiting ? "waits" : order.status}`]
    : [];
}
