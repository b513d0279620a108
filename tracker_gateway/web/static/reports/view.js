// Reports: what the service really achieved in a period, and what each vehicle did.

import { fill, h } from "../ui/dom.js";
import { fleetReport } from "./fleet.js";
import { periodControls } from "./period.js";
import { responseReport } from "./responses.js";

const TABS = {
  responses: { title: "Response times", open: responseReport },
  fleet: { title: "Vehicles", open: fleetReport },
};

/**
 * The question, which lives in the address so that a link or a reload asks the same.
 * @typedef {object} Question
 * @property {Record<string, string>} values
 * @property {(changes: Record<string, string>) => void} change
 * @property {(listener: () => void) => void} onChange
 */

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {Record<string, string>} query
 */
export function openReports(root, signal, query) {
  const chosen = query.tab === "fleet" ? "fleet" : "responses";
  const tabs = h("nav.tabs", { "aria-label": "Reports" });
  /** @type {(() => void)[]} */
  const listeners = [];
  /** @type {Question} */
  const question = {
    values: { ...query },
    change(changes) {
      Object.assign(question.values, changes);
      history.replaceState(null, "", address(chosen));
      drawTabs();
      for (const listener of listeners) listener();
    },
    onChange: (listener) => void listeners.push(listener),
  };

  /** @param {string} tab */
  function address(tab) {
    const given = Object.entries({ ...question.values, tab }).filter(([, value]) => value);
    return `#/reports?${new URLSearchParams(given)}`;
  }

  function drawTabs() {
    const links = Object.entries(TABS).map(([name, { title }]) =>
      h("a", { href: address(name), "aria-current": name === chosen ? "page" : null }, title),
    );
    fill(tabs, links);
  }

  drawTabs();
  const content = TABS[chosen].open(signal, question, periodControls(question));
  fill(root, h("div.page", tabs, h("div.stack.loose", content)));
  if (query.tab) tabs.querySelector("[aria-current]").focus(); // the link that was followed is gone
}
