// A map with its ground and controls, which lasts as long as its view.

import { iconButton } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { addGround } from "./ground.js";
import * as L from "./leaflet.js";
import { searchBox } from "./search.js";

const PANES = { ground: 190, reach: 185, dots: 390, places: 450, vehicles: 620 };
const CLOSEST_FIT = 15;
const LEGEND_PX = 50;

/** `everything` gives the points that the button "Show everything" brings into view. */
export function createMap(parent, signal, everything) {
  const element = h("div.map", { role: "application", "aria-label": "Map" });
  parent.prepend(element);
  const map = L.map(element, {
    center: [30, 10],
    zoom: 2,
    minZoom: 2,
    maxZoom: 19,
    zoomSnap: 0.25,
    zoomAnimation: false, // the canvases are drawn anew for each view, never stretched
    doubleClickZoom: false, // a click asks a question
    zoomControl: false,
    trackResize: false,
  });
  for (const [name, level] of Object.entries(PANES)) map.createPane(name).style.zIndex = level;
  map.attributionControl.setPrefix(false);
  L.control.scale({ imperial: false, position: "bottomleft" }).addTo(map);
  const buttons = h(
    "div.map-buttons",
    iconButton("plus", "Zoom in", () => map.zoomIn()),
    iconButton("minus", "Zoom out", () => map.zoomOut()),
    iconButton("fit", "Show everything", () => fit(map, everything())),
  );
  addControl(map, "topleft", buttons);
  addControl(map, "topleft", searchBox(map, signal));
  addGround(map, signal);

  const sizes = new ResizeObserver(() => map.invalidateSize());
  sizes.observe(element);
  signal.addEventListener("abort", () => {
    sizes.disconnect();
    map.remove();
  });
  return map;
}

function addControl(map, position, element) {
  L.DomEvent.disableClickPropagation(element);
  Object.assign(L.control({ position }), { onAdd: () => element }).addTo(map);
}

/** Each entry is the class of a swatch, and its meaning. */
export function addLegend(map, entries) {
  const entry = ([swatch, text]) => h("li", h(`i.swatch.${swatch}`), text);
  addControl(map, "bottomright", h("ul.legend", Object.entries(entries).map(entry)));
}

export function fit(map, points) {
  if (!points.length) return;
  map.invalidateSize();
  const margin = Math.min(map.getSize().x, map.getSize().y) / 14;
  const hasLegend = map.getContainer().querySelector(".legend") !== null;
  map.fitBounds(L.latLngBounds(points), {
    paddingTopLeft: [margin, margin],
    paddingBottomRight: [margin, hasLegend ? Math.max(margin, LEGEND_PX) : margin],
    maxZoom: CLOSEST_FIT,
    animate: false,
  });
}

/** A click picks a point; so does Enter, at the cross that the focused map shows in its middle. */
export function onPick(map, listener) {
  const pick = (point) => listener({ lat: point.wrap().lat, lon: point.wrap().lng });
  map.getContainer().classList.add("picks");
  map.on("click found", (event) => pick(event.latlng));
  map.on("keydown", ({ originalEvent: key }) => {
    if (key.key !== "Enter" || key.target !== map.getContainer()) return;
    key.preventDefault(); // or it would go on to submit a dialog that the pick opens
    pick(map.getCenter());
  });
}

/** An element, centred on a point. */
export function marker(point, element, options = { interactive: false, keyboard: false }) {
  return L.marker(point, {
    icon: L.divIcon({ html: element, className: "mark", iconSize: [28, 28] }),
    ...options,
  });
}

/** A line that map.css styles by its class. */
export const line = (points, className) => L.polyline(points, { className, interactive: false });

/** A function that shows the layers given to it, in place of the last ones. */
export function layerSlot(map) {
  const group = L.layerGroup().addTo(map);
  return (...layers) => {
    group.clearLayers();
    for (const layer of layers.flat(Infinity)) if (layer) group.addLayer(layer);
  };
}
