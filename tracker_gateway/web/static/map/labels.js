// The names of places and streets on the loaded map. The more important one wins a spot.

import { colour } from "../ui/theme.js";

/**
 * @typedef {{name: string, kind: string, lat: number, lon: number}} Landmark
 * @typedef {object} StreetLabel
 * @property {string} name
 * @property {string} road_class
 * @property {number} lat
 * @property {number} lon
 * @property {number} angle
 * @property {number} length_m
 * @typedef {{x: number, y: number}} Pixel
 */

const EQUATOR_M = 40_075_017;
const CELL_PX = 14;
const FAMILY = "Inter, system-ui, sans-serif";

/** @type {Record<string, [number, number, string, string]>} From and to zoom, font and colour. */
const LANDMARK_STYLES = {
  city: [0, 13, "600 15px", "place-label"],
  town: [8, 15, "600 14px", "place-label"],
  village: [11, 16.5, "500 11px", "place-label"],
  suburb: [11.5, 16, "500 11px", "place-label"],
  quarter: [13, 16.5, "500 11px", "place-label"],
  neighbourhood: [14, 17, "500 11px", "place-label"],
  hamlet: [13, 17, "500 11px", "place-label"],
  park: [13.5, 20, "italic 11px", "park-label"],
  water: [13.5, 20, "italic 11px", "water-label"],
};

/** @type {Record<string, number>} The zoom from which a street is named. */
const NAMED_FROM = { motorway: 12, trunk: 12, primary: 12, secondary: 13, tertiary: 14 };
const SIDE_STREETS_FROM = 15;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {{landmarks: Landmark[], street_labels: StreetLabel[]}} names
 * @param {number} zoom
 * @param {(point: [number, number]) => Pixel} toPixels
 * @param {Pixel} size
 */
export function paintLabels(context, { landmarks, street_labels: streets }, zoom, toPixels, size) {
  const take = spots(size);
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(context, { lineWidth: 3, strokeStyle: colour("ground") });

  /** @type {(text: string, at: Pixel, radians: number, roomPx: number) => void} */
  const write = (text, at, radians, roomPx) => {
    const { width } = context.measureText(text);
    if (width > roomPx || !take(at, radians, width)) return;
    context.save();
    context.translate(at.x, at.y);
    context.rotate(radians);
    context.strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
  };

  for (const { name, kind, lat, lon } of landmarks) {
    const [from, to, font, tone] = LANDMARK_STYLES[kind] ?? [];
    if (!(from <= zoom && zoom < to)) continue;
    const isDistrict = tone === "place-label";
    Object.assign(context, { font: `${font} ${FAMILY}`, fillStyle: colour(tone) });
    context.letterSpacing = isDistrict ? "1px" : "0px";
    write(isDistrict ? name.toLocaleUpperCase() : name, toPixels([lat, lon]), 0, Infinity);
  }
  Object.assign(context, { font: `11px ${FAMILY}`, letterSpacing: "0px" });
  context.fillStyle = colour("street-label");
  for (const { name, road_class: roadClass, lat, lon, angle, length_m: metres } of streets) {
    if (zoom < (NAMED_FROM[roadClass] ?? SIDE_STREETS_FROM)) continue;
    const metresPerPixel = (EQUATOR_M * Math.cos((lat * Math.PI) / 180)) / 256 / 2 ** zoom;
    write(name, toPixels([lat, lon]), (-angle * Math.PI) / 180, metres / metresPerPixel / 1.3);
  }
}

/**
 * A function that takes the cells under a label, and says whether all were free and in view.
 * @param {Pixel} size
 * @returns {(middle: Pixel, radians: number, width: number) => boolean}
 */
function spots(size) {
  const taken = new Set();
  return ({ x, y }, radians, width) => {
    if (x < 0 || y < 0 || x > size.x || y > size.y) return false;
    const cells = [];
    for (let along = -width / 2; along < (width + CELL_PX) / 2; along += CELL_PX / 2) {
      const [east, south] = [x + along * Math.cos(radians), y + along * Math.sin(radians)];
      cells.push(Math.floor(east / CELL_PX) * 1000 + Math.floor(south / CELL_PX));
    }
    if (cells.some((cell) => taken.has(cell))) return false;
    for (const cell of cells)
      for (const column of [-1000, 0, 1000])
        for (const row of [-1, 0, 1]) taken.add(cell + column + row);
    return true;
  };
}
