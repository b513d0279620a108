// History: a day as its responses, and a vehicle's trips and stops as a route to play back.

import { download, get } from "../core/api.js";
import { nameOf } from "../core/format.js";
import { patiently } from "../core/recovery.js";
import { newestOnly } from "../core/tasks.js";
import { addDays, dayOf, now } from "../core/time.js";
import { createMap, fit, layerSlot, line, marker } from "../map/map.js";
import { VehicleLayer } from "../map/vehicles.js";
import { button, empty, field, iconButton, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { loaded, loadedOnce } from "../ui/loading.js";
import { callPeriodOf, fixesBetween, linesOf, loadDay, periodOf, routeOf, stateAt } from "./day.js";
import { ALL_VEHICLES, FIRST_DAY, LAST_DAY, followLink, vehicleOf } from "./link.js";
import { createPlayer } from "./player.js";
import { beginningOf, responseList } from "./responses.js";
import { createTimeline, spanDisc, totals } from "./timeline.js";

export async function openHistory(root, signal, query) {
  const page = h("div.page");
  fill(root, page);
  const wanted = await loadedOnce(page, signal, () => followLink(query, signal));
  if (!wanted) return fill(page, empty("No vehicles yet", "Their days will appear here."));

  const names = new Map(wanted.vehicles.map((each) => [each.id, nameOf(each)]));
  const option = (each) => [each.id, `${nameOf(each)}${each.retired ? " (retired)" : ""}`];
  const vehicles = select(
    "vehicle",
    [[ALL_VEHICLES, "All vehicles"], ...wanted.vehicles.map(option)],
    wanted.vehicle,
    { onchange: () => show() },
  );
  const date = input("day", {
    type: "date",
    required: true,
    min: FIRST_DAY,
    max: LAST_DAY,
    value: wanted.day,
    onchange: () => show(),
  });
  const step = (days) => () => {
    date.value = addDays(date.validity.valid ? date.value : dayOf(now()), days);
    show();
  };
  const content = h("section.stack", { "aria-label": "The day" });
  const stage = h("div.stage");
  const chooser = h(
    "section.stack.tight",
    field("Vehicle", vehicles),
    h(
      "div.actions.joined",
      field("Day", date),
      iconButton("previous", "Day before", step(-1)),
      iconButton("next", "Day after", step(1)),
    ),
  );
  fill(root, h("div.panel", chooser, content), stage);

  let chosen = { vehicle: wanted.vehicle, day: wanted.day };
  let call = wanted.call;
  let day = null;
  let timeline = null;
  let responses = null;
  const everything = () => (day ? [...day.fixes, ...day.stops, ...day.responses] : []);
  const map = createMap(stage, signal, everything);
  const [showRoute, showChosen] = [layerSlot(map), layerSlot(map)];
  const layer = new VehicleLayer(map, signal);
  const player = createPlayer(signal, (time) => {
    const state = stateAt(day, time);
    const vehicle = state && { ...state, vehicle: chosen.vehicle, name: names.get(chosen.vehicle) };
    layer.show(vehicle ? [vehicle] : [], { glide: false });
    timeline.mark(time);
    if (vehicle && player.isPlaying() && !map.getBounds().contains(vehicle))
      map.panTo(vehicle, { animate: false });
  });
  stage.append(player.element);
  const nextChoice = newestOnly(signal);

  function remember() {
    const link = new URLSearchParams({ ...chosen, ...(call && { call }) });
    history.replaceState(null, "", `#/history?${link}`);
  }

  async function highlight(point, time, findLines) {
    const choice = nextChoice();
    remember();
    if (timeline) player.seek(time);
    const lines = await patiently(() => findLines(choice), choice);
    showChosen(line(lines, "trip"), point && marker(point, h("span.target")));
    fit(map, lines.flat().concat(point ?? []));
  }

  function chooseSpan(span) {
    call = undefined;
    responses.unfold();
    if (span.kind !== "trip") return highlight(span, span.start, () => []);
    return highlight(null, span.start, (choice) => routeOf(day, span, choice));
  }

  function chooseResponse(response) {
    if (chosen.vehicle !== vehicleOf(response)) {
      vehicles.value = vehicleOf(response);
      return show(response.call);
    }
    call = response.call;
    responses.unfold(response);
    const began = Date.parse(beginningOf(response));
    return highlight(response, began, async (choice) => {
      if (!response.vehicle) return [];
      const which = { call, vehicle: chosen.vehicle, ...callPeriodOf(chosen.day) };
      const { route } = await get("responses/route", which, choice);
      const ended = response.clear ? Date.parse(response.clear) : day.end;
      return route ? linesOf(route) : [fixesBetween(day, began, ended)];
    });
  }

  function clear() {
    nextChoice();
    day = timeline = null;
    player.unload();
    layer.show([]);
    showRoute();
    showChosen();
  }

  function draw(loadedDay) {
    const isFirst = day === null;
    day = loadedDay;
    const hasTrack = day.fixes.length > 0 || day.spans.length > 0;
    if (!hasTrack && !day.responses.length)
      return empty(chosen.vehicle ? "No fixes on this day" : "No responses on this day");

    const namer = chosen.vehicle ? undefined : (callSign) => names.get(callSign) ?? callSign;
    responses = responseList(day.responses, {
      day: chosen.day,
      onChoose: chooseResponse,
      nameOf: namer,
    });
    timeline = hasTrack ? createTimeline(day, chooseSpan) : null;
    const marks = hasTrack ? day.stops : day.responses.map((each) => ({ ...each, kind: "call" }));
    showRoute(
      line(day.fixes, "route"),
      marks.map((each) => marker(each, spanDisc(each))),
    );
    if (hasTrack) player.load(day, { keepTime: !isFirst });
    const isLinked = (each) => each.call === call && vehicleOf(each) === chosen.vehicle;
    const linked = call && day.responses.find(isLinked);
    if (isFirst) fit(map, everything());
    if (linked) (isFirst ? chooseResponse : responses.unfold)(linked);

    const save = button("Download", () => askDownload(chosen), { kind: "small", icon: "download" });
    return [
      call && !linked && h("p.notice.warning", `This day has no response to call ${call}.`),
      day.isCut &&
        h(
          "p.notice.warning",
          "This day has too many fixes to draw; its end is left out. The download has all.",
        ),
      hasTrack && totals(day),
      h("header.heading", h("h2", "Responses"), save),
      day.responses.length ? responses.element : h("p.muted", "None on this day."),
      hasTrack && [h("h2", "Timeline"), timeline.element],
    ];
  }

  const body = loaded(signal, { load: (own) => loadDay(chosen, own), draw, onClear: clear });
  content.append(body.element);
  remember();

  function show(callToOpen) {
    if (!date.validity.valid) return;
    chosen = { vehicle: vehicles.value, day: date.value };
    call = callToOpen;
    remember();
    return body.restart();
  }
}

function askDownload({ vehicle, day }) {
  const what = select("what", [
    ["positions", "Fixes"],
    ["trips", "Trips"],
    ["stops", "Stops"],
    ["responses", "Responses"],
  ]);
  const format = select("format", [
    ["csv", "CSV"],
    ["gpx", "GPX"],
    ["geojson", "GeoJSON"],
    ["kml", "KML"],
    ["gpkg", "GeoPackage"],
  ]);
  ask("Download this day", [field("What", what), field("Format", format)], {
    verb: "Download",
    submit: ({ what, format }) =>
      download(
        `exports/${what}`,
        { vehicle: vehicle || undefined, format, ...periodOf(day) },
        `${vehicle || "fleet"}-${day}-${what}.${format}`,
      ),
  });
}
