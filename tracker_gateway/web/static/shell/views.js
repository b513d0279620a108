// The console's views, in the order of the navigation.

import { openDevice } from "../device/view.js";
import { openFleet } from "../fleet/view.js";
import { openHistory } from "../history/view.js";
import { openLive } from "../live/view.js";
import { openPlan } from "../plan/view.js";
import { openReports } from "../reports/view.js";
import { openScenarios } from "../scenarios/view.js";
import { openSetup } from "../setup/view.js";

/**
 * A view is at `#/name?query`, and its icon is the one of that name.
 * @typedef {object} View
 * @property {string} title
 * @property {(root: HTMLElement, signal: AbortSignal, query: Record<string, string>) => unknown} open
 *   Fills `root`. The signal aborts when the view is left.
 * @property {string} [role] The least role that may open it.
 * @property {string} [under] It has no link of its own, and counts as a part of this view.
 */

/** @type {Record<string, View>} */
export const VIEWS = {
  live: { title: "Live", open: openLive },
  history: { title: "History", open: openHistory },
  reports: { title: "Reports", open: openReports },
  plan: { title: "Plan", open: openPlan },
  scenarios: { title: "Scenarios", open: openScenarios },
  fleet: { title: "Fleet", open: openFleet },
  device: { title: "Tracker", open: openDevice, under: "fleet" },
  setup: { title: "Set-up", open: openSetup, role: "admin" },
};
