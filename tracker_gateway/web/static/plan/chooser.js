// Which plan is shown: one of the newest from a list, or any from all that are stored.

import { get } from "../core/api.js";
import { counted } from "../core/format.js";
import { dateAndClock } from "../core/time.js";
import { badge, button, select } from "../ui/controls.js";
import { showDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowButton } from "../ui/tables.js";
import { timesOf } from "./basis.js";
import { modelLabel } from "./question.js";
import { STATUSES } from "./summary.js";

/** @import { Plan } from "./records.js" */

const WHAT_IF = "what-if";

/** @param {Plan} plan */
const statusOf = (plan) => STATUSES[plan.status ?? "draft"];
/** @param {Plan} plan */
const purposeOf = (plan) => plan.shift ?? timesOf(plan);

/**
 * Of two entries for one plan in `plans`, the later counts.
 * @param {{plans: (Plan | null | undefined)[], shown: Plan | null, whatIf: Plan | null}} state
 * @param {(id: number | null) => void} choose Null is the what-if.
 * @param {AbortSignal} signal
 */
export function planChooser({ plans, shown, whatIf }, choose, signal) {
  const stored = plans.flatMap((plan) =>
    plan?.id ? [/** @type {const} */ ([plan.id, plan])] : [],
  );
  const options = [...new Map(stored)]
    .sort(([one], [other]) => other - one)
    .map(([id, plan]) => {
      const parts = [
        `Plan ${id}`,
        statusOf(plan).label,
        purposeOf(plan),
        dateAndClock(plan.created_at),
      ];
      return [String(id), parts.filter(Boolean).join(" · ")];
    });
  if (whatIf) options.unshift([WHAT_IF, "What-if, not saved"]);
  if (!options.length) return null;
  if (!shown) options.unshift(["", "Choose a plan"]);
  const chosen = shown ? String(shown.id ?? WHAT_IF) : "";
  const list = select("plan", options, chosen, { "aria-label": "Plan shown" });
  list.onchange = () => list.value && choose(list.value === WHAT_IF ? null : Number(list.value));
  const all =
    stored.length > 0 && button("All", () => browse(choose, signal), { label: "All plans" });
  return h("div.chooser", list, all);
}

/**
 * @param {(id: number) => void} choose
 * @param {AbortSignal} signal
 */
function browse(choose, signal) {
  const closed = new AbortController();
  /** @param {Plan} plan */
  function open(plan) {
    dialog.close();
    choose(Number(plan.id));
  }
  /** @type {Record<string, (plan: Plan) => unknown>} */
  const columns = {
    Plan: (plan) => `Plan ${plan.id}`,
    Status: (plan) => badge(statusOf(plan).label, statusOf(plan).tone),
    For: (plan) =>
      [counted(plan.vehicles, "vehicle"), plan.demand && modelLabel(plan.model), purposeOf(plan)]
        .filter(Boolean)
        .join(" · "),
    Made: (plan) => `${dateAndClock(plan.created_at)}, by ${plan.created_by}`,
    Published: (plan) =>
      plan.published_at && `${dateAndClock(plan.published_at)}, by ${plan.published_by}`,
    Actions: (plan) => rowButton("Open", `Plan ${plan.id}`, () => open(plan)),
  };
  const { element } = listing(AbortSignal.any([signal, closed.signal]), {
    title: "Stored plans",
    about: "Newest first.",
    columns,
    load: (own, cursor) => get("plans", { cursor }, own),
    whenEmpty: "There are none yet.",
  });
  const dialog = showDialog("All plans", element);
  dialog.classList.add("broad");
  dialog.addEventListener("close", () => closed.abort());
}
