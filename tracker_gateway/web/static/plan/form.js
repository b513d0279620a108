// The what-if form. Its models and their parameters come from the gateway.

import { ApiError } from "../core/api.js";
import { addDays, startOf } from "../core/time.js";
import { field, form, input, select, submitButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { planning } from "./question.js";

/** @import { Parameter, Planning, Question } from "./records.js" */

/** @type {Record<string, string>} */
const METRICS = { straight: "Straight lines", road: "Length by road", time: "Drive time" };
const DEMANDS = [
  ["auto", "Reported, if there are any"],
  ["calls", "Reported by dispatch"],
  ["stops", "Inferred from stops"],
];
const TERM = "term.";

/**
 * What was typed last. It outlasts the view, as its what-if does.
 * @type {Record<string, string>}
 */
const typed = {};

/**
 * @param {(question: Question) => Promise<void>} submit
 * @param {unknown} otherAction
 * @returns {{element: HTMLElement, question: () => Question}}
 */
export function whatIfForm(submit, otherAction) {
  /** @type {Planning} */
  const options = planning();
  const vehicles = box("vehicles", { type: "number", min: 1, max: 1000, placeholder: "On duty" });
  const days = { type: "number", min: 0.1, max: 36_600, step: "any", required: true };
  const models = Object.entries(options.model_options).map(([name, { label }]) => [name, label]);
  const model = list("model", models, options.model);
  const metrics = options.metrics.map((name) => [name, METRICS[name]]);
  const [about, needed, optional] = [h("span"), h("div.stack"), h("div.stack")];

  function showParameters() {
    const chosen = options.model_options[model.value];
    const isUpFront = (/** @type {string} */ name) =>
      chosen.needs.includes(name) || name === "within";
    const all = [...chosen.needs, ...chosen.accepts];
    const fields = (/** @type {boolean} */ upFront) =>
      all
        .filter((name) => isUpFront(name) === upFront)
        .map((name) => parameterField(name, options, upFront));
    fill(about, chosen.about);
    fill(needed, fields(true));
    fill(optional, fields(false));
    needed.hidden = !needed.children.length;
    vehicles.disabled = chosen.minimises_vehicles;
  }

  showParameters();
  model.addEventListener("change", showParameters);
  const element = form(
    () => submit(question()),
    h(
      "div.pair",
      field("Vehicles", vehicles),
      field("Distances", list("metric", metrics, options.metric)),
    ),
    h(
      "div.pair",
      field("Days of history", box("days", { ...days, value: options.days })),
      field(
        "Until, if not now",
        box("until", { type: "date", min: "1970-01-02", max: "2199-12-30" }),
      ),
    ),
    field("Model", model, about),
    needed,
    h("details", h("summary", "More choices"), h("div.stack", callFields(options), optional)),
    h("div.actions", submitButton("Find the best sites", "outlined"), otherAction),
  );
  const values = () => /** @type {typeof typed} */ (Object.fromEntries(new FormData(element)));
  const question = () => questionOf(values(), options);
  element.addEventListener("input", () => Object.assign(typed, values()));
  // A field that is folded away can't say what is wrong with it.
  element.addEventListener("invalid", unfold, true);

  const intro = "Change the fleet or the model, or drag a site on the map.";
  const heading = h(
    "div",
    h("h2", "What if"),
    h("p.muted", intro, " Nothing is sent until you publish."),
  );
  return { element: h("section.stack", { "aria-label": "What if" }, heading, element), question };
}

/** @param {Event} event */
function unfold({ target }) {
  /** @type {Element} */ (target).closest("details")?.setAttribute("open", "");
}

/**
 * @param {string} name
 * @param {Record<string, unknown>} attributes
 */
const box = (name, attributes) =>
  input(name, { ...attributes, value: typed[name] ?? attributes.value });

/**
 * @param {string} name
 * @param {string[][]} choices
 * @param {string} usual
 */
const list = (name, choices, usual) => select(name, choices, typed[name] ?? usual);

/** @param {Planning} options */
function callFields(options) {
  return [
    field("Calls", list("demand", DEMANDS, options.demand)),
    h(
      "div.pair",
      field("Hours", box("hours", { placeholder: "All, or like 19-7" })),
      field("Weekdays", box("weekdays", { placeholder: "All, or like sat,sun" })),
    ),
    field(
      "Priority weights",
      box("priority_weights", { placeholder: "Like A=5, B=2" }),
      "How many times a reported call of that priority counts.",
    ),
  ];
}

/**
 * @param {string} name
 * @param {Planning} options
 * @param {boolean} required
 */
function parameterField(name, options, required) {
  const { kind, label, about, choices, example, default: usual } = options.parameters[name];
  if (kind === "choice") {
    const pairs = choices.map((choice) => [choice, choice]);
    return field(label, list(TERM + name, pairs, usual), about);
  }
  /** @type {Partial<Record<Parameter["kind"], object>>} */
  const limits = {
    amount: { type: "number", min: 0, step: "any" },
    count: { type: "number", min: 1 },
    share: { type: "number", min: 0, max: 1, step: "any" },
    shares: { pattern: "[0-9., ]+" },
  };
  const value = name === "within" ? options.response_standard : required ? example : "";
  const hint = kind === "share" ? `${about} From 0 to 1.` : about;
  return field(
    label,
    box(TERM + name, { ...limits[kind], required, value, placeholder: usual }),
    hint,
  );
}

/**
 * @param {Record<string, string>} values
 * @param {Planning} options
 * @returns {Question}
 */
function questionOf(values, options) {
  const { vehicles, days, until, model, metric, demand, hours, weekdays } = values;
  const terms = Object.entries(values)
    .filter(([key, text]) => key.startsWith(TERM) && text.trim())
    .map(([key, text]) => {
      const name = key.slice(TERM.length);
      return [name, parameterValue(options.parameters[name], text.trim())];
    });
  return {
    vehicles: vehicles ? Number(vehicles) : undefined,
    days: Number(days) || undefined,
    until: until ? new Date(startOf(addDays(until, 1))).toISOString() : undefined,
    model,
    metric,
    demand,
    hours: hours.trim() || null,
    weekdays: weekdays.trim() || null,
    priority_weights: priorityWeights(values.priority_weights),
    terms: Object.fromEntries(terms),
  };
}

/**
 * @param {Parameter} parameter
 * @param {string} text
 */
function parameterValue({ kind }, text) {
  if (kind === "shares") return text.split(/[, ]+/).filter(Boolean).map(Number);
  return ["amount", "count", "share"].includes(kind) ? Number(text) : text;
}

/** @param {string} text */
function priorityWeights(text) {
  if (!text.trim()) return null;
  const pairs = text.split(",").map((part) => {
    const [, priority, weight] = part.match(/^\s*(.+?)\s*=\s*(\d+\.?\d*)\s*$/) ?? [];
    if (!priority) throw new ApiError(422, "write the priority weights like A=5, B=2");
    return [priority, Number(weight)];
  });
  return Object.fromEntries(pairs);
}
