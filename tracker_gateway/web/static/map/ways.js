// A vehicle's way to a point: along the roads where a map is loaded, and else straight.

import { get } from "../core/api.js";
import { session } from "../core/session.js";
import { asParameter, inBatches } from "./batches.js";
import * as L from "./leaflet.js";

/**
 * @typedef {{lat: number, lon: number, vehicle?: string}} Point
 * @typedef {{corners: L.LatLng[], asked: number, coming?: Promise<unknown>}} Route
 */

const STILL_ON_IT_M = 40;
const ASK_AGAIN_MS = 3000;
const MOST_REMEMBERED = 500;

/** @type {Map<string, Route>} */
const routes = new Map();

/** @type {(ends: [string, string]) => Promise<[number, number][] | null | undefined>} */
const findRoute = inBatches(20, async (pairs) => {
  const query = { from: pairs.map(([from]) => from), to: pairs.map(([, to]) => to) };
  return (await get("map/routes", query)).items;
});

/**
 * A line that map.css styles by its class. It is straight until its route is known.
 * @param {Point} from
 * @param {Point} to
 * @param {string} className
 */
export function way(from, to, className) {
  const [here, there] = [L.latLng(from.lat, from.lon), L.latLng(to.lat, to.lon)];
  const line = L.polyline([here, there], { className, interactive: false });
  if (!session.config.has_roads) return line;

  const key = `${from.vehicle ?? asParameter(from)} ${asParameter(to)}`;
  if (routes.size > MOST_REMEMBERED) routes.clear();
  const route = routes.get(key) ?? { corners: [], asked: -Infinity };
  routes.set(key, route);
  const follow = () => {
    const { rest, strayM } = restOf(route.corners, here);
    if (rest.length) line.setLatLngs([here, ...rest]);
    return strayM;
  };
  if (follow() > STILL_ON_IT_M && performance.now() - route.asked > ASK_AGAIN_MS) {
    route.asked = performance.now();
    route.coming = findRoute([asParameter(from), asParameter(to)]).then((found) => {
      route.corners = (found ?? []).map(([lon, lat]) => L.latLng(lat, lon));
    });
  }
  route.coming?.then(follow);
  return line;
}

/**
 * The corners that lie ahead of `here`, and about how far it is off the route.
 * @param {L.LatLng[]} corners
 * @param {L.LatLng} here
 */
function restOf(corners, here) {
  let [next, strayM] = [corners.length, Infinity];
  for (let end = 1; end < corners.length; end++) {
    const [a, b] = [corners[end - 1], corners[end]];
    const detourM = here.distanceTo(a) + here.distanceTo(b) - a.distanceTo(b);
    if (detourM < strayM) [next, strayM] = [end, detourM];
  }
  return { rest: corners.slice(next), strayM };
}
