// The gateway's clock, in the fleet's time zone, whatever those of this computer are.
// Moments are milliseconds or ISO texts; days are texts like 2026-12-21.

const DAY_MS = 86_400_000;
const inUtc = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
const DATE = inUtc({ day: "numeric", month: "short" });
const DATE_WITH_YEAR = inUtc({ day: "numeric", month: "short", year: "numeric" });

let skew = 0;
let zone;

export function useTimeZone(timeZone) {
  zone = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
}

export function useGatewayTime(time) {
  skew = Date.parse(time) - Date.now();
}

export const now = () => Date.now() + skew;

function offsetAt(moment) {
  const [, sign, hours, minutes] = zone.format(moment).match(/GMT([+-])(\d+):(\d+)/) ?? [];
  return sign ? (sign === "-" ? -60_000 : 60_000) * (60 * hours + Number(minutes)) : 0;
}

/** A Date whose UTC fields read as the fleet's wall clock. */
function onTheWall(moment) {
  const instant = new Date(moment).getTime();
  return new Date(instant + offsetAt(instant));
}

export const dayOf = (moment) => onTheWall(moment).toISOString().slice(0, 10);
export const clock = (moment) => onTheWall(moment).toISOString().slice(11, 16);
export const clockWithSeconds = (moment) => onTheWall(moment).toISOString().slice(11, 19);
export const addDays = (day, days) =>
  new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

export function date(moment) {
  const isThisYear = dayOf(moment).slice(0, 4) === dayOf(now()).slice(0, 4);
  return (isThisYear ? DATE : DATE_WITH_YEAR).format(onTheWall(moment));
}

export const dateAndClock = (moment) => `${date(moment)}, ${clock(moment)}`;

/** The day's first moment. Where the clocks change at midnight, that is not 00:00. */
export function startOf(day) {
  const midnight = Date.parse(day);
  const guesses = [-DAY_MS, DAY_MS].map((away) => midnight - offsetAt(midnight + away));
  return Math.min(...guesses.filter((guess) => dayOf(guess) >= day));
}

/** The moment, as ISO text, at which the fleet's clocks show a time like 2026-12-21T08:15. */
export function momentAt(wallTime) {
  const asUtc = Date.parse(`${wallTime}Z`);
  const guesses = [-DAY_MS, DAY_MS].map((away) => asUtc - offsetAt(asUtc + away));
  // An hour that comes twice counts the first time; one that is skipped goes by the old clocks.
  const moment = guesses.find((guess) => onTheWall(guess).getTime() === asUtc) ?? guesses[0];
  return new Date(moment).toISOString();
}
