// Buttons, fields and the other small parts that the views share.

import { ApiError } from "../core/api.js";
import { sentence } from "../core/format.js";
import { fill, h } from "./dom.js";
import { icon } from "./icons.js";

/** Ignores a second press until the work is done. It stays enabled, or it would lose the focus. */
async function whileBusy(element, work) {
  if (element.ariaBusy) return;
  const result = work();
  if (!(result instanceof Promise)) return;
  element.ariaBusy = "true";
  await result.finally(() => (element.ariaBusy = null));
}

/** `kind` is primary, quiet or danger, and may add `.small`. */
export function button(text, action, { kind, icon: name, label } = {}) {
  const element = h(
    kind ? `button.button.${kind}` : "button.button",
    { type: "button", "aria-label": label, onclick: () => whileBusy(element, action) },
    name && icon(name),
    text,
  );
  return element;
}

export function iconButton(name, label, action) {
  const element = button("", action, { kind: "quiet.square", icon: name, label });
  element.title = label;
  return element;
}

export function field(label, control, hint) {
  return h("div.field", h("label", h("span", label), control), hint && h("small.muted", hint));
}

export const input = (name, attributes) => h("input", { name, autocomplete: "off", ...attributes });

let suggestionLists = 0;

/** A field for any text, which offers the usual ones. */
export function suggestingInput(name, usual, attributes) {
  const id = `suggestions-${++suggestionLists}`;
  const options = usual.map((value) => h("option", { value }));
  return [input(name, { list: id, ...attributes }), h("datalist", { id }, options)];
}

export function newPasswordField(label, name, required = true) {
  const limits = { minlength: 10, maxlength: 256, required };
  const control = input(name, { type: "password", autocomplete: "new-password", ...limits });
  return field(
    label,
    control,
    required ? "At least 10 characters." : "Leave it empty to keep the present one.",
  );
}

/** `options` are pairs of a value and its text. */
export function select(name, options, chosen, attributes) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", { name, ...attributes }, options.map(option));
}

/** Each control's value by its name: a tick is true or false, and a number a number or null. */
function typedValues(element) {
  const read = ({ type, checked, value }) => {
    if (type === "checkbox") return checked;
    return type === "number" ? (value === "" ? null : Number(value)) : value;
  };
  const counts = (each) => each.name && !each.disabled && (each.type !== "radio" || each.checked);
  return Object.fromEntries(
    [...element.elements].filter(counts).map((each) => [each.name, read(each)]),
  );
}

/**
 * Calls `submit(values, changed)`, and shows the gateway's refusal above its last child. An edit
 * sends `changed`, which holds only what the user changed, so that a colleague's change stays.
 */
export function form(submit, ...children) {
  const refusal = h("p.notice.error", { role: "alert", hidden: true });
  const send = async () => {
    refusal.hidden = true;
    for (const each of element.querySelectorAll("input"))
      if (each.type === "text") each.value = each.value.trim();
    if (!element.reportValidity()) return;
    const present = typedValues(element);
    const changed = Object.entries(present).filter(([name, value]) => value !== saved[name]);
    try {
      await submit(Object.fromEntries(new FormData(element)), Object.fromEntries(changed));
      saved = present;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      fill(refusal, sentence(error.message));
      refusal.hidden = false;
    }
  };
  const onsubmit = (event) => {
    event.preventDefault();
    return whileBusy(element.querySelector("[type=submit]"), send);
  };
  const element = h("form.stack", { onsubmit }, children.slice(0, -1), refusal, children.at(-1));
  let saved = typedValues(element);
  return element;
}

export const submitButton = (text, kind = "primary") =>
  h(`button.button.${kind}`, { type: "submit" }, text);

/** Large values, each under its name. An entry is a name, a value and perhaps a remark. */
export function figures(...entries) {
  const figure = ([name, value, remark]) => h("div", h("dt", name), h("dd", h("b", value), remark));
  return h("dl.figures", entries.map(figure));
}

export const badge = (text, tone) => h("span.badge", { "data-tone": tone }, text);
export const command = (text) => h("pre.command", { tabindex: 0 }, text);
export const waiting = (text = "Loading…") => h("p.waiting", { role: "status" }, text);
export const empty = (title, text) => h("div.empty", h("b", title), text && h("p", text));
export const checkbox = (name, label, checked) =>
  h("label.tick", input(name, { type: "checkbox", checked }), label);
