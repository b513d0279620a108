// The kinds of change that a scenario is made of: each one's fields, and what it asks of the API.

import { field, input, select } from "../ui/controls.js";

/** @import {Twin} from "./twin.js" */
/**
 * @typedef {Record<string, unknown>} Asked Keys of a scenario in the API.
 * @typedef {object} Kind
 * @property {string} label
 * @property {(twin: Twin) => HTMLElement[]} fields
 * @property {(values: Record<string, string>) => [string, Asked]} read The change in words, too.
 */

/**
 * @param {string} label
 * @param {string} name
 * @param {Record<string, unknown>} attributes
 */
const amount = (label, name, attributes) =>
  field(label, input(name, { type: "number", step: "any", required: true, ...attributes }));

/**
 * @param {string} label
 * @param {string} name
 * @param {string[]} names
 * @param {string} [none] The text of an empty choice, if there is one.
 */
function choice(label, name, names, none) {
  const options = [...new Set(names)].filter(Boolean).map((each) => [each, each]);
  return field(label, select(name, none ? [["", none], ...options] : options));
}

/** @param {{name: string}[]} things */
const namesOf = (things) => things.map(({ name }) => name);
/** @param {Twin} twin */
const typesOf = (twin) => twin.shifts.map(({ type }) => type);

/** @type {Record<string, Kind>} */
export const KINDS = {
  close: {
    label: "Close a post",
    fields: (twin) => [choice("Post", "post", namesOf(twin.posts))],
    read: ({ post }) => [`Close ${post}`, { close_posts: [post] }],
  },
  open: {
    label: "Open a post",
    fields: () => [
      field("Its name", input("post", { type: "text", required: true })),
      amount("Latitude", "lat", { min: -90, max: 90 }),
      amount("Longitude", "lon", { min: -180, max: 180 }),
      amount("Crews that move there", "vehicles", { min: 0, step: 1, value: 1 }),
    ],
    read: ({ post, lat, lon, vehicles }) => [
      `Open ${post}`,
      { open_posts: [{ name: post, lat: +lat, lon: +lon, vehicles: +vehicles }] },
    ],
  },
  add: {
    label: "Add a shift",
    fields: (twin) => [
      amount("Vehicles", "vehicles", { min: 1, step: 1, value: 1 }),
      field("Starts", input("start", { type: "time", value: "08:00", required: true })),
      amount("Hours", "hours", { min: 1, max: 168, value: 12 }),
      field("Days", input("days", { type: "text", value: "mon-sun", required: true })),
      choice("Post", "post", namesOf(twin.posts), "Where it adds the most"),
      ...(typesOf(twin).some(Boolean) ? [choice("Type", "type", typesOf(twin))] : []),
    ],
    read({ vehicles, start, hours, days, post, type }) {
      const name = `${vehicles} more from ${start} for ${hours} h${post && ` at ${post}`}`;
      const shift = { name, start, days, type, vehicles: +vehicles, hours: +hours };
      return [name, { add_shifts: [{ ...shift, posts: post ? [post] : [] }] }];
    },
  },
  change: {
    label: "Move or change a shift",
    fields: (twin) => [
      choice("Shift", "shift", namesOf(twin.shifts)),
      field("New start", input("start", { type: "time" })),
      amount("New hours", "hours", { min: 1, max: 168, required: false }),
      amount("New number of vehicles", "vehicles", { min: 1, step: 1, required: false }),
      choice("New post", "post", namesOf(twin.posts), "The same"),
      choice("New type", "type", typesOf(twin), "The same"),
    ],
    read({ shift, post, ...rest }) {
      const given = Object.entries(rest).filter(([, value]) => value);
      const change = { name: shift, ...Object.fromEntries(given), posts: post ? [post] : null };
      return [`Change ${shift}`, { change_shifts: [change] }];
    },
  },
  remove: {
    label: "Remove a shift",
    fields: (twin) => [choice("Shift", "shift", namesOf(twin.shifts))],
    read: ({ shift }) => [`Remove ${shift}`, { remove_shifts: [shift] }],
  },
  demand: {
    label: "Change the number of calls",
    fields: () => [amount("More calls, %", "more", { min: -90, max: 900, value: 10 })],
    read: ({ more }) => [
      `${Math.abs(+more)}% ${+more < 0 ? "fewer" : "more"} calls`,
      { demand: 1 + +more / 100 },
    ],
  },
  handover: {
    label: "Change the handover",
    fields: () => [amount("Extra minutes", "minutes", { min: -600, max: 600, value: 10 })],
    read: ({ minutes }) => [
      `Handover ${Math.abs(+minutes)} min ${+minutes < 0 ? "shorter" : "longer"}`,
      { extra_handover_minutes: +minutes },
    ],
  },
  policy: {
    label: "Change the move-up policy",
    fields(twin) {
      const tuned = twin.tuned_policy ? [["tuned", "Move up, as tuned"]] : [];
      const others = [
        ["move-up", "Move up, untuned"],
        ["fixed", "Go back to fixed posts"],
      ];
      return [field("Free vehicles", select("kind", [...tuned, ...others]))];
    },
    read: ({ kind }) =>
      kind === "tuned"
        ? ["Tuned move-up", { use_tuned_policy: true, policy: null }]
        : [
            kind === "fixed" ? "Fixed posts" : "Move-up",
            { use_tuned_policy: false, policy: { kind } },
          ],
  },
  target: {
    label: "Find the vehicles for a target",
    fields: (twin) => [
      amount("Calls on time, %", "share", { min: 1, max: 99.9, value: 90 }),
      choice("Of priority", "priority", namesOf(twin.priorities), "All"),
    ],
    read: ({ share, priority }) => [
      `${share}% on time${priority && ` for priority ${priority}`}`,
      { target: +share / 100, target_priority: priority || null },
    ],
  },
};

/**
 * Lists grow, and any other value is replaced.
 * @param {Asked} scenario
 * @param {Asked} change
 */
export function joined(scenario, change) {
  const entries = Object.entries(change).map(([key, value]) => {
    const before = scenario[key];
    return [key, Array.isArray(before) ? before.concat(value) : value];
  });
  return { ...scenario, ...Object.fromEntries(entries) };
}
