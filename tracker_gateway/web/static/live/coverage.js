// How much demand the free vehicles can reach now, and the advice on moving up.

import { post, request } from "../core/api.js";
import { feed } from "../core/feed.js";
import { nameOf, percent, travel } from "../core/format.js";
import { may } from "../core/session.js";
import { placeName } from "../core/sites.js";
import { layerSlot } from "../map/map.js";
import { way } from "../map/ways.js";
import { button } from "../ui/controls.js";
import { h, redrawing } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { toast } from "../ui/toasts.js";

const REFRESH_MS = 5000;
const DEMANDS = { calls: "the reported calls", stops: "the calls inferred from stops" };
const PATIENCE_MS = 45_000;

/** `replaces` is the order that the dispatcher saw. The gateway refuses if it has another by now. */
export async function sendOrder(vehicle, { lat, lon, place }, replaces = null) {
  await post("orders", { vehicle: vehicle.vehicle, lat, lon, place, replaces });
  toast(`${nameOf(vehicle)} is ordered to ${placeName({ lat, lon, place })}`);
}

export function coveragePanel(map, signal, showUncovered) {
  const [summary, advice] = [h("div"), h("div")];
  const both = h("div", summary, advice);
  const showWays = layerSlot(map);
  const drawSummary = redrawing(summary, describe);
  const drawAdvice = redrawing(advice, (moves) => moves.length > 0 && adviceList(moves, refresh));

  const { element, refresh } = loaded(signal, {
    everyMs: REFRESH_MS,
    perishable: true, // old advice is worse than none
    waitingText: "Working out the coverage…",
    async load(own) {
      const orders = new Map(feed.sorted.map((each) => [each.vehicle, each.order?.id]));
      const coverage = await request("GET", "/api/v1/coverage", {
        signal: own,
        patience: PATIENCE_MS,
      });
      const moves = coverage.moves.map((move) => ({ ...move, replaces: orders.get(move.vehicle) }));
      return { ...coverage, moves };
    },
    draw({ uncovered, moves, ...shares }) {
      drawSummary(shares);
      drawAdvice(moves.map(inWords));
      showUncovered(uncovered);
      showWays(moves.map(advisedWay));
      return both;
    },
    onClear() {
      showUncovered([]);
      showWays();
    },
  });
  return h("section", { "aria-label": "Coverage" }, element);
}

function describe({ covered, expected, within, unit, estimated, demand_source: source }) {
  if (covered == null) {
    const why = "It appears once some calls are reported, or show in the vehicles' tracks.";
    return [h("h2", "Coverage"), h("p.muted", why)];
  }
  const bar = h("i");
  bar.style.width = percent(covered);
  return [
    h(
      "p.headline",
      h("b", percent(covered)),
      h("span", `of demand is within ${travel(within, unit)} of a free vehicle`),
    ),
    h("div.meter", bar),
    h("small.muted", `${percent(expected)} allowing for the chance that it is busy`),
    h("small.muted", `Demand is ${DEMANDS[source]}.`),
    estimated &&
      h("p.notice.warning", "Road times are not available. This is a straight-line estimate."),
  ];
}

function inWords({ gain, travel_s: seconds, ...move }) {
  return {
    ...move,
    to: placeName(move),
    worth: `+${percent(gain)} coverage · ${travel(seconds, "s")} drive`,
  };
}

function advisedWay(move) {
  const vehicle = feed.vehicles.get(move.vehicle);
  return vehicle?.lat != null && way(vehicle, move, "advised");
}

function adviceList(moves, refresh) {
  const row = (move) => {
    const accept = () => sendOrder(move, move, move.replaces).finally(refresh);
    return h(
      "li.row",
      h("span.grow", h("b", nameOf(move)), ` to ${move.to}`, h("small", move.worth)),
      may("dispatcher") &&
        button("Accept", accept, { kind: "primary.small", label: `Accept: ${nameOf(move)}` }),
    );
  };
  return h("div.advice", h("h2", "Move up"), h("ul.rows", moves.map(row)));
}
