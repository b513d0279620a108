// The days that a report covers, in the fleet's time zone.

import { addDays, dayOf, now, startOf } from "../core/time.js";
import { field, input, select } from "../ui/controls.js";

/** @import {Question} from "./view.js" */

/** @param {string} day */
const firstOfMonth = (day) => `${day.slice(0, 8)}01`;

/** @type {Record<string, {label: string, days: (today: string) => string[]}>} */
const PRESETS = {
  month: { label: "Last 30 days", days: (today) => [addDays(today, -29), today] },
  week: { label: "Last 7 days", days: (today) => [addDays(today, -6), today] },
  "last-month": {
    label: "Last month",
    days(today) {
      const last = addDays(firstOfMonth(today), -1);
      return [firstOfMonth(last), last];
    },
  },
  year: { label: "This year", days: (today) => [`${today.slice(0, 4)}-01-01`, today] },
  all: { label: "All time", days: () => ["", ""] },
};
const CHOSEN_DAYS = "days";

/** @param {string | undefined} day */
const isDay = (day) =>
  /^(19[7-9]|2[01]\d)\d-\d\d-\d\d$/.test(day ?? "") && Date.parse(`${day}`) >= 0;

/**
 * The first day and the last, both included; empty for no limit.
 * @param {Record<string, string>} values
 */
export function daysOf(values) {
  if (values.period === CHOSEN_DAYS)
    return [values.first, values.last].map((day) => (isDay(day) ? day : ""));
  const preset = Object.hasOwn(PRESETS, values.period) ? PRESETS[values.period] : PRESETS.month;
  return preset.days(dayOf(now()));
}

/** @param {string | undefined} day */
export const momentOf = (day) => (isDay(day) ? new Date(startOf(day)).toISOString() : undefined);

/**
 * The period as the API takes it.
 * @param {Record<string, string>} values
 */
export function periodOf(values) {
  const [first, last] = daysOf(values);
  return { from: momentOf(first), to: last ? momentOf(addDays(last, 1)) : undefined };
}

/**
 * @param {string} name
 * @param {() => void} onchange
 */
export const dayInput = (name, onchange) =>
  input(name, { type: "date", min: "1970-01-02", max: "2199-12-31", onchange });

/** @param {Question} question */
export function periodControls(question) {
  const options = Object.entries(PRESETS).map(([name, { label }]) => [name, label]);
  const preset = select("period", [...options, [CHOSEN_DAYS, "Chosen days"]], "month", {
    onchange: () => choose(preset.value),
  });
  const [first, last] = ["first", "last"].map((name) =>
    dayInput(name, () => first.validity.valid && last.validity.valid && choose(CHOSEN_DAYS)),
  );

  /** @param {string} period */
  function choose(period) {
    const isChosen = period === CHOSEN_DAYS;
    question.change({
      period,
      first: isChosen ? first.value : "",
      last: isChosen ? last.value : "",
    });
  }

  function show() {
    preset.value = question.values.period;
    if (preset.selectedIndex < 0) preset.value = "month";
    const days = daysOf(question.values);
    // Setting the same value again would move the cursor of someone who is typing.
    for (const [at, control] of [first, last].entries())
      if (control.value !== days[at]) control.value = days[at];
  }

  show();
  question.onChange(show);
  return [field("Period", preset), field("First day", first), field("Last day", last)];
}
