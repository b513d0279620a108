// What a link to History asks for: `vehicle` (or `device`), `day`, and `call`.

import { ApiError, getAll } from "../core/api.js";
import { feed } from "../core/feed.js";
import { byName } from "../core/format.js";
import { dayOf, now } from "../core/time.js";
import { beginningOf } from "./responses.js";

/**
 * @typedef {{id: string, name: string | null, device: string | null, retired: boolean}} Known
 * @typedef {{vehicles: Known[], vehicle: string, day: string, call?: string}} Wanted
 */

export const FIRST_DAY = "2000-01-01";
export const LAST_DAY = "2199-12-31";
export const ALL_VEHICLES = "";

/**
 * An imported log need not say which vehicle went.
 * @param {{vehicle: string | null}} response
 */
export const vehicleOf = (response) => response.vehicle ?? ALL_VEHICLES;

/** @param {string} day */
const isDay = (day) =>
  FIRST_DAY <= day && day <= LAST_DAY && new Date(day).toJSON()?.slice(0, 10) === day;

/**
 * What is not there is an error, and nothing else opens in its place.
 * @param {Record<string, string>} query
 * @param {AbortSignal} signal
 * @returns {Promise<Wanted | null>} Null while there is no vehicle at all.
 */
export async function followLink(query, signal) {
  /** @type {Known[]} */
  const vehicles = await getAll("vehicles", {}, signal);
  vehicles.sort((one, other) => Number(one.retired) - Number(other.retired) || byName(one, other));
  const named = query.vehicle ?? query.device;
  const found =
    vehicles.find(({ device }) => device && device === query.device) ??
    vehicles.find(({ id }) => id === named);
  if (named && !found) throw new ApiError(404, `there is no vehicle “${named}”`);
  if (query.day && !isDay(query.day)) throw new ApiError(404, `“${query.day}” is no day`);

  if (query.call && !query.day) {
    /** @type {import("../core/records.js").Response[]} */
    const sent = await getAll("responses", { call: query.call, vehicle: found?.id }, signal);
    /** @param {{on_scene: string | null}} response */
    const arrival = ({ on_scene: time }) => (time ? Date.parse(time) : Number.MAX_VALUE);
    const [first] = sent.sort((one, other) => arrival(one) - arrival(other));
    if (!first) throw new ApiError(404, `no response to call “${query.call}” is stored`);
    return {
      vehicles,
      vehicle: vehicleOf(first),
      day: dayOf(beginningOf(first)),
      call: query.call,
    };
  }
  if (!vehicles.length && !query.day) return null;
  const vehicle = (named !== ALL_VEHICLES && (found ?? vehicles[0])?.id) || ALL_VEHICLES;
  const day = query.day || dayOf(feed.vehicles.get(vehicle)?.time ?? now());
  return { vehicles, vehicle, day, call: query.call };
}
