// The trackers that wait for approval, and the fleet's own.

import { getAll, patch, post, record } from "../core/api.js";
import { feed } from "../core/feed.js";
import { ago, byName, nameOf } from "../core/format.js";
import { may } from "../core/session.js";
import { every, inTurn } from "../core/tasks.js";
import { badge, button, checkbox, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { toast } from "../ui/toasts.js";
import { managePhoneLink } from "./phone-link.js";

const REFRESH_MS = 15_000;

export function vehiclesTab(root, signal) {
  const canChange = may("dispatcher");
  const pending = listing(signal, {
    title: "Waiting for approval",
    about:
      "Unknown trackers that have called. Nothing of theirs is stored until they are approved.",
    async load() {
      const rows = await getAll("pending-devices", {}, signal);
      pending.element.hidden = !rows.length;
      return rows;
    },
    columns: {
      Device: (device) => h("b", device.id),
      Protocol: (device) => device.protocol,
      From: (device) => device.address,
      "Last heard": (device) => ago(device.last_seen),
      ...(canChange && {
        Actions: ({ id }) =>
          rowActions(rowButton("Approve", id, () => add(id, refresh), "primary")),
      }),
    },
  });
  const fleet = listing(signal, {
    title: "Vehicles",
    about:
      "Plans and orders are for those on duty. After a change of duty, publish the plan again.",
    action: canChange && button("Add vehicle", () => add(null, refresh), { icon: "plus" }),
    whenEmpty: ["No vehicles yet. ", h("a", { href: "#/live" }, "See how to connect a tracker.")],
    load: async () =>
      (await getAll("devices", {}, signal)).sort(
        (one, other) => one.retired - other.retired || byName(one, other),
      ),
    columns: {
      Vehicle: (device) => h("b", nameOf(device)),
      Device: (device) => device.id,
      Protocol: (device) => device.protocol ?? "–",
      "Last heard": (device) => ago(device.last_contact),
      "On duty": (device) =>
        device.retired ? badge("Retired", "off-duty") : dutySwitch(device, refresh),
      ...(canChange && {
        Actions: (device) =>
          rowActions(
            !device.retired &&
              rowButton("Phone link", nameOf(device), () => managePhoneLink(device)),
            rowButton("Edit", nameOf(device), () => edit(device, refresh)),
          ),
      }),
    },
  });
  const refresh = inTurn(() => Promise.all([pending.refresh(), fleet.refresh()]));

  pending.element.hidden = true;
  fill(root, pending.element, fleet.element);
  feed.follow("pending_devices", refresh, signal);
  every(
    REFRESH_MS,
    () => feed.status === "live" && !document.querySelector("dialog") && refresh(),
    signal,
  );
}

function dutySwitch(device, refresh) {
  return h("input.switch", {
    type: "checkbox",
    role: "switch",
    "aria-label": `On duty: ${nameOf(device)}`,
    checked: device.on_duty,
    disabled: !may("dispatcher"),
    async onchange({ target }) {
      try {
        await patch(record("devices", device.id), { on_duty: target.checked });
      } catch (error) {
        target.checked = !target.checked;
        throw error;
      }
      await refresh();
    },
  });
}

const nameField = (value) =>
  field("Name", input("name", { value, maxlength: 128, placeholder: "Ambulance 1" }));

/** With an id, this approves the tracker that sent it. */
function add(id, refresh) {
  const identity = id
    ? h("p", "Fixes from ", h("b", id), " will be stored from now on.")
    : field(
        "Device id",
        input("id", { required: true, maxlength: 128 }),
        "The text that the tracker sends, usually its IMEI.",
      );
  ask(id ? "Approve tracker" : "Add vehicle", [identity, nameField()], {
    verb: id ? "Approve" : "Add",
    async submit(values) {
      toast(`${nameOf(await post("devices", { id, ...values }))} has joined the fleet`);
      refresh();
    },
  });
}

function edit(device, refresh) {
  const zone = input("time_zone", { value: device.time_zone, placeholder: "UTC" });
  const fields = [
    nameField(device.name),
    field(
      "The tracker's time zone",
      zone,
      "Only if it sends local time. Like Europe/Belgrade or +08:00.",
    ),
    checkbox("ignore_checksum", "Accept frames with a wrong checksum", device.ignore_checksum),
    checkbox("retired", "Retired: refuse its fixes, and keep its history", device.retired),
  ];
  ask(`Edit ${nameOf(device)}`, fields, {
    verb: "Save",
    async submit(values) {
      const ticked = { ignore_checksum: "ignore_checksum" in values, retired: "retired" in values };
      await patch(record("devices", device.id), { ...values, ...ticked });
      refresh();
    },
  });
}
