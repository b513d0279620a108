// Vehicles at one spot are drawn around it, so that none hides another.

/** @typedef {{at: import("leaflet").Point, spot?: import("leaflet").Point}} Drawn */

const HIDING_PX = 13;
const APART_PX = 28;

/**
 * Moves the `at` of each that would be hidden, and gives it the `spot` that it stands at.
 * @param {Drawn[]} drawn
 */
export function fanOut(drawn) {
  /** @type {Drawn[][]} */
  const groups = [];
  for (const each of drawn) {
    const group = groups.find(([first]) => first.at.distanceTo(each.at) < HIDING_PX);
    if (group) group.push(each);
    else groups.push([each]);
  }
  for (const group of groups.filter(({ length }) => length > 1)) {
    const middle = group[0].at;
    const radius = APART_PX / (2 * Math.sin(Math.PI / group.length));
    for (const [index, each] of group.entries()) {
      const angle = (2 * Math.PI * index) / group.length;
      each.spot = each.at;
      each.at = middle.add([-radius * Math.cos(angle), -radius * Math.sin(angle)]);
    }
  }
}
