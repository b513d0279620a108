// Who changed what.

import { getAll } from "../core/api.js";
import { number } from "../core/format.js";
import { dateAndClock } from "../core/time.js";
import { fill, h } from "../ui/dom.js";
import { listing } from "../ui/listing.js";

const NEWEST = 1000;

const inWords = (detail) =>
  Object.entries(detail)
    .map(([name, value]) => `${name}: ${value}`)
    .join(", ");

export function auditTab(root, signal) {
  const log = listing(signal, {
    title: "Audit log",
    about: `The newest ${number(NEWEST)} sign-ins, downloads and changes.`,
    whenEmpty: "Nothing has been changed yet.",
    load: async () =>
      (await getAll("audit", {}, signal, NEWEST)).map((entry) => ({
        ...entry,
        detail: inWords(entry.detail),
      })),
    columns: {
      Action: (entry) => h("b", entry.action),
      Subject: (entry) => entry.subject,
      By: (entry) => entry.actor,
      When: (entry) => dateAndClock(entry.time),
      Detail: (entry) => entry.detail,
    },
  });
  fill(root, log.element);
  return log.refresh();
}
