// The sites of the plan in force, so that a place without a name can go by its number.

import { toast } from "../ui/toasts.js";
import { get } from "./api.js";
import { feed } from "./feed.js";
import { coordinates } from "./format.js";
import { patiently } from "./recovery.js";
import { session } from "./session.js";
import { inTurn } from "./tasks.js";

let numbers = new Map();
let last;

export function followSites() {
  const inForce = () => get("plans", { status: "published" });
  const load = async () => {
    const [plan] = (await patiently(inForce, new AbortController().signal)).items;
    // Whoever published the last plan would otherwise believe that the crews still follow it.
    const { name } = session.user;
    if (last?.published_by === name && plan && plan.id !== last.id && plan.published_by !== name)
      toast(`Your plan ${last.id} was replaced: ${plan.published_by} published plan ${plan.id}`, "warning");
    last = plan;
    numbers = new Map(plan?.sites.map((site, index) => [coordinates(site), index + 1]));
  };
  feed.follow("newest_publication", inTurn(load));
}

/** A colleague may replace a plan before the stream has told of it. */
export function notePublished(plan) {
  last = plan;
}

export const siteNumber = (point) => numbers.get(coordinates(point));

/** Of an order, or of a move that is advised. */
export function placeName(point) {
  return point.place || (siteNumber(point) ? `site ${siteNumber(point)}` : coordinates(point));
}
