// The fleet's vehicles, under the trackers that wait for approval.

import { getAll, patch, post, record } from "../core/api.js";
import { feed } from "../core/feed.js";
import { ago, byName, nameOf } from "../core/format.js";
import { may } from "../core/session.js";
import { badge, button, checkbox, field, input, suggestingInput } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { heldLink } from "../ui/held.js";
import { listing } from "../ui/listing.js";
import { rowActions, rowButton } from "../ui/tables.js";
import { toast } from "../ui/toasts.js";
import { manageFittings } from "./fittings.js";
import { pendingList } from "./pending.js";
import { managePhoneLink } from "./phone-link.js";
import { trackerLink } from "./trackers.js";

const REFRESH_MS = 15_000;

export function vehiclesTab(root, signal) {
  const canChange = may("dispatcher");
  const refresh = () => fleet.refresh();
  const fleet = listing(signal, {
    title: "Vehicles",
    about:
      "Plans and orders are for those on duty. After a change of duty, publish the plan again.",
    action: canChange && button("Add vehicle", () => add(refresh), { icon: "plus" }),
    whenEmpty: ["No vehicles yet. ", h("a", { href: "#/live" }, "See how to connect a tracker.")],
    everyMs: REFRESH_MS,
    async load(own) {
      const [vehicles, held] = await Promise.all([
        getAll("vehicles", {}, own),
        getAll("quarantine/devices", {}, own),
        feed.ready(own),
      ]);
      const holding = new Set(held.map((each) => each.device));
      return vehicles
        .map((vehicle) => ({ ...vehicle, isHeld: holding.has(vehicle.device) }))
        .sort((one, other) => one.retired - other.retired || byName(one, other));
    },
    columns: {
      Vehicle: (vehicle) =>
        h("span", h("b", nameOf(vehicle)), vehicle.name && h("small.muted", vehicle.id)),
      Type: (vehicle) => vehicle.type,
      Tracker: ({ device }) => (device ? trackerLink(device) : "None"),
      "Last heard": lastHeard,
      "On duty": (vehicle) =>
        vehicle.retired ? badge("Retired", "off-duty") : dutySwitch(vehicle, refresh),
      Actions: (vehicle) =>
        rowActions(
          rowButton("Trackers", nameOf(vehicle), () => manageFittings(vehicle)),
          canChange && [
            !vehicle.retired &&
              rowButton("Phone link", nameOf(vehicle), () => managePhoneLink(vehicle)),
            rowButton("Edit", nameOf(vehicle), () => edit(vehicle, refresh)),
          ],
        ),
    },
  });
  fill(root, pendingList(signal).element, fleet.element);
}

function lastHeard({ id, device, isHeld }) {
  const heard = device && feed.vehicles.has(id) && ago(feed.vehicles.get(id).last_contact);
  return heard && h("span", heard, isHeld && h("small", heldLink(device, "Its fixes are held")));
}

function dutySwitch(vehicle, refresh) {
  return h("input.switch", {
    type: "checkbox",
    role: "switch",
    "aria-label": `On duty: ${nameOf(vehicle)}`,
    checked: vehicle.on_duty,
    disabled: !may("dispatcher"),
    async onchange({ target }) {
      try {
        await patch(record("vehicles", vehicle.id), { on_duty: target.checked });
      } catch (error) {
        target.checked = !target.checked;
        throw error;
      }
      await refresh();
    },
  });
}

function naming({ id, name, type }) {
  const types = new Set(feed.sorted.flatMap((each) => each.type ?? []));
  return [
    field("Call sign", input("id", { value: id, required: true, maxlength: 128 })),
    h(
      "div.pair",
      field("Name", input("name", { value: name, maxlength: 128, placeholder: "Optional" })),
      field("Type", suggestingInput("type", [...types], { value: type, placeholder: "Like ALS" })),
    ),
  ];
}

function add(refresh) {
  const tracker = field(
    "Tracker id",
    input("device", { maxlength: 128, placeholder: "Optional" }),
    "The text that its tracker sends, usually the IMEI.",
  );
  ask("Add vehicle", [naming({}), tracker], {
    verb: "Add",
    async submit(_, given) {
      toast(`${nameOf(await post("vehicles", given))} has joined the fleet`);
      refresh();
    },
  });
}

function edit(vehicle, refresh) {
  const retired = "Retired: end its order and phone link, and keep its history";
  ask(`Edit ${nameOf(vehicle)}`, [naming(vehicle), checkbox("retired", retired, vehicle.retired)], {
    verb: "Save",
    submit: (_, changed) => patch(record("vehicles", vehicle.id), changed).then(refresh),
  });
}
