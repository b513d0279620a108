// The one way in which a part of a view loads, shows an outage, and catches up.

import { ApiError } from "../core/api.js";
import { feed } from "../core/feed.js";
import { sentence } from "../core/format.js";
import { onRecovery, patiently } from "../core/recovery.js";
import { every, newestOnly } from "../core/tasks.js";
import { waiting } from "./controls.js";
import { fill, h } from "./dom.js";

// News can come every second. What is slow to load rests for longer before it is loaded again.
const REST_FACTOR = 4;
const LONGEST_REST_MS = 5000;

/**
 * @template T
 * @typedef {object} Loading
 * @property {(signal: AbortSignal) => Promise<T>} load
 * @property {(data: T) => unknown} draw Gives the content. It is called only when the data differ.
 * @property {string[]} [topics] Of the feed. `newest_change` is any change by any user.
 * @property {number} [everyMs]
 * @property {string} [waitingText]
 * @property {() => void} [onClear] The content is gone; clear what `draw` put elsewhere.
 * @property {boolean} [perishable] Old data are worse than none, so an outage clears them.
 */

/**
 * An element that loads its content now, and keeps it up to date until `signal` aborts.
 * `refresh` loads the same thing again. `restart` is for a new question, and clears the old answer.
 * @template T
 * @param {AbortSignal} signal
 * @param {Loading<T>} loading
 * @returns {{element: HTMLElement, refresh: () => Promise<void>, restart: () => Promise<void>}}
 */
export function loaded(signal, loading) {
  const { load, draw, topics = [], everyMs, waitingText, onClear, perishable } = loading;
  const trouble = h("p.notice", { role: "status", hidden: true });
  const content = h("div.content", waiting(waitingText));
  const element = h("div.loaded", trouble, content);
  const nextSignal = newestOnly(signal);
  /** @type {string | null} */
  let drawn = null;
  let isLoading = false;
  let isOutdated = false;
  let [timer, restsUntil] = [0, 0];

  /** @param {unknown[]} placeholder */
  function clear(...placeholder) {
    drawn = null;
    fill(content, placeholder);
    onClear?.();
  }

  /**
   * @param {ApiError} error
   * @param {boolean} isFinal
   */
  function complain(error, isFinal) {
    if (isFinal || perishable || drawn === null) clear();
    const outlook = drawn === null ? "Trying again…" : "This may be out of date.";
    trouble.className = `notice ${isFinal ? "error" : "warning"}`;
    fill(trouble, sentence(error.message), !isFinal && ` ${outlook}`);
    trouble.hidden = false;
  }

  /** @param {unknown} drawing An element that is already there stays, so that no click is lost. */
  function show(drawing) {
    if (drawing !== content.firstChild) fill(content, drawing);
  }

  async function refresh() {
    const [own, began] = [nextSignal(), performance.now()];
    clearTimeout(timer);
    [isLoading, isOutdated] = [true, false];
    try {
      const data = await patiently(
        () => load(own),
        own,
        (error) => complain(error, false),
      );
      trouble.hidden = true;
      const wanted = JSON.stringify([data]);
      if (wanted !== drawn) show(draw(data));
      drawn = wanted;
    } catch (error) {
      if (own.aborted) return;
      if (!(error instanceof ApiError)) throw error;
      complain(error, true);
    } finally {
      if (!own.aborted) isLoading = false;
    }
    restsUntil =
      performance.now() + Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS);
    if (isOutdated) catchUp();
  }

  function restart() {
    trouble.hidden = true;
    clear(waiting(waitingText));
    return refresh();
  }

  // News never cancels a slow answer, or none might ever come.
  function catchUp() {
    isOutdated = true;
    clearTimeout(timer);
    if (isLoading) return;
    timer = setTimeout(() => signal.aborted || refresh(), restsUntil - performance.now());
  }

  for (const topic of topics) feed.addEventListener(topic, catchUp, { signal });
  if (everyMs) every(everyMs, () => isLoading || refresh(), signal);
  onRecovery(() => isLoading || refresh(), signal);
  queueMicrotask(() => isLoading || refresh()); // once the caller has what this returns
  return { element, refresh, restart };
}

/**
 * What a view needs before it can be drawn at all. Meanwhile `parent` shows the wait or the outage.
 * A refusal is shown there too, and then this never resolves.
 * @template T
 * @param {HTMLElement} parent
 * @param {AbortSignal} signal
 * @param {(signal: AbortSignal) => Promise<T>} load
 * @returns {Promise<T>}
 */
export function loadedOnce(parent, signal, load) {
  const done = new AbortController();
  return new Promise((resolve) => {
    /** @param {T} data */
    function draw(data) {
      done.abort();
      resolve(data);
    }
    fill(parent, loaded(AbortSignal.any([signal, done.signal]), { load, draw }).element);
  });
}
