// A plan in figures and words.

import { coordinates, counted, percent, travel } from "../core/format.js";
import { badge, figures } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { table } from "../ui/tables.js";
import { basisOf } from "./basis.js";
import { modelLabel, planning } from "./question.js";

export const STATUSES = {
  draft: { label: "Draft", tone: "silent" },
  published: { label: "In force", tone: "free" },
  replaced: { label: "Replaced", tone: "off-duty" },
};
const UNSAVED = { label: "What-if", tone: "moving-up" };

/** Sites are known by their number in the plan, and tinted in turn. */
export const tintOf = (index) => `tint-${index % 6}`;
export const siteSign = (index) => h(`span.site.${tintOf(index)}`, String(index + 1));

export function summary(plan, inForce) {
  const change = isCurrent(plan, inForce) ? plan.change : null;
  const { label, tone } = STATUSES[plan.status] ?? UNSAVED;
  const figure = (name, key) => [name, travel(plan[key], plan.unit), difference({ ...plan, change }, key)];
  return [
    h(
      "div",
      h(
        "header.heading",
        h("h2", `${counted(plan.vehicles, "vehicle")} · ${plan.demand ? modelLabel(plan.model) : "Own posts"}`),
        badge(label, tone),
      ),
      basisOf(plan),
    ),
    ...plan.warnings.map((warning) => h("p.notice.warning", warning)),
    plan.demand && [
      aim(plan, change),
      simulated(plan),
      saving(plan),
      figures(
        figure("Average drive", "mean"),
        figure("9 in 10 within", "p90"),
        figure("Longest", "max"),
      ),
    ],
    describeChange(plan, inForce),
  ];
}

const isCurrent = (plan, inForce) => plan.change?.plan === inForce?.id || plan.id === inForce?.id;

function simulated({ simulated: result }) {
  if (!result) return null;
  const words = `of calls reached within ${result.standard}, simulated on the twin`;
  return [
    h("p.headline", h("b", percent(result.on_time_fraction)), h("span", words)),
    h(result.trust === "trusted" ? "p.muted" : "p.notice.warning", result.verdict),
  ];
}

/** What a covering model strives for, since its drives alone would look like a step back. */
function aim({ model, objective, total_weight: calls, terms, unit }, change) {
  if (objective == null) return h("p.notice.warning", "These sites do not meet the model's limits.");
  const { counts_calls_that: holds, is_simulated: isShare } = planning().model_options[model] ?? {};
  if (!holds) return null;
  const share = (value) => percent(isShare ? value : value / calls);
  const standard = terms.within != null && ` (within ${travel(terms.within, unit)})`;
  const before =
    change?.objective != null && `, against ${share(change.objective)} with plan ${change.plan}`;
  return h("p.headline", h("b", share(objective)), h("span", `of calls ${holds}`, standard, before));
}

function saving({ saving_ratio: ratio, model }) {
  if (ratio == null) return null;
  const counts = planning().model_options[model]?.saving_counts;
  const words = `${ratio <= 100 ? "less" : "more"} driving than from the garage`;
  const text = h("span", words, counts && `, counting ${counts}`);
  return h("p.headline", h("b", percent(Math.abs(1 - ratio / 100))), text);
}

function difference({ change, unit, ...plan }, key) {
  if (change?.[key] == null || plan[key] == null) return null;
  const more = plan[key] - change[key];
  if (Math.abs(more) < 0.5) return h("small.muted", "the same");
  return h(
    "small.toned",
    { "data-tone": more < 0 ? "free" : "on-call" },
    `${more < 0 ? "−" : "+"}${travel(Math.abs(more), unit)}`,
  );
}

export function describeChange(plan, inForce) {
  const { change } = plan;
  if (!change) return null;
  if (!isCurrent(plan, inForce))
    return h("p.muted", `It was made while plan ${change.plan} was in force, which it no longer is.`);
  const role = plan.id === inForce.id ? "which was in force when this one was made" : "in force now";
  const sites = `${counted(change.sites_kept, "site")} kept, ${change.sites_new} new, ${change.sites_closed} closed`;
  return h("p.muted", `Against plan ${change.plan}, ${role}: ${sites}.`);
}

export function sitesPanel(plan) {
  const where = (site) => [
    site.place || coordinates(site),
    site.vehicles > 1 && h("small.muted", counted(site.vehicles, "vehicle")),
  ];
  const columns = {
    Site: (site) => h("span.named", siteSign(plan.sites.indexOf(site)), h("span", where(site))),
    ...(plan.demand && {
      Calls: (site) => percent(site.share),
      Average: (site) => travel(site.mean, plan.unit),
    }),
  };
  return h(
    "section.stack.tight",
    { "aria-label": "Sites" },
    h("h2", "Sites"),
    table(columns, plan.sites, "narrow"),
    h(
      "details",
      h("summary", "The planner's notes"),
      plan.description.map((line) => h("p.muted", line)),
    ),
  );
}
