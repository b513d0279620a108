// A tracker's commands, and their answers.

import { get, post, remove } from "../core/api.js";
import { capitalised } from "../core/format.js";
import { badge, button, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { moment } from "./parts.js";

/**
 * @typedef {object} Command
 * @property {number} id
 * @property {string} text
 * @property {keyof typeof TONES} status
 * @property {string} issued_at
 * @property {string} issued_by
 * @property {string | null} answer
 * @property {string | null} failure
 */

const REFRESH_MS = 3000;
const TONES = { queued: "off-duty", sent: "moving-up", answered: "free", failed: "silent" };
const HINT =
  "In the maker's own words, such as getinfo or WHERE#. It is sent once, when the tracker is in reach.";

/**
 * @param {AbortSignal} signal
 * @param {string} device
 */
export function commandList(signal, device) {
  function compose() {
    const control = input("text", { required: true, maxlength: 1000 });
    ask(`Send to ${device}`, field("Command or message", control, HINT), {
      verb: "Send",
      kind: "primary",
      /** @param {{text: string}} values */
      submit: ({ text }) => post("commands", { device, text }).then(list.refresh),
    });
  }

  /** @param {Command} command */
  const cancel = ({ id }) => remove(`commands/${id}`).finally(list.refresh);
  /** @type {Record<string, (command: Command) => unknown>} */
  const columns = {
    Command: ({ text }) => h("span.said", text),
    Issued: (each) => h("div", moment(each.issued_at), h("p.muted", `by ${each.issued_by}`)),
    Status: ({ status }) => badge(capitalised(status), TONES[status]),
    Answer: ({ answer, failure }) => h("span.said", answer ?? failure ?? "–"),
    Actions: (each) =>
      rowActions(
        each.status === "queued" && rowButton("Cancel", each.text, () => cancel(each), null),
      ),
  };
  const list = listing(signal, {
    title: "Commands",
    action: button("Send a command", compose, { icon: "plus" }),
    whenEmpty: "None has been sent.",
    everyMs: REFRESH_MS,
    load: (own) => get("commands", { device }, own),
    columns,
  });
  list.element.hidden = true; // until the tracker is known to exist, and to take any
  return list;
}
