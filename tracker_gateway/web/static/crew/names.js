// Names for the crew's call and post, which arrive after the page itself.

import { coordinates } from "../core/format.js";

/**
 * @typedef {import("../core/records.js").Point} Point
 * @typedef {import("./screens.js").CrewPage} CrewPage
 */

/** @type {Map<string, string>} */
let names = new Map();

/** @param {(Point & {name: string})[]} places */
export function learnNames(places) {
  names = new Map(places.map((place) => [coordinates(place), place.name]));
}

/** @param {CrewPage} page */
export const lacksNames = ({ call, order }) =>
  [call, order].some((each) => each && !each.place && !names.has(coordinates(each)));

/** @param {CrewPage} page */
export function withNames(page) {
  /** @param {(Point & {place?: string}) | null} point */
  const named = (point) =>
    point && { ...point, place: point.place || names.get(coordinates(point)) };
  return { ...page, call: named(page.call), order: named(page.order) };
}
