// Making and revoking the link to a vehicle's phone page.

import { getAll, post, remove } from "../core/api.js";
import { nameOf } from "../core/format.js";
import { dateAndClock } from "../core/time.js";
import { button } from "../ui/controls.js";
import { showDialog, showSecret } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";

export async function managePhoneLink(vehicle) {
  const link = (await getAll("phone-links")).find((each) => each.vehicle === vehicle.id);
  const title = `Phone link for ${nameOf(vehicle)}`;

  async function create() {
    const { url } = await post("phone-links", { vehicle: vehicle.id }).finally(() => dialog.close());
    showSecret(title, "Send this link to the crew.", url);
  }

  async function revoke() {
    await remove(`phone-links/${link.id}`).finally(() => dialog.close());
    toast("The link no longer works");
  }

  const dialog = showDialog(
    title,
    h(
      "p",
      "The link opens a page with this vehicle's call or place, and buttons to navigate there and to report its status. It opens nothing else.",
    ),
    link &&
      h(
        "p.muted",
        `Its present link was made on ${dateAndClock(link.created_at)}. A new one ends it.`,
      ),
    h(
      "div.actions.end",
      link && button("Revoke", revoke, { kind: "danger" }),
      button("Make a new link", create, { kind: "primary" }),
    ),
  );
}
