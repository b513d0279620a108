// What lies under everything: tiles if they are set, else the loaded roads, else a grid.

import { length } from "../core/format.js";
import { session } from "../core/session.js";
import { h } from "../ui/dom.js";
import { colour } from "../ui/theme.js";
import { addBasemap } from "./basemap.js";
import { addCanvas } from "./canvas.js";
import * as L from "./leaflet.js";

const EQUATOR_M = 40_075_017;
const SMALLEST_SQUARE_PX = 56;

const asHtml = (text) => h("span", text).outerHTML;

export function addGround(map, signal) {
  const { tiles, has_roads: hasRoads } = session.config;
  const addOwnGround = () =>
    hasRoads ? addBasemap(map, signal, caption(map)) : addGrid(map, signal);
  if (!tiles) return addOwnGround();
  const layer = L.tileLayer(tiles.url, { attribution: asHtml(tiles.attribution), maxZoom: 19 });
  // Tiles that do arrive cover it.
  layer.once("tileerror", () => signal.aborted || addOwnGround()).addTo(map);
}

/** A function that shows a text in the map's corner, in place of the last. */
function caption(map) {
  let shown;
  return (text) => {
    if (shown === asHtml(text)) return;
    map.attributionControl.removeAttribution(shown).addAttribution((shown = asHtml(text)));
  };
}

function addGrid(map, signal) {
  const say = caption(map);
  addCanvas(map, "ground", signal, (context, size) => {
    // A fixed corner nearby, so that the lines hold still while the map is dragged.
    const corner = L.latLng(Math.round(map.getCenter().lat), Math.round(map.getCenter().lng));
    const metresPerPixel =
      (EQUATOR_M * Math.cos((corner.lat * Math.PI) / 180)) / 256 / 2 ** map.getZoom();
    const least = Math.max(SMALLEST_SQUARE_PX * metresPerPixel, 1);
    const metres = [1, 2, 5, 10]
      .map((n) => n * 10 ** Math.floor(Math.log10(least)))
      .find((n) => n >= least);
    const step = metres / metresPerPixel;
    const origin = map.latLngToContainerPoint(corner);
    context.fillStyle = colour("grid");
    for (let x = origin.x % step; x < size.x; x += step)
      context.fillRect(Math.round(x), 0, 1, size.y);
    for (let y = origin.y % step; y < size.y; y += step)
      context.fillRect(0, Math.round(y), size.x, 1);
    say(`Squares of ${length(metres).replace(".0", "")}`);
  });
}
