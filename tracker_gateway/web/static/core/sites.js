// The sites of the plan in force, so that a place without a name can go by its number.

import { get } from "./api.js";
import { feed } from "./feed.js";
import { coordinates } from "./format.js";
import { patiently } from "./recovery.js";
import { inTurn } from "./tasks.js";

let numbers = new Map();

export function followSites() {
  const inForce = () => get("plans", { status: "published" });
  const load = async () => {
    const [plan] = (await patiently(inForce, new AbortController().signal)).items;
    numbers = new Map(plan?.sites.map((site, index) => [coordinates(site), index + 1]));
  };
  feed.follow("newest_publication", inTurn(load));
}

export const siteNumber = (point) => numbers.get(coordinates(point));

/** Of an order, or of a move that is advised. */
export function placeName(point) {
  return point.place || (siteNumber(point) ? `site ${siteNumber(point)}` : coordinates(point));
}
