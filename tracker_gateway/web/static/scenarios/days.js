// The days of calls that the twin is fitted on, or tried on.

import { addDays, startOf } from "../core/time.js";
import { field, input } from "../ui/controls.js";
import { h } from "../ui/dom.js";

/** @param {string} usual What empty fields mean. */
export function dayFields(usual) {
  const ends = h(
    "div.side-by-side",
    field("First day", input("first", { type: "date" })),
    field("Last day", input("last", { type: "date" })),
  );
  return h("div.stack.tight", ends, h("small.muted", `Left empty: ${usual}.`));
}

/** @param {Record<string, string>} values Of a form with `dayFields`. */
export function periodOf({ first, last }) {
  /** @param {string} day */
  const start = (day) => new Date(startOf(day)).toISOString();
  return { from: first ? start(first) : null, to: last ? start(addDays(last, 1)) : null };
}
