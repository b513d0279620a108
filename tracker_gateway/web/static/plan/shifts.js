// The shifts, each with its own posts or number of vehicles.

import { get, patch, post, remove } from "../core/api.js";
import { counted } from "../core/format.js";
import { may } from "../core/session.js";
import { badge, button, checkbox, field, input, select } from "../ui/controls.js";
import { ask, confirmRemoval } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { rowButton } from "../ui/tables.js";
import { layoutOf, planning } from "./question.js";

/** @import { Plan, Shift } from "./records.js" */

/**
 * @param {() => Plan | null} shown The plan whose posts a shift can take.
 * @param {AbortSignal} signal
 */
export function shiftsPanel(shown, signal) {
  /** @param {Shift} shift */
  function row(shift) {
    const fleet = shift.vehicles ? counted(shift.vehicles, "vehicle") : "those on duty";
    const posts = shift.posts ? `${fleet} at its own posts` : `planned for ${fleet}`;
    const consequence = "The shift before it lasts longer. Stored plans stay.";
    const drop = () =>
      confirmRemoval(
        "Remove",
        shift.name,
        consequence,
        () => remove(`shifts/${shift.id}`),
        refresh,
      );
    return h(
      "li.shift",
      h("b", shift.name, " ", shift.is_now && badge("Now", "free")),
      may("dispatcher") &&
        h(
          "div.actions.end",
          rowButton("Edit", shift.name, () => edit(shift, shown(), refresh)),
          rowButton("Remove", shift.name, drop),
        ),
      h(
        "small.muted",
        `From ${shift.starts}, ${shift.weekdays}: ${posts}${shift.publish ? "" : ", as a draft"}`,
      ),
    );
  }

  const { element, refresh } = loaded(signal, {
    load: async (own) => /** @type {Shift[]} */ ((await get("shifts", {}, own)).items),
    draw: (shifts) => (shifts.length ? h("ul", shifts.map(row)) : h("p.muted", withoutShifts())),
    topics: ["newest_change"],
    everyMs: 60_000,
  });
  const add =
    may("dispatcher") &&
    button("Add a shift", () => edit(null, shown(), refresh), { kind: "small" });
  return h(
    "section.stack.tight",
    { "aria-label": "Shifts" },
    h("header.heading", h("h2", "Shifts"), add),
    element,
  );
}

function withoutShifts() {
  const { times, auto_publish: publishes } = planning();
  if (!times.length) return "No plans are scheduled.";
  const fate = publishes ? "published at once" : "waits as a draft";
  return `A plan is made each day at ${times.join(", ")}, and ${fate}. Shifts would replace that.`;
}

/**
 * @param {Shift | null} shift
 * @param {Plan | null} plan
 * @param {() => unknown} refresh
 */
function edit(shift, plan, refresh) {
  const sources = [
    shift?.posts && ["own", `Its ${counted(shift.posts.length, "post")}, as they are`],
    ["planner", "Chosen anew by the planner"],
    plan && ["shown", plan.id ? `Those of plan ${plan.id}` : "Those of the what-if"],
  ].filter(Boolean);
  const source = select("source", sources, shift?.posts ? "own" : "planner");
  const count = shift?.posts ? null : shift?.vehicles;
  const vehicles = input("vehicles", {
    type: "number",
    min: 1,
    max: 1000,
    placeholder: "On duty",
    value: count,
  });
  source.onchange = () => {
    vehicles.disabled = source.value !== "planner";
  };
  source.onchange();

  /**
   * @param {Record<string, string>} values
   * @param {Record<string, unknown>} changed
   */
  async function submit(values, changed) {
    const { name, starts, weekdays } = values;
    const staffing =
      source.value === "shown"
        ? { layout: layoutOf(plan?.sites) }
        : { vehicles: Number(values.vehicles) || null };
    if (shift) {
      const { source: _, vehicles: __, ...others } = changed;
      const isRestaffed = source.value !== "own" && ("source" in changed || "vehicles" in changed);
      await patch(`shifts/${shift.id}`, { ...others, ...(isRestaffed && staffing) });
    } else
      await post("shifts", { name, starts, weekdays, publish: "publish" in values, ...staffing });
    refresh();
  }

  const content = [
    field("Name", input("name", { required: true, maxlength: 100, value: shift?.name })),
    h(
      "div.pair",
      field("Starts", input("starts", { type: "time", required: true, value: shift?.starts })),
      field("Weekdays", input("weekdays", { required: true, value: shift?.weekdays ?? "mon-sun" })),
    ),
    h(
      "small.muted",
      "Write the days like mon-fri or sat,sun. A shift lasts until the next one starts.",
    ),
    field("Posts", source),
    field("Vehicles", vehicles),
    checkbox("publish", "Publish its plan when it starts", shift?.publish ?? true),
  ];
  ask(shift ? `Edit ${shift.name}` : "Add a shift", content, {
    verb: "Save",
    kind: "primary",
    submit,
  });
}
