// Fleet: vehicles, trackers, places, quarantine, and who may use the console.

import { may } from "../core/session.js";
import { empty } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { auditTab } from "./audit.js";
import { placesTab } from "./places.js";
import { quarantineTab } from "./quarantine.js";
import { trackersTab } from "./trackers.js";
import { usersTab } from "./users.js";
import { vehiclesTab } from "./vehicles.js";

const TABS = {
  vehicles: { title: "Vehicles", role: "viewer", open: vehiclesTab },
  trackers: { title: "Trackers", role: "viewer", open: trackersTab },
  places: { title: "Places", role: "viewer", open: placesTab },
  quarantine: { title: "Quarantine", role: "viewer", open: quarantineTab },
  users: { title: "Users", role: "admin", open: usersTab },
  audit: { title: "Audit log", role: "admin", open: auditTab },
};

export function openFleet(root, signal, query) {
  const allowed = Object.keys(TABS).filter((name) => may(TABS[name].role));
  const chosen = query.tab || allowed[0];
  const link = (name) =>
    h(
      "a",
      { href: `#/fleet?tab=${name}`, "aria-current": name === chosen ? "page" : null },
      TABS[name].title,
    );
  const content = h("div.stack.loose");
  fill(root, h("div.page", h("nav.tabs", { "aria-label": "Fleet" }, allowed.map(link)), content));
  if (!allowed.includes(chosen))
    return fill(content, empty("There is no such page", "Or your role may not open it."));
  if (query.tab) root.querySelector("[aria-current]").focus(); // the link that was followed is gone
  TABS[chosen].open(content, signal, query);
}
