// A box that takes the map to a street, a corner, a place or pasted coordinates.

import { ApiError, get } from "../core/api.js";
import { sentence } from "../core/format.js";
import { session } from "../core/session.js";
import { newestOnly } from "../core/tasks.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { asParameter } from "./batches.js";
import * as L from "./leaflet.js";

/** @typedef {{name: string, kind: string, lat: number, lon: number}} Match */

const TYPING_MS = 150;
const FOUND_ZOOM = 15;

/**
 * The map fires `found` with the point that is chosen.
 * @param {L.Map} map
 * @param {AbortSignal} signal
 * @returns {HTMLElement}
 */
export function searchBox(map, signal) {
  const id = `matches-${L.Util.stamp(map)}`;
  const list = h("ul", { id, role: "listbox", "aria-label": "Matches", hidden: true });
  const remark = h("p.muted", { role: "status" });
  const input = h("input", {
    role: "combobox",
    "aria-label": "Go to",
    "aria-controls": id,
    "aria-expanded": false,
    "aria-autocomplete": "list",
    autocomplete: "off",
    maxlength: 2000,
    placeholder: session.config.has_roads
      ? "Street, corner or coordinates"
      : "Place or coordinates",
  });
  const nextSignal = newestOnly(signal);
  const pin = L.circleMarker([0, 0], { className: "found", radius: 16, interactive: false });
  /** @type {Match[]} */
  let matches = [];
  let [active, timer, searched] = [0, 0, ""];

  /**
   * @param {Match[]} found
   * @param {string} [text]
   */
  function show(found, text = "") {
    matches = found;
    fill(list, found.map(option));
    fill(remark, text);
    list.hidden = !found.length;
    input.ariaExpanded = String(found.length > 0);
    activate(0);
  }

  /** @type {(match: Match, index: number) => HTMLElement} */
  const option = (match, index) =>
    h(
      "li",
      { id: `${id}-${index}`, role: "option", onclick: () => choose(match) },
      h("span", match.name),
      h("small.muted", match.kind),
    );

  /** @param {number} index */
  function activate(index) {
    active = matches.length ? (index + matches.length) % matches.length : 0;
    for (const [row, each] of [...list.children].entries())
      each.ariaSelected = String(row === active);
    if (matches.length) input.setAttribute("aria-activedescendant", `${id}-${active}`);
    else input.removeAttribute("aria-activedescendant");
  }

  function close() {
    clearTimeout(timer);
    nextSignal();
    searched = "";
    show([]);
  }

  async function search() {
    clearTimeout(timer);
    const [q, own] = [input.value.replace(/\s+/g, " ").trim(), nextSignal()];
    if (!q) return close();
    const { lat, lng: lon } = map.getCenter().wrap();
    try {
      const { items } = await get("map/search", { q, near: asParameter({ lat, lon }) }, own);
      searched = input.value;
      show(items, items.length ? "" : "Nothing on this map has that name.");
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      show([], sentence(error.message));
    }
  }

  /** @param {Match} match */
  function choose({ name, lat, lon }) {
    close();
    input.value = name;
    map.setView([lat, lon], Math.max(map.getZoom(), FOUND_ZOOM), { animate: false });
    pin.setLatLng([lat, lon]).addTo(map);
    // Once the vehicles are drawn for the new view, or one would seem to be at that point.
    requestAnimationFrame(() => map.fire("found", { latlng: L.latLng(lat, lon) }));
  }

  input.addEventListener("input", () => {
    pin.remove();
    clearTimeout(timer);
    timer = setTimeout(search, TYPING_MS);
  });
  input.addEventListener("keydown", async (/** @type {KeyboardEvent} */ event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!(step || event.key === "Enter" || (event.key === "Escape" && searched))) return;
    event.preventDefault();
    event.stopPropagation();
    if (step) return activate(active + step);
    if (event.key === "Escape") return close();
    if (searched !== input.value) await search(); // pasted, and entered at once
    if (matches.length) choose(matches[active]);
  });
  input.addEventListener("focus", () => input.select());
  input.addEventListener("blur", close);
  list.addEventListener("pointerdown", (/** @type {Event} */ event) => event.preventDefault());
  map.on("click", () => pin.remove());
  const box = h("div.map-search", icon("search"), input, list, remark);
  L.DomEvent.disableScrollPropagation(box);
  return box;
}
