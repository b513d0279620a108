// Scenarios: the twin of the service, and what it says would happen if something changed.

import { ApiError, get } from "../core/api.js";
import { may } from "../core/session.js";
import { dateAndClock } from "../core/time.js";
import { field, select } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { builder } from "./builder.js";
import { studyCard } from "./study.js";
import { twinCard } from "./twin.js";

/** @import {TwinInUse} from "./twin.js" */
/** @import {Study} from "./study.js" */
/** @typedef {{id: number, created_at: string, created_by: string, names: string[]}} Entry */

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {Record<string, string>} query
 */
export function openScenarios(root, signal, query) {
  let chosen = Number(query.id) || null;
  const drafts = builder(choose);
  const showStudy = studyCard(signal, drafts.reuse, () => choose(null));

  /** @param {number | null} id */
  function choose(id) {
    chosen = id;
    history.replaceState(null, "", id ? `#/scenarios?id=${id}` : "#/scenarios");
    return Promise.all([picker.refresh(), study.restart()]);
  }

  /** @type {ReturnType<typeof loaded>} */
  const twin = loaded(signal, {
    load: readTwin,
    topics: ["newest_change"],
    draw: (inUse) => {
      drafts.useTwin(may("dispatcher") ? inUse : null);
      return twinCard(inUse, () => twin.refresh());
    },
  });
  const picker = loaded(signal, {
    load: async (own) => ({ entries: await listStudies(own), chosen }),
    topics: ["newest_change"],
    draw: ({ entries }) => entries.length > 1 && studyPicker(entries, chosen, choose),
  });
  const study = loaded(signal, {
    /** @returns {Promise<Study | null>} */
    async load(own) {
      chosen ??= (await listStudies(own))[0]?.id ?? null;
      return chosen && get(`scenarios/${chosen}`, {}, own);
    },
    topics: ["newest_change"],
    draw: (found) => found && showStudy(found),
  });
  const parts = [twin.element, drafts.element, picker.element, study.element];
  fill(root, h("div.page", h("div.stack.loose", parts)));
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<TwinInUse | null>}
 */
async function readTwin(signal) {
  try {
    return await get("twin", {}, signal);
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return null;
    throw error;
  }
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Entry[]>}
 */
async function listStudies(signal) {
  return (await get("scenarios", {}, signal)).items;
}

/**
 * @param {Entry[]} entries
 * @param {number | null} chosen
 * @param {(id: number) => unknown} choose
 */
function studyPicker(entries, chosen, choose) {
  const options = entries.map(({ id, created_at, created_by, names }) => [
    id,
    `${dateAndClock(created_at)}, ${created_by}: ${names.join(", ").slice(0, 80)}`,
  ]);
  const control = select("study", options, chosen, {
    onchange: () => choose(Number(control.value)),
  });
  return field("Study", control);
}
