// The controls that choose a response report's calls and its standards.

import { capitalised } from "../core/format.js";
import { button, field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { dayInput, momentOf, periodOf } from "./period.js";

/** @import {Report} from "./figures.js" */
/** @import {Question} from "./view.js" */

const FILTERS = ["priority", "district", "vehicle"];
const CLOCKS = [
  ["received", "The call's receipt"],
  ["dispatched", "The first dispatch"],
];

/**
 * The question as the API takes it.
 * @param {Record<string, string>} values
 */
export function queryOf(values) {
  return {
    ...periodOf(values),
    ...Object.fromEntries(FILTERS.map((name) => [name, values[name] || undefined])),
    split: momentOf(values.split),
    clock: values.clock || undefined,
    within_s: values.within_s || undefined,
    standard: values.standards?.split("\n").filter(Boolean),
  };
}

/** @param {Question} question */
export function filterControls(question) {
  const lists = FILTERS.map((name) => {
    const list = select(name, [], "", { onchange: () => question.change({ [name]: list.value }) });
    return { name, list, element: field(capitalised(name), list) };
  });
  const split = dayInput(
    "split",
    () => split.validity.valid && question.change({ split: split.value }),
  );
  split.value = question.values.split ?? "";

  /** @param {Report | null} report */
  function show(report) {
    for (const { name, list } of lists) {
      const chosen = question.values[name] ?? "";
      const keys = new Set(["", ...(report?.choices[name] ?? []), chosen]);
      const options = [...keys].map((key) => h("option", { value: key }, key || "All"));
      fill(list, options);
      list.value = chosen;
    }
  }

  show(null);
  return {
    fields: [...lists.map(({ element }) => element), field("Before and after", split)],
    show,
  };
}

/**
 * @param {Question} question
 * @param {Report} report
 */
export function standardButton(question, report) {
  const priorities = report.choices.priority.filter(Boolean);
  /** @type {(name: string, seconds: number | undefined, required?: boolean) => HTMLElement} */
  const minutesInput = (name, seconds, required) =>
    input(name, {
      type: "number",
      min: 0.1,
      max: 1440,
      step: "any",
      required,
      value: seconds && seconds / 60,
    });

  /** @param {Record<string, string>} given */
  function submit(given) {
    const standards = priorities.flatMap((name, at) =>
      given[`priority${at}`] ? [`${name}=${60 * Number(given[`priority${at}`])}`] : [],
    );
    const within_s = String(60 * Number(given.within));
    question.change({ within_s, standards: standards.join("\n"), clock: given.clock });
  }

  const fields = () => [
    field("Minutes", minutesInput("within", report.within_s, true), "For any priority left empty."),
    ...priorities.map((name, at) =>
      field(
        `Minutes for priority ${name}`,
        minutesInput(`priority${at}`, report.standards_s[name]),
      ),
    ),
    field("The clock starts at", select("clock", CLOCKS, question.values.clock)),
  ];
  const open = () =>
    ask("The standard of this report", fields(), { verb: "Apply", kind: "primary", submit });
  return button("Change the standard", open, { kind: "small" });
}
