// Set-up: what a good plan still needs, and uploads that supply it.

import { get, remove } from "../core/api.js";
import { session } from "../core/session.js";
import { badge, button } from "../ui/controls.js";
import { confirmRemoval } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { loaded } from "../ui/loading.js";
import { KINDS } from "./kinds.js";
import { megabytes, uploadCard } from "./upload.js";

/**
 * @typedef {object} Need
 * @property {keyof typeof NEEDS} key
 * @property {keyof typeof STATES} state
 * @property {string} text
 *
 * @typedef {object} Setup
 * @property {Need[]} needs
 * @property {number} largest_upload_bytes
 * @property {boolean} has_uploaded_map
 */

const NEEDS = {
  demand: "Calls",
  vehicles: "Vehicles",
  posts: "Posts",
  hospitals: "Hospitals",
  map: "Map",
  time_zone: "Time zone",
};
const STATES = {
  missing: ["Missing", "on-call"],
  advised: ["Advised", "silent"],
  done: ["Done", "free"],
};

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
export function openSetup(root, signal) {
  const uploads = h("div.stack.loose");
  const checklist = loaded(signal, {
    load: (own) => get("setup", {}, own),
    topics: ["newest_change"],
    waitingText: "Looking at what is stored…",
    /** @param {Setup} setup */
    draw(setup) {
      if (!uploads.firstChild) fill(uploads, uploadCards(setup.largest_upload_bytes, changed));
      return [
        verdict(setup.needs),
        h(
          "ul.needs",
          setup.needs.map((each) => row(each, setup)),
        ),
      ];
    },
  });

  /** A map changes what the other views can do. */
  async function changed() {
    checklist.refresh();
    session.config = await get("console").catch(() => session.config);
  }

  /**
   * @param {Need} need
   * @param {Setup} setup
   */
  function row({ key, state, text }, setup) {
    const [word, tone] = STATES[state];
    const consequence = "Distances become straight lines again, on every gateway.";
    const removeMap = () =>
      confirmRemoval("Remove", "the map", consequence, () => remove("uploads/map"), changed);
    return h(
      "li",
      h("div.heading", h("h3", NEEDS[key]), badge(word, tone)),
      h("p.muted", text),
      key === "vehicles" && state !== "done" && h("a", { href: "#/fleet" }, "Open the fleet"),
      key === "map" && setup.has_uploaded_map && button("Remove map", removeMap, { kind: "small" }),
    );
  }

  const title = "What a good plan needs";
  const needs = h("section.card.checklist", { "aria-label": title }, h("h2", title));
  needs.append(checklist.element);
  fill(root, h("div.page", h("div.setup-columns", needs, uploads)));
}

/** @param {Need[]} needs */
function verdict(needs) {
  if (needs.some(({ state }) => state === "missing"))
    return h("p", "Supply what is missing, and you can make a plan.");
  return h("p", "You have enough to ", h("a", { href: "#/plan" }, "make a plan"), ".");
}

/**
 * @param {number} largestBytes
 * @param {() => unknown} onImported
 */
function uploadCards(largestBytes, onImported) {
  const terms =
    `A file may have up to ${megabytes(largestBytes)}. One that is refused changes nothing, ` +
    "and uploading one twice adds nothing.";
  const cards = Object.keys(KINDS).map((kind) => uploadCard(kind, largestBytes, onImported));
  return [h("p.muted", terms), cards];
}
