// The questions that go to the planner.

import { session } from "../core/session.js";

export const planning = () => session.config.planning;
export const modelLabel = (name) => planning().model_options[name]?.label ?? name;

/** The period of a plan's demand, as the API takes it. */
export function historyOf({ question }) {
  const { days, until, demand, hours, weekdays } = question;
  return { days, until, demand, hours, weekdays };
}

export const layoutOf = (sites) =>
  sites.map(({ place, lat, lon, vehicles }) => ({ id: place, lat, lon, vehicles }));

/** The question that prices these sites under the plan's own model, terms and period. */
export const repricing = (plan, sites) => ({ ...plan.question, layout: layoutOf(sites) });
