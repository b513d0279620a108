// Modal dialogs. The browser holds the focus in them, and closes them on Escape.

import { button, form, iconButton, submitButton } from "./controls.js";
import { h } from "./dom.js";
import { toast } from "./toasts.js";

export function showDialog(title, ...content) {
  const dialog = h(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    h(
      "header.heading",
      h("h2", title),
      iconButton("close", "Close", () => dialog.close()),
    ),
    h("div.stack", content),
  );
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector("input, select, .stack .primary")?.focus();
  return dialog;
}

/** A form in a dialog, which stays open until `submit` succeeds. */
export function ask(title, content, { verb, kind = "primary", submit, dismissal = "Cancel" }) {
  const send = async (values, changed) => {
    await submit(values, changed);
    dialog.close();
  };
  const actions = h(
    "div.actions.end",
    button(dismissal, () => dialog.close()),
    submitButton(verb, kind),
  );
  const dialog = showDialog(title, form(send, content, actions));
}

export function confirmRemoval(verb, name, consequence, work, afterwards) {
  const submit = async () => {
    await work();
    afterwards();
  };
  ask(`${verb} ${name}?`, h("p", consequence), { verb, kind: "danger", submit });
}

export function showSecret(title, explanation, secret) {
  const text = h("input", {
    readonly: true,
    value: secret,
    "aria-label": title,
    onfocus: () => text.select(),
  });
  const copy = async () => {
    await navigator.clipboard.writeText(secret);
    toast("Copied");
  };
  showDialog(
    title,
    h("p", explanation, " It is shown only this once."),
    // Browsers offer the clipboard to HTTPS and local pages only.
    h("div.actions.joined", text, navigator.clipboard && button("Copy", copy, { kind: "primary" })),
  );
}
