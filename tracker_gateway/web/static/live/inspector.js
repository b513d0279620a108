// The card over the map, and what a pick on the map means: a vehicle, a question, or an order.

import { feed } from "../core/feed.js";
import { nameOf } from "../core/format.js";
import { newestOnly } from "../core/tasks.js";
import { layerSlot, marker } from "../map/map.js";
import { streetOf } from "../map/streets.js";
import { field, iconButton, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { callCard, pointCard } from "./call-cards.js";
import { sendOrder } from "./coverage.js";
import { vehicleCard } from "./vehicle.js";

const MARGIN_PX = 50;

export function createInspector(map, viewSignal, onSelected) {
  const element = h("section.inspector", { "aria-label": "Details", tabindex: -1, hidden: true });
  const nextSignal = newestOnly(viewSignal);
  const [showMark, showWays] = [layerSlot(map), layerSlot(map)];
  let sending = null; // the vehicle whose place the next pick gives
  let opener = null;

  const floats = () => getComputedStyle(element).position === "absolute";

  function reset(link = {}) {
    sending = null;
    showMark();
    showWays();
    onSelected(link.vehicle ?? null);
    const query = String(new URLSearchParams(link));
    history.replaceState(null, "", `#/live${query && `?${query}`}`);
    return nextSignal();
  }

  function show(title, content) {
    if (!element.contains(document.activeElement)) opener = document.activeElement;
    fill(
      element,
      h("header.heading", h("h2", title), iconButton("close", "Close", close)),
      content,
    );
    element.hidden = false;
    element.focus({ preventScroll: true });
    if (!floats()) element.parentElement.scrollTo(0, 0);
  }

  function close() {
    reset();
    element.hidden = true;
    fill(element);
    opener?.focus();
  }

  function bringIntoView(point) {
    const right = MARGIN_PX + (floats() ? element.offsetWidth : 0);
    map.panInside(point, {
      paddingTopLeft: [MARGIN_PX, MARGIN_PX],
      paddingBottomRight: [right, MARGIN_PX],
      animate: false,
    });
  }

  function showAbsent(title, text, link) {
    reset();
    const href = `#/history?${new URLSearchParams(link)}`;
    show(title, h("p", text, " ", h("a", { href }, "Look in History"), "."));
  }

  /** `point` is where the click fell, which may have been meant for a call beside the vehicle. */
  function showVehicle(callSign, point) {
    const vehicle = feed.vehicles.get(callSign);
    const onGone = () =>
      showAbsent(callSign, "The fleet has no such vehicle now.", { vehicle: callSign });
    if (!vehicle) return onGone();
    const onAsk = () => showPoint(point ?? feed.vehicles.get(callSign));
    const actions = { onSend: askWhere, onGone, onAsk, onCall: showCallWithId };
    show(nameOf(vehicle), vehicleCard(callSign, reset({ vehicle: callSign }), actions));
    if (vehicle.lat != null) bringIntoView(vehicle);
  }

  function showCall(call) {
    show(`Call ${call.id}`, callCard(call, reset({ call: call.id }), cardActions));
    bringIntoView(call);
  }

  function showCallWithId(id) {
    if (feed.calls.has(id)) showCall(feed.calls.get(id));
    else showAbsent(`Call ${id}`, "No such call is open.", { call: id });
  }

  function showPoint({ lat, lon }) {
    const signal = reset();
    showMark(marker({ lat, lon }, h("span.target")));
    show("Nearest free vehicles", pointCard({ lat, lon }, signal, cardActions));
  }

  const cardActions = { showVehicle, showCall, showWays };

  function askWhere(vehicle) {
    reset({ vehicle: vehicle.vehicle });
    show(
      `Send ${nameOf(vehicle)}`,
      h("p", "Click the place on the map, or move the map with the arrow keys and press Enter."),
    );
    sending = vehicle;
    map.getContainer().focus();
  }

  function confirmOrder(vehicle, point) {
    const name = field(
      "Name of the place",
      input("place", { maxlength: 128 }),
      "Optional. The crew sees it on the phone page.",
    );
    const when = vehicle.state === "on-call" ? ", once its call has ended" : "";
    ask(
      `Send ${nameOf(vehicle)}`,
      [h("p", "It will be ordered to wait at ", streetOf(point), `${when}.`), name],
      {
        verb: "Send order",
        submit: ({ place }) =>
          sendOrder(vehicle, { ...point, place }, vehicle.order?.id).then(
            () => viewSignal.aborted || showVehicle(vehicle.vehicle),
          ),
      },
    );
  }

  function pick(point, callSign, callId) {
    if (sending) confirmOrder(sending, point);
    else if (callSign) showVehicle(callSign, point);
    else if (callId) showCallWithId(callId);
    else showPoint(point);
  }

  const closeOnEscape = (event) => {
    if (event.key === "Escape" && !element.hidden && !document.querySelector("dialog")) close();
  };
  document.addEventListener("keydown", closeOnEscape, { signal: viewSignal });
  return { element, showVehicle, showCallWithId, pick };
}
