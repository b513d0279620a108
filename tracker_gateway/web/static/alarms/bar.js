// Emergencies: a bar over every view and in every dialog, and a sound, until they are acknowledged.

import { button } from "../ui/controls.js";
import { h, redrawing } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { acknowledgeButton, alertLink } from "./actions.js";
import { alarms, keyOf } from "./open.js";
import { isSoundBlocked, sound } from "./sound.js";
import { emergencyName, when } from "./wording.js";

/** @typedef {import("./open.js").Alarm} Alarm */

const MARK = /^⚠ .*? · /;

export function emergencyBar() {
  const bar = h("div.emergencies", { role: "alert", hidden: true });
  const home = h("div", bar);
  /** @type {Set<string>} */
  const heard = new Set();
  /** @type {Set<string>} */
  const muted = new Set();
  const isMuted = () => alarms.emergencies.every((alarm) => muted.has(keyOf(alarm)));

  function mute() {
    for (const alarm of alarms.emergencies) muted.add(keyOf(alarm));
    show();
  }

  /** @type {(emergencies: Alarm[], isQuiet: boolean, isBlocked: boolean) => void} */
  const draw = redrawing(
    bar,
    /** @type {(emergencies: Alarm[], isQuiet: boolean, isBlocked: boolean) => unknown} */
    (emergencies, isQuiet, isBlocked) => {
      const volume = isBlocked
        ? button("Turn sound on", ring, { kind: "small", icon: "sound" })
        : !isQuiet && button("Mute here", mute, { kind: "small", icon: "sound" });
      return emergencies.map((alarm, index) =>
        h(
          "div.emergency",
          icon("warning"),
          h("p.grow", alertLink(alarm), " ", h("span", when(alarm))),
          h("div.actions", index === 0 && volume, acknowledgeButton(alarm)),
        ),
      );
    },
  );

  function show() {
    const [first] = alarms.emergencies;
    bar.hidden = !first;
    draw(alarms.emergencies, isMuted(), isSoundBlocked());
    const title = document.title.replace(MARK, "");
    document.title = first ? `⚠ ${emergencyName(first)} · ${title}` : title;
  }

  function ring() {
    if (!isMuted()) sound("emergency");
    for (const alarm of alarms.emergencies) heard.add(keyOf(alarm));
    show();
  }

  // All but the topmost dialog is dimmed and can't be pressed, so the bar moves into that one.
  function stayOnTop() {
    const parent = [...document.querySelectorAll("dialog[open]")].at(-1) ?? home;
    if (bar.parentElement !== parent) parent.prepend(bar);
  }

  alarms.follow(() => (alarms.emergencies.every((each) => heard.has(keyOf(each))) ? show : ring)());
  alarms.addEventListener("tick", ring);
  new MutationObserver(stayOnTop).observe(document.body, { childList: true });
  return home;
}
