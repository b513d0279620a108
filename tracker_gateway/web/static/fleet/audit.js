// Who changed what.

import { get } from "../core/api.js";
import { dateAndClock } from "../core/time.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";
import { byWhom, particulars, whatWasDone } from "./audit-words.js";

export function auditTab(root, signal) {
  const log = listing(signal, {
    title: "Audit log",
    about: "Sign-ins, downloads and changes, from the console, the API and commands.",
    whenEmpty: "Nothing has been changed yet.",
    load: (own, cursor) => get("audit", { cursor, limit: 500 }, own),
    columns: {
      What: (entry) =>
        h(
          "span",
          h("b", whatWasDone(entry)),
          h("small.muted", " ", particulars(entry).join(" · ")),
        ),
      By: byWhom,
      When: (entry) => h("time", dateAndClock(entry.time)),
    },
  });
  fill(root, log.element);
}
