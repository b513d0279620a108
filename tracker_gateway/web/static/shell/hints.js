// A few hints that lead a newcomer from a call to a plan, until they are dismissed.

import { may, session } from "../core/session.js";
import { button, iconButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";

const KEY = "hints-read";

const HINTS = [
  {
    view: "live",
    title: "Take a call",
    text: "Click the map, or search for a street. Then send one of the nearest vehicles.",
    role: "dispatcher",
  },
  {
    view: "history",
    title: "See what happened",
    text: "Pick a vehicle and a day. Each response has its times, and its route to play back.",
  },
  {
    view: "reports",
    title: "Find who waits too long",
    text: "These are the response times that were achieved, by priority, district and hour.",
  },
  {
    view: "plan",
    title: "Choose where to wait",
    text: "Find the best sites for past calls, or drag one. Publishing tells every crew.",
    role: "dispatcher",
  },
];

/** A bar for the shell. It stays hidden unless the gateway's settings ask for hints. */
export function hintBar() {
  const bar = h("aside.hints", { "aria-label": "Hints", hidden: true });
  const hints = HINTS.filter(({ role }) => may(role ?? "viewer"));

  /** @param {number} read */
  function show(read) {
    const hint = hints[read];
    bar.hidden = !(hint && session.config.hints);
    if (bar.hidden) return;
    const isThere = (location.hash.slice(2).split("?")[0] || "live") === hint.view;
    /** @param {number} count */
    const skipTo = (count) => {
      localStorage.setItem(KEY, String(count));
      show(count);
    };
    const next = () => {
      skipTo(read + 1);
      if (hints[read + 1]) location.hash = `#/${hints[read + 1].view}`;
    };
    const goThere = () => {
      location.hash = `#/${hint.view}`;
    };
    const label = isThere ? (hints[read + 1] ? "Next hint" : "Got it") : "Show me";
    fill(
      bar,
      h("span.muted", `${read + 1} of ${hints.length}`),
      h("p", h("b", `${hint.title}. `), hint.text),
      button(label, isThere ? next : goThere, { kind: "small" }),
      iconButton("close", "Dismiss the hints", () => skipTo(HINTS.length)),
    );
  }

  const showPresent = () => show(Number(localStorage.getItem(KEY)) || 0);
  addEventListener("hashchange", showPresent);
  showPresent();
  return bar;
}
