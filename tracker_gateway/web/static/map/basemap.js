// The loaded map, drawn without tiles: parks, water, roads by class, and names.

import { get } from "../core/api.js";
import { patiently } from "../core/recovery.js";
import { newestOnly } from "../core/tasks.js";
import { colour, onThemeChange } from "../ui/theme.js";
import { paintLabels } from "./labels.js";
import * as L from "./leaflet.js";

/**
 * @typedef {[number, number][]} Line Of [lon, lat].
 * @typedef {object} Drawing The answer of `GET roads`.
 * @property {{properties: {class: string}, geometry: {coordinates: Line[]}}[]} features
 * @property {{kind: string, coordinates: Line}[]} shapes
 * @property {import("./labels.js").StreetLabel[]} street_labels
 * @property {import("./labels.js").Landmark[]} landmarks
 * @property {string} attribution
 * @property {[number, number, number, number]} bbox Of the whole map: west, south, east, north.
 *
 * @typedef {object} Sheet A drawing, as paths in pixels from its corner at its zoom.
 * @property {Drawing} drawing
 * @property {L.LatLngBounds} box
 * @property {number} zoom
 * @property {Map<string, Path2D>} scenery
 * @property {[string, Path2D][]} roads Minor ones first.
 */

const SETTLE_MS = 150;
const MARGIN = 0.25; // of the view, painted beyond each edge, so that a drag paints nothing
const LOADED_MARGIN = 0.5;

/** @type {Record<string, [number, string]>} The width in pixels at zoom 14, and the colour. */
const ROAD_STYLES = {
  motorway: [5.5, "highway"],
  trunk: [5, "highway"],
  primary: [4.6, "highway"],
  secondary: [3.8, "avenue"],
  tertiary: [2.8, "avenue"],
  motorway_link: [2.5, "highway"],
  trunk_link: [2.5, "highway"],
  service: [0.8, "street"],
  pedestrian: [0.8, "street"],
};
/** @type {[number, string]} */
const STREET_STYLE = [1.5, "street"];

/**
 * @param {L.Map} map
 * @param {AbortSignal} signal
 * @param {(attribution: string) => void} credit
 */
export function addBasemap(map, signal, credit) {
  const canvas = document.createElement("canvas");
  canvas.className = "basemap";
  map.getPane("ground")?.append(canvas);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const nextSignal = newestOnly(signal);
  /** @type {Sheet | undefined} */
  let sheet;
  /** @type {L.LatLngBounds | undefined} */
  let painted;
  let [frame, timer] = [0, 0];
  let isUnplaced = true; // a view with nothing to show yet opens on the town, not on the world

  function repaint() {
    if (frame) return;
    frame = requestAnimationFrame(() => {
      frame = 0;
      if (!sheet || signal.aborted) return;
      painted = map.getBounds().pad(MARGIN);
      paint(map, context, sheet);
    });
  }

  async function load() {
    if (signal.aborted) return;
    const [view, zoom] = [map.getBounds(), map.getZoom()];
    if (sheet?.box.contains(view.pad(MARGIN)) && Math.abs(sheet.zoom - zoom) < 0.75) return;
    const [box, own] = [view.pad(LOADED_MARGIN), nextSignal()];
    const drawing = await patiently(() => get("roads", edgesOf(box), own), own);
    sheet = trace(map, drawing, box, zoom);
    credit(drawing.attribution);
    if (isUnplaced && map.getZoom() === map.getMinZoom()) {
      const [west, south, east, north] = drawing.bbox;
      map.fitBounds(L.latLngBounds([south, west], [north, east]), { animate: false, maxZoom: 15 });
    }
    isUnplaced = false;
    repaint();
  }

  function loadSoon() {
    clearTimeout(timer);
    timer = setTimeout(load, SETTLE_MS);
  }

  map.on("move", () => painted?.contains(map.getBounds()) || repaint());
  map.on("zoom resize viewreset", repaint);
  map.on("moveend", loadSoon);
  onThemeChange(repaint, signal);
  loadSoon();
}

/** @param {L.LatLngBounds} box */
function edgesOf(box) {
  /** @type {(degrees: number, most: number) => number} */
  const within = (degrees, most) => Math.min(Math.max(degrees, -most), most);
  return {
    south: within(box.getSouth(), 90),
    west: within(box.getWest(), 180),
    north: within(box.getNorth(), 90),
    east: within(box.getEast(), 180),
  };
}

/**
 * @param {L.Map} map
 * @param {Drawing} drawing
 * @param {L.LatLngBounds} box
 * @param {number} zoom
 * @returns {Sheet}
 */
function trace(map, drawing, box, zoom) {
  const corner = map.project(box.getNorthWest(), zoom);
  /** @type {(path: Path2D, line: Line) => Path2D} */
  const add = (path, line) => {
    line.forEach(([lon, lat], index) => {
      const { x, y } = map.project([lat, lon], zoom);
      path[index ? "lineTo" : "moveTo"](x - corner.x, y - corner.y);
    });
    return path;
  };
  /** @type {Sheet["scenery"]} */
  const scenery = new Map();
  for (const { kind, coordinates } of drawing.shapes)
    scenery.set(kind, add(scenery.get(kind) ?? new Path2D(), coordinates));
  /** @type {Sheet["roads"]} */
  const roads = drawing.features.map(({ properties, geometry }) => [
    properties.class,
    geometry.coordinates.reduce(add, new Path2D()),
  ]);
  return { drawing, box, zoom, scenery, roads: roads.reverse() };
}

/**
 * @param {L.Map} map
 * @param {CanvasRenderingContext2D} context
 * @param {Sheet} sheet
 */
function paint(map, context, sheet) {
  const [{ canvas }, zoom] = [context, map.getZoom()];
  const margin = map.getSize().multiplyBy(MARGIN).round();
  const size = map.getSize().add(margin.multiplyBy(2));
  const { x: width, y: height } = size.multiplyBy(devicePixelRatio).round();
  if (canvas.width !== width || canvas.height !== height) {
    Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
  }
  const position = map.containerPointToLayerPoint(margin.multiplyBy(-1));
  L.DomUtil.setPosition(canvas, position);
  const origin = position.add(map.getPixelOrigin());
  /** @param {L.LatLngExpression} point */
  const toPixels = (point) => map.project(point).subtract(origin);

  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.save();
  const [corner, scale] = [toPixels(sheet.box.getNorthWest()), 2 ** (zoom - sheet.zoom)];
  context.transform(scale, 0, 0, scale, corner.x, corner.y);
  context.lineJoin = "round";
  const growth = 1.5 ** (Math.min(Math.max(zoom, 10), 18) - 14);
  for (const [kind, path] of sheet.scenery) {
    context.fillStyle = context.strokeStyle = colour(kind === "park" ? "park" : "water");
    context.lineWidth = (3 * growth) / scale;
    if (kind === "river") context.stroke(path);
    else context.fill(path);
  }
  for (const [roadClass, path] of sheet.roads) {
    const [pixels, name] = ROAD_STYLES[roadClass] ?? STREET_STYLE;
    context.lineWidth = (pixels * growth) / scale;
    context.strokeStyle = colour(name);
    context.stroke(path);
  }
  context.restore();
  paintLabels(context, sheet.drawing, zoom, toPixels, size);
}
