// Publishing a plan, when a colleague may be doing the same.

import { ApiError, get, post } from "../core/api.js";
import { feed } from "../core/feed.js";
import { counted } from "../core/format.js";
import { notePublished } from "../core/sites.js";
import { clock } from "../core/time.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";
import { timesOf } from "./basis.js";
import { describeChange } from "./summary.js";

/** @import { Plan } from "./records.js" */

/**
 * @param {AbortSignal} [signal]
 * @returns {Promise<Plan | undefined>}
 */
export async function planInForce(signal) {
  return (await get("plans", { status: "published" }, signal)).items[0];
}

/**
 * `inForce` is the plan that the user has seen in force. If another is by now, they are asked again.
 * @param {Plan} plan
 * @param {Plan | undefined} inForce
 * @param {() => Promise<Plan>} stored Saves a what-if, once.
 * @param {(published: Plan) => void} onPublished
 */
export function confirmPublishing(plan, inForce, stored, onPublished) {
  let seen = inForce;
  const replacing = h("div.stack.tight");
  const showReplacing = () =>
    fill(
      replacing,
      seen && seen.id !== plan.id && h("p", `It replaces plan ${seen.id}, ${publication(seen)}.`),
      seen && seen.id !== plan.id && plan.change?.plan === seen.id && describeChange(plan, seen),
    );

  async function submit() {
    const { id } = await stored();
    try {
      const published = await post(`plans/${id}/publish`, { replaces: seen?.id ?? null });
      toast(`Plan ${published.id} is in force: ${counted(published.orders.length, "order")} given`);
      notePublished(published);
      onPublished(published);
    } catch (error) {
      const present = error instanceof ApiError && error.status === 409 && (await planInForce());
      if (!present || present.id === seen?.id) throw error;
      seen = present;
      showReplacing();
      const news = `plan ${present.id} was ${publication(present)}, while you were deciding`;
      throw new ApiError(409, `${news}. Publish again to replace it, or cancel and look at it.`);
    }
  }

  showReplacing();
  const effect = "Each vehicle on duty is ordered to a post, with the least driving in all.";
  const content = [
    h("p", effect, " This replaces every present order."),
    replacing,
    timesOf(plan) && h("p.notice", `This plan was made for ${timesOf(plan)}.`),
    mismatch(plan),
  ];
  ask("Publish this plan?", content, { verb: "Publish", kind: "primary", submit });
}

/** @param {Plan} plan */
const publication = (plan) => `published by ${plan.published_by} at ${clock(plan.published_at)}`;

/** @param {Plan} plan */
function mismatch(plan) {
  const onDuty = feed.sorted.filter((vehicle) => vehicle.on_duty).length;
  if (onDuty === plan.vehicles) return null;
  const fleet = `${onDuty} ${onDuty === 1 ? "is" : "are"} on duty`;
  const outcome = onDuty > plan.vehicles ? "The rest get no post." : "Some posts stay empty.";
  return h(
    "p.notice.warning",
    `The plan has posts for ${counted(plan.vehicles, "vehicle")}, but ${fleet}. ${outcome}`,
  );
}
