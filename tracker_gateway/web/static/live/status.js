// Reporting a vehicle's status on its crew's behalf.

import { post, record } from "../core/api.js";
import { may } from "../core/session.js";
import { button, field, select } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { STATUSES } from "../ui/statuses.js";
import { toast } from "../ui/toasts.js";
import { vehicleName } from "./calls.js";

const BY_TRACK = "auto";
const WITHOUT_CALL = ["on-break", "out-of-service", BY_TRACK];

/**
 * @param {string} callSign
 * @param {string} status
 * @param {string | null} call
 */
async function report(callSign, status, call) {
  const about = WITHOUT_CALL.includes(status) ? {} : { call: call ?? undefined };
  await post(`${record("vehicles", callSign)}/status`, { status, ...about });
  const outcome = STATUSES[status]?.label.toLowerCase() ?? "judged by its track again";
  toast(`${vehicleName(callSign)} is ${outcome}`);
}

/**
 * @param {string} callSign
 * @param {string | null} status
 * @param {string | null} call
 */
export function nextStatusButtons(callSign, status, call) {
  const choices = (may("dispatcher") && status && STATUSES[status].next) || [];
  return choices.map((next) =>
    button(STATUSES[next].label, () => report(callSign, next, call), {
      kind: "small.outlined",
      label: `${STATUSES[next].label}: ${vehicleName(callSign)}`,
    }),
  );
}

/** @param {import("../core/records.js").Vehicle} vehicle */
export function askStatus({ vehicle: callSign, status, call }) {
  const options = Object.entries(STATUSES).map(([name, { label }]) => [name, label]);
  const choice = select(
    "status",
    [...options, [BY_TRACK, "None: go by its track"]],
    status ?? BY_TRACK,
  );
  ask(
    `Status of ${vehicleName(callSign)}`,
    field("Status", choice, "It holds until the next one."),
    {
      verb: "Report",
      kind: "primary",
      /** @param {{status: string}} values */
      submit: (values) => report(callSign, values.status, call),
    },
  );
}
