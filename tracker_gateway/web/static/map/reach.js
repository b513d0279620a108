// The area that the free vehicles reach by road within the response standard.

import { get } from "../core/api.js";
import { session } from "../core/session.js";
import { loaded } from "../ui/loading.js";
import * as L from "./leaflet.js";

const REFRESH_MS = 5000;

/**
 * Gives its entry for the legend, if there is a map to work it out on.
 * @param {L.Map} map
 * @param {AbortSignal} signal
 * @returns {Record<string, string>}
 */
export function addReach(map, signal) {
  if (!session.config.has_roads) return {};
  const pane = session.config.tiles ? "overlayPane" : "reach"; // under our roads, but over tiles
  const area = L.polygon([], { className: "reach", interactive: false, pane }).addTo(map);
  loaded(signal, {
    everyMs: REFRESH_MS,
    topics: ["newest_change"],
    perishable: true,
    load: (own) => get("coverage/area", {}, own),
    draw: ({ coordinates }) => void area.setLatLngs(L.GeoJSON.coordsToLatLngs(coordinates, 2)),
    onClear: () => area.setLatLngs([]),
  });
  return { reach: "In reach by road" };
}
