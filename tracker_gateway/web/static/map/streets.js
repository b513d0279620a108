// Points described by their street and corner, where a map is loaded.

import { get } from "../core/api.js";
import { coordinates } from "../core/format.js";
import { session } from "../core/session.js";
import { h } from "../ui/dom.js";
import { asParameter, inBatches } from "./batches.js";

/** @typedef {{lat: number, lon: number}} Point */

const MOST_REMEMBERED = 5000;

/** @type {Map<string, string>} */
const known = new Map();
/** @type {(at: string) => Promise<string | undefined>} */
const lookUp = inBatches(100, async (at) => (await get("map/streets", { at })).items);

/**
 * Like "Mill Street & Park Road"; "" where there is no map, no named street, or no answer.
 * @param {Point} point
 */
export async function streetName(point) {
  const key = asParameter(point);
  const name = known.get(key) ?? (session.config.has_roads ? await lookUp(key) : "");
  if (known.size > MOST_REMEMBERED) known.clear();
  if (name !== undefined) known.set(key, name);
  return name ?? "";
}

/** @param {Point[]} points */
export const streetNames = (points) => Promise.all(points.map(streetName));

/**
 * An element that shows `otherwise`, by default the coordinates, unless the street is known.
 * @param {Point} point
 * @param {string} [otherwise]
 * @returns {HTMLElement}
 */
export function streetOf(point, otherwise = coordinates(point)) {
  const element = h(
    "span",
    { title: coordinates(point) },
    known.get(asParameter(point)) || otherwise,
  );
  streetName(point).then((name) => name && element.replaceChildren(name));
  return element;
}
