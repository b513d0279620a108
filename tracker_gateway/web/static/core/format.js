// Numbers and names as a dispatcher reads them.

import { now } from "./time.js";

const NONE = "–";
const collator = new Intl.Collator("en", { numeric: true });

export const number = (value) => Math.round(value).toLocaleString("en");
export const counted = (count, noun) =>
  `${number(count)} ${noun}${Math.round(count) === 1 ? "" : "s"}`;
export const coordinates = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capitalised(text) + (/[.!?]$/.test(text) ? "" : ".");

/** For a vehicle, an event or a device. */
export const nameOf = (thing) => thing.name || thing.vehicle || thing.id || thing.device;
export const byName = (one, other) => collator.compare(nameOf(one), nameOf(other));

/** Only all is 100%. */
export const percent = (share) =>
  `${Math.min(Math.round(100 * share), share < 1 - 1e-9 ? 99 : Infinity)}%`;

export function length(metres) {
  if (metres < 999.5) return `${Math.round(metres)} m`;
  return `${metres < 99_950 ? (metres / 1000).toFixed(1) : number(metres / 1000)} km`;
}

export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return counted(Math.floor(minutes / 1440), "day");
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** A drive, in metres or in seconds. Half a minute matters here. */
export function travel(value, unit) {
  if (value == null) return NONE;
  if (unit === "m") return length(value);
  return value < 59.5 || value >= 3600 ? duration(value) : `${Number((value / 60).toFixed(1))} min`;
}

export function ago(moment) {
  return moment ? `${duration(Math.max(now() - Date.parse(moment), 0) / 1000)} ago` : "never";
}

export function compass(course) {
  return ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][Math.round(course / 45) % 8];
}
