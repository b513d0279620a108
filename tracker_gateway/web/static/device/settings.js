// The dialogs that change a tracker.

import { patch, post, record } from "../core/api.js";
import { counted, duration } from "../core/format.js";
import { momentAt } from "../core/time.js";
import { checkbox, field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";
import { moment } from "./parts.js";

/**
 * @typedef {object} Tracker
 * @property {string} id
 * @property {string | null} vehicle
 * @property {string | null} protocol
 * @property {string | null} last_contact
 * @property {string | null} last_fix
 * @property {"reporting" | "no-fixes" | "silent" | "never-heard"} condition
 * @property {string | null} time_zone
 * @property {string | null} speed_unit
 * @property {Record<string, string> | null} inputs
 * @property {boolean} ignore_checksum
 * @property {boolean} text_orders
 * @property {boolean} has_secret
 * @property {boolean} retired
 * @typedef {object} Correction
 * @property {number} fixes
 * @property {string} first
 * @property {string} last
 * @property {number} shift_s
 * @property {number} held
 * @property {number | null} still_held
 */

const UNITS = [["", "As its protocol says"], ...["km/h", "mph", "knots", "m/s"].map((x) => [x, x])];
const INPUTS_HINT =
  "Like 1=siren, 2=panic, 3=door. The panic button raises an SOS. Add :low to a name if the input is on at ground.";

/**
 * @param {string | null} present
 * @param {string | null} suggested
 */
export function zoneField(present, suggested) {
  const control = input("time_zone", { value: present ?? suggested, placeholder: "UTC" });
  const hint = suggested
    ? `Its times look like local time in ${suggested}. Clear this if it was only sending a backlog.`
    : "Only if it sends local time. Like Europe/Belgrade or +08:00.";
  return field("Its time zone", control, hint);
}

/** @param {Tracker} tracker */
export function editSettings(tracker) {
  const named = Object.entries(tracker.inputs ?? {});
  const wiring = input("inputs", {
    value: named.map((pair) => pair.join("=")).join(", "),
    pattern: String.raw`(\s*\d+\s*=[^=,]*,?)*`,
  });
  const fields = [
    zoneField(tracker.time_zone, null),
    field("Its speeds are in", select("speed_unit", UNITS, tracker.speed_unit ?? "", {}), null),
    field("Inputs", wiring, INPUTS_HINT),
    checkbox("text_orders", "Send orders as text: it has a display", tracker.text_orders),
    checkbox("ignore_checksum", "Accept frames with a wrong checksum", tracker.ignore_checksum),
    checkbox("retired", "Retired: refuse its fixes, and keep its history", tracker.retired),
  ];
  ask(`Edit ${tracker.id}`, fields, {
    verb: "Save",
    kind: "primary",
    /** @type {(values: object, changed: {inputs?: string}) => Promise<unknown>} */
    submit(_, { inputs, ...changed }) {
      const given = [...(inputs ?? "").matchAll(/(\d+)\s*=([^,]*)/g)].map((pair) => pair.slice(1));
      const all = Object.fromEntries([...named.map(([wire]) => [wire, ""]), ...given]);
      return patch(record("devices", tracker.id), {
        ...changed,
        ...(inputs != null && { inputs: all }),
      });
    },
  });
}

/** @param {Tracker} tracker */
export function editSecret({ id, has_secret }) {
  const control = input("secret", {
    type: "password",
    autocomplete: "new-password",
    maxlength: 200,
    required: !has_secret,
  });
  const content = [
    h(
      "p",
      "With a secret set, nothing is accepted for this id without it. Only MQTT straight to the gateway, HTTP and Wialon can carry one.",
    ),
    field(
      "New secret",
      control,
      has_secret ? "Leave it empty to remove the secret." : "Make it long and random.",
    ),
  ];
  ask(`Secret of ${id}`, content, {
    verb: "Save",
    kind: "primary",
    /** @param {{secret: string}} values */
    submit: ({ secret }) => patch(record("devices", id), { secret }),
  });
}

/**
 * @param {Tracker} tracker
 * @param {string | null} suggested
 */
export function editZone({ id, time_zone }, suggested) {
  const since = input("since", { type: "datetime-local" });
  const hint = "Leave it empty to change only new fixes. You see what would move before it does.";
  ask(
    `Time zone of ${id}`,
    [zoneField(time_zone, suggested), field("Correct what is stored since", since, hint)],
    {
      verb: "Continue",
      kind: "primary",
      /** @param {{time_zone: string, since: string}} values */
      async submit(values) {
        if (!values.since) return patch(record("devices", id), { time_zone: values.time_zone });
        const request = { device: id, time_zone: values.time_zone, since: momentAt(values.since) };
        confirmCorrection(request, await post("zone-corrections", { ...request, preview: true }));
      },
    },
  );
}

/**
 * @param {{device: string}} request
 * @param {Correction} preview
 */
function confirmCorrection(request, { fixes, first, last, shift_s, held }) {
  const way = `${duration(Math.abs(shift_s))} ${shift_s < 0 ? "earlier" : "later"}`;
  const moving = fixes
    ? `${counted(fixes, "position")}, now from ${moment(first)} to ${moment(last)}, will move ${way}. Stops and trips will be found again.`
    : "No stored position will move.";
  const content = [
    h("p", moving),
    held > 0 && h("p", `${counted(held, "held position")} will be screened again.`),
  ];
  ask(`Correct the times of ${request.device}?`, content, {
    verb: "Correct",
    kind: "primary",
    async submit() {
      /** @type {Correction} */
      const done = await post("zone-corrections", request);
      toast(`Moved ${counted(done.fixes, "position")}. Still held: ${done.still_held}.`);
    },
  });
}
