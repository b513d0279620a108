// A plan on the map: its demand, its regions, and sites that can be dragged.

import { get } from "../core/api.js";
import { coordinates } from "../core/format.js";
import { patiently } from "../core/recovery.js";
import { newestOnly } from "../core/tasks.js";
import { addDots } from "../map/dots.js";
import * as L from "../map/leaflet.js";
import { addLegend, createMap, fit, layerSlot, marker } from "../map/map.js";
import { placeLayers } from "../map/places.js";
import { h } from "../ui/dom.js";
import { historyOf } from "./question.js";
import { siteSign, tintOf } from "./summary.js";

const KEY_STEP_PX = 12;
const KEYS_SETTLE_MS = 500;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** `onMove` takes the sites after the user has moved one; without it they are fixed. */
export function createPlanMap(stage, signal, onMove) {
  let [sites, markers, demand] = [[], [], []];
  let demandShown, timer;
  const everything = () => [...sites, ...demand];
  const map = createMap(stage, signal, everything);
  const showDots = addDots(map, signal, "calls");
  const [showPlan, showPlaces] = [layerSlot(map), layerSlot(map)];
  const nextSignal = newestOnly(signal);
  addLegend(map, { calls: "Calls", region: "A site's region", present: "Site in force" });

  function moved() {
    const place = (site, index) => {
      const spot = markers[index].getLatLng();
      if (spot.lat === site.lat && spot.lng === site.lon) return site; // wrapping would round it
      return { ...site, lat: spot.lat, lon: spot.wrap().lng, place: "" };
    };
    if (!signal.aborted) onMove(sites.map(place));
  }

  function moveByKey({ target, originalEvent: key }) {
    if (!ARROWS[key.key]) return;
    L.DomEvent.stop(key);
    const pixel = map
      .project(target.getLatLng())
      .add(L.point(ARROWS[key.key]).multiplyBy(KEY_STEP_PX));
    target.setLatLng(map.unproject(pixel));
    clearTimeout(timer);
    timer = setTimeout(moved, KEYS_SETTLE_MS);
  }

  function siteMarker(site, index) {
    const movable = Boolean(onMove);
    const name = site.place && site.place !== `Site ${index + 1}` ? `: ${site.place}` : "";
    const title = `Site ${index + 1}${name}${movable ? ": drag it, or use the arrow keys" : ""}`;
    const layer = marker(site, siteSign(index), {
      title,
      draggable: movable,
      keyboard: movable,
      zIndexOffset: 1000,
    });
    return movable ? layer.on({ dragend: moved, keydown: moveByKey }) : layer;
  }

  async function show(plan, inForce, keepView) {
    const focused = markers.findIndex((each) => each.getElement() === document.activeElement);
    sites = plan?.sites ?? [];
    markers = sites.map(siteMarker);
    const kept = new Set(sites.map(coordinates));
    const closed = inForce?.sites.filter((site) => !kept.has(coordinates(site))) ?? [];
    const region = ({ outline }, index) =>
      L.polygon(outline, { className: `region ${tintOf(index)}`, interactive: false });
    showPlan(
      plan?.regions.map(region),
      closed.map((site) => marker(site, h("span.present"))),
      markers,
    );
    markers[focused]?.getElement().focus();
    // The regions span the calls, so the map need not shift under the hand when those arrive.
    if (plan && !keepView) fit(map, [...sites, ...plan.regions.flatMap(({ outline }) => outline)]);

    const period = plan ? historyOf(plan) : {};
    if (demandShown === JSON.stringify(period)) return;
    const own = nextSignal();
    demand = (await patiently(() => get("demand", period, own), own)).points;
    demandShown = JSON.stringify(period);
    showDots(demand);
    if (!plan) fit(map, everything());
  }

  return { show, showPlaces: (places) => showPlaces(placeLayers(places)) };
}
