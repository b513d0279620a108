// A vehicle's own page: its call or where to wait, the way there, and buttons to answer.

import { sound } from "./alarms/sound.js";
import { ApiError, request } from "./core/api.js";
import { sentence } from "./core/format.js";
import { inTurn } from "./core/tasks.js";
import { useTimeZone } from "./core/time.js";
import { lacksNames, learnNames, withNames } from "./crew/names.js";
import { crewScreen, endedScreen } from "./crew/screens.js";
import { fill, h, redrawing } from "./ui/dom.js";

const POLL_MS = 3000;
const SETTLING_MS = 600;
const PATIENCE_MS = 15_000; // out of coverage, a request may never end
const headers = { Authorization: `Bearer ${encodeURIComponent(location.hash.slice(1))}` };
const content = h("div.crew", { "aria-live": "polite" });
const trouble = h("p.notice.warning", { role: "status", hidden: true });
const refusal = h("p.notice.error", { role: "alert", hidden: true });
const draw = redrawing(content, (page) => (page ? crewScreen(page, send) : endedScreen()));
let last;
let asked = 0;
let isSending = false;

async function show(method, path, body) {
  const turn = ++asked;
  const page = await request(method, path, { body, headers, patience: PATIENCE_MS });
  if (turn !== asked) return; // a poll that set out before a button was pressed
  const isNew = (part) => last && page[part] && page[part].id !== last[part]?.id;
  if (isNew("call") || isNew("order")) {
    if (navigator.userActivation.hasBeenActive) navigator.vibrate?.([300, 150, 300]);
    sound(isNew("call") ? "emergency" : "warning");
  }
  last = page;
  trouble.hidden = true;
  useTimeZone(page.time_zone);
  draw(withNames(page));
  if (lacksNames(page)) fetchNames();
}

const fetchNames = inTurn(async () => {
  try {
    learnNames((await request("GET", "/phone/places", { headers, patience: PATIENCE_MS })).items);
    if (last) draw(withNames(last));
  } catch (error) {
    if (!(error instanceof ApiError)) throw error; // the next poll asks again
  }
});

async function send(path, body) {
  if (isSending) return;
  isSending = refusal.hidden = true;
  try {
    await show("POST", path, body);
    // The next status takes this button's place, where a double tap would report it too.
    content.classList.add("settling");
    setTimeout(() => content.classList.remove("settling"), SETTLING_MS);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    fill(refusal, "That was not recorded. ", sentence(error.message));
    refusal.hidden = false;
  } finally {
    isSending = false;
  }
}

async function poll() {
  try {
    if (!isSending) await show("GET", "/phone/order");
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    trouble.hidden = [401, 403].includes(error.status);
    if (trouble.hidden) draw((last = null));
    else fill(trouble, sentence(error.message), " What you see may be out of date.");
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

addEventListener("hashchange", () => location.reload());
fill(document.body, h("main", trouble, refusal, content));
poll();
