// A vehicle's day: its fixes, its trips and stops as `spans`, and where it was at any moment.

import { get, getAll } from "../core/api.js";
import { addDays, startOf } from "../core/time.js";
import { beginningOf, endOf } from "./responses.js";

const MOST_FIXES = 100_000; // more than one a second
const OVERHANG_MS = 6 * 3_600_000; // of a trip or a response, past either end of the day
const LONGEST_GAP_MS = 600_000;

export function periodOf(day) {
  const [from, to] = [day, addDays(day, 1)].map((each) => new Date(startOf(each)).toISOString());
  return { from, to };
}

/** When the calls were received whose responses may reach into the day. */
export function callPeriodOf(day) {
  const { from, to } = periodOf(day);
  return { from: new Date(Date.parse(from) - OVERHANG_MS).toISOString(), to };
}

/** Times are in milliseconds. A span or a response that crosses midnight is there whole. */
export async function loadDay({ vehicle, day }, signal) {
  const scope = { vehicle: vehicle || undefined, ...periodOf(day) };
  const [start, end] = [scope.from, scope.to].map(Date.parse);
  const ofVehicle = (list, query, most) => (vehicle ? getAll(list, query, signal, most) : []);
  const [responses, trips, stops, places] = await Promise.all([
    getAll("responses", { ...scope, ...callPeriodOf(day) }, signal),
    ofVehicle("trips", scope),
    ofVehicle("stops", scope),
    getAll("places", {}, signal),
  ]);
  const timed = (span) => ({
    ...span,
    start: Date.parse(span.start),
    end: Date.parse(span.end),
    beganEarlier: Date.parse(span.start) < start,
    endsLater: Date.parse(span.end) > end,
  });
  const spans = [...trips.map((trip) => ({ ...trip, kind: "trip" })), ...stops]
    .map(timed)
    .filter((span) => span.end > start);
  const drives = spans.filter((span) => span.kind === "trip");
  const from = Math.max(Math.min(start, ...drives.map((trip) => trip.start)), start - OVERHANG_MS);
  const to = Math.min(Math.max(end, ...drives.map((trip) => trip.end + 1)), end + OVERHANG_MS);
  const [fromText, toText] = [from, to].map((each) => new Date(each).toISOString());
  const fixes = await ofVehicle("positions", { vehicle, from: fromText, to: toText }, MOST_FIXES);
  return {
    start,
    end,
    places,
    responses: responses
      .filter((each) => Date.parse(endOf(each)) >= start)
      .sort((a, b) => Date.parse(beginningOf(a)) - Date.parse(beginningOf(b))),
    fixes: fixes
      .filter((fix) => fix.valid)
      .map((fix) => ({ ...fix, time: Date.parse(fix.time) }))
      .sort((one, other) => one.time - other.time),
    spans: spans.sort((one, other) => one.start - other.start),
    stops: spans.filter((span) => span.kind !== "trip"),
    isCut: fixes.length >= MOST_FIXES,
  };
}

export const linesOf = (route) =>
  route.coordinates.map((part) => part.map(([lon, lat]) => ({ lat, lon })));

export const fixesBetween = ({ fixes }, start, end) =>
  fixes.filter((fix) => start <= fix.time && fix.time <= end);

/** The trip's lines: along the roads if it was matched to them, and else through its fixes. */
export async function routeOf(day, trip, signal) {
  const { route } = trip.matched ? await get(`trips/${trip.id}/route`, {}, signal) : {};
  return route ? linesOf(route) : [fixesBetween(day, trip.start, trip.end)];
}

export const spanAt = ({ spans }, time) =>
  spans.findLast((span) => span.start <= time && time <= span.end);

/** As the vehicle layer draws it, or null if nothing is known yet. Between fixes it moves evenly. */
export function stateAt(day, time) {
  const span = spanAt(day, time);
  const isOnCall = day.responses.some(
    (each) => Date.parse(beginningOf(each)) <= time && time <= Date.parse(endOf(each)),
  );
  const state = isOnCall
    ? "on-call"
    : ({ trip: "moving-up", call: "on-call", hospital: "on-call" }[span?.kind] ?? "free");
  if (span && span.kind !== "trip") return { lat: span.lat, lon: span.lon, state };
  const next = firstAfter(day.fixes, time);
  const [before, after] = [day.fixes[next - 1], day.fixes[next]];
  if (!before) return null;
  const isLost = !span && (after?.time ?? time) - before.time > LONGEST_GAP_MS;
  if (isLost) return { ...before, state: "silent" };
  const done = after ? (time - before.time) / (after.time - before.time) : 0;
  const between = (name) => before[name] + done * ((after ?? before)[name] - before[name]);
  return { ...before, lat: between("lat"), lon: between("lon"), state };
}

function firstAfter(fixes, time) {
  let [low, high] = [0, fixes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (fixes[middle].time <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}
