// Named places, on a map and in a table, and those that the history suggests.

import { get, getAll, patch, post, record, remove } from "../core/api.js";
import { feed } from "../core/feed.js";
import { capitalised, coordinates, length } from "../core/format.js";
import { patiently } from "../core/recovery.js";
import { may } from "../core/session.js";
import { addDots } from "../map/dots.js";
import { createMap, fit, layerSlot, marker, onPick } from "../map/map.js";
import { placeLayers } from "../map/places.js";
import { button, field, input, select } from "../ui/controls.js";
import { ask, confirmRemoval } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";

const KINDS = [
  ["standby", "Standby: plans may use it as a site"],
  ["garage", "Garage: the saving is measured from it"],
  ["hospital", "Hospital"],
  ["ignore", "Ignore: a fuel station, a workshop"],
];

const REACH_PX = 16;

const letterOf = (index) => (index < 26 ? String.fromCharCode(65 + index) : String(index + 1));
const suggestionSign = ({ letter }) => h("span.site.suggested", letter);

export async function placesTab(root, signal) {
  const canChange = may("dispatcher");
  let [places, suggestions, demand] = [[], [], []];
  const placesAreKnown = Promise.withResolvers();
  const named = listing(signal, {
    title: "Places",
    about: `A stop at a place is never counted as a call.${canChange ? " Click the map to add one there." : ""}`,
    action: canChange && button("Add place", () => edit({}, refresh), { icon: "plus" }),
    whenEmpty: "No places yet.",
    async load(own) {
      places = await getAll("places", {}, own);
      showPlaces(placeLayers(places));
      placesAreKnown.resolve();
      return places;
    },
    columns: {
      Name: (place) => h("b", place.name),
      Kind: (place) => capitalised(place.kind),
      Position: coordinates,
      Radius: (place) => length(place.radius_m),
      ...(canChange && {
        Actions: (place) =>
          rowActions(
            rowButton("Edit", place.name, () => edit(place, refresh)),
            rowButton("Remove", place.name, () => discard(place, refresh)),
          ),
      }),
    },
  });
  const suggested = listing(signal, {
    title: "Suggestions",
    about: "Where vehicles stop so often or so long that it is hardly a call.",
    topics: [], // they take a while to work out
    async load(own) {
      const { items } = await get("place-suggestions", {}, own);
      suggestions = items.map((place, index) => ({ ...place, letter: letterOf(index) }));
      showSuggestions(suggestions.map((place) => marker(place, suggestionSign(place))));
      return suggestions;
    },
    columns: {
      Likely: (place) => h("span.actions", suggestionSign(place), h("b", capitalised(place.kind))),
      Position: coordinates,
      Why: (place) => capitalised(place.reason),
      ...(canChange && {
        Actions: (place) =>
          rowActions(rowButton("Add", coordinates(place), () => edit(place, refresh))),
      }),
    },
  });
  const refresh = () => Promise.all([named.refresh(), suggested.refresh()]);

  const stage = h("div.stage.card");
  fill(root, stage, named.element, suggested.element);
  const everything = () => [
    ...places,
    ...suggestions,
    ...demand,
    ...feed.sorted.filter((vehicle) => vehicle.lat != null),
  ];
  const map = createMap(stage, signal, everything);
  const [showPlaces, showSuggestions] = [layerSlot(map), layerSlot(map)];
  map.scrollWheelZoom.disable(); // the wheel scrolls the page
  const pixel = (point) => map.latLngToContainerPoint(point);
  const suggestionAt = (point) =>
    suggestions.find((each) => pixel(each).distanceTo(pixel(point)) <= REACH_PX);
  if (canChange) onPick(map, (point) => edit(suggestionAt(point) ?? point, refresh));

  await Promise.all([placesAreKnown.promise, feed.ready(signal)]);
  fit(map, everything());
  demand = (await patiently(() => get("demand", { limit: 2000 }, signal), signal)).points;
  addDots(map, signal, "demand")(demand);
  let isShown = false;
  const showOnceKnown = () => {
    if (!isShown) fit(map, everything());
    isShown ||= everything().length > 0;
  };
  feed.follow("vehicles", showOnceKnown, signal);
}

/** A place without a name is new. */
function edit(place, refresh) {
  const degrees = (name, most) =>
    input(name, {
      type: "number",
      step: "any",
      min: -most,
      max: most,
      required: true,
      value: place[name]?.toFixed(6),
    });
  const radius = input("radius_m", {
    type: "number",
    step: "any",
    min: 1,
    max: 50_000,
    required: true,
    value: place.radius_m ?? 150,
  });
  const fields = [
    field("Name", input("name", { value: place.name, required: true, maxlength: 128 })),
    field("Kind", select("kind", KINDS, place.kind)),
    h("div.pair", field("Latitude", degrees("lat", 90)), field("Longitude", degrees("lon", 180))),
    field("Radius in metres", radius),
  ];
  ask(place.name ? `Edit ${place.name}` : "Add place", fields, {
    verb: "Save",
    async submit({ name, kind, lat, lon, radius_m: metres }, changed) {
      const area = { kind, lat: Number(lat), lon: Number(lon), radius_m: Number(metres) };
      await (place.name
        ? patch(record("places", place.name), changed)
        : post("places", { name, ...area }));
      refresh();
    },
  });
}

function discard({ name }, refresh) {
  confirmRemoval(
    "Remove",
    name,
    "Stops there may count as calls again.",
    () => remove(record("places", name)),
    refresh,
  );
}
