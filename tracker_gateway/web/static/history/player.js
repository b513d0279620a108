// The bar under the map that plays a day back.

import { clock, clockWithSeconds } from "../core/time.js";
import { button, select } from "../ui/controls.js";
import { fill, h, setText } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { spanAt } from "./day.js";
import { SPANS } from "./timeline.js";

const SPEEDS = [1, 10, 60, 300];
const FRAME_MS = 40;
const LONGEST_STOP_MS = 1500; // on the screen, however long it was

export function createPlayer(signal, onTime) {
  let day, time, first, last;
  let timer = null;

  const toggle = button("", () => (timer ? pause() : play()), { kind: "primary.square" });
  const slider = h("input", {
    type: "range",
    "aria-label": "Time of day",
    step: "any",
    onkeydown: stepByKey,
    oninput: () => seek(slider.valueAsNumber),
  });
  const speed = select(
    "speed",
    SPEEDS.map((each) => [each, `${each}×`]),
    60,
    { "aria-label": "Speed" },
  );
  const [readout, bar, hours] = [h("time"), h("div.spans"), h("div.hours")];
  const element = h(
    "div.player",
    { role: "group", "aria-label": "Playback", hidden: true },
    toggle,
    readout,
    h("div.scrubber", bar, slider, hours),
    speed,
  );

  function seek(wanted) {
    time = Math.min(Math.max(wanted, day.start), day.end);
    slider.value = time;
    slider.ariaValueText = clock(time);
    setText(readout, clockWithSeconds(time));
    onTime(time);
  }

  function stepByKey(event) {
    const minutes = {
      ArrowLeft: -1,
      ArrowDown: -1,
      ArrowRight: 1,
      ArrowUp: 1,
      PageDown: -60,
      PageUp: 60,
    }[event.key];
    if (!minutes) return;
    event.preventDefault();
    seek(time + 60_000 * minutes);
  }

  function play() {
    if (time >= last) seek(first);
    let before = performance.now();
    timer = setInterval(() => {
      const passed = performance.now() - before;
      before += passed;
      const span = spanAt(day, time);
      const isStop = span && span.kind !== "trip";
      const rate = Math.max(speed.value, isStop ? (span.end - span.start) / LONGEST_STOP_MS : 0);
      seek(Math.min(time + passed * rate, isStop ? span.end + 1 : last, last));
      if (time >= last) pause();
    }, FRAME_MS);
    showToggle("pause", "Pause");
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    showToggle("play", "Play");
  }

  function showToggle(sign, label) {
    fill(toggle, icon(sign));
    toggle.ariaLabel = label;
  }

  function load(loaded, { keepTime }) {
    day = loaded;
    const inDay = (moment) => Math.min(Math.max(moment, day.start), day.end);
    const ends = [day.fixes[0], day.fixes.at(-1)].flatMap((fix) => fix?.time ?? []);
    const known = [...ends, ...day.spans.flatMap((span) => [span.start, span.end])].map(inDay);
    [first, last] = [Math.min(...known), Math.max(...known)];
    const share = (milliseconds) => `${(100 * milliseconds) / (day.end - day.start)}%`;
    const block = (span) => {
      const part = h("i", { "data-tone": SPANS[span.kind].tone });
      Object.assign(part.style, {
        left: share(inDay(span.start) - day.start),
        width: share(inDay(span.end) - inDay(span.start)),
      });
      return part;
    };
    fill(bar, day.spans.map(block));
    fill(
      hours,
      [0, 1, 2, 3, 4].map((quarter) =>
        h("span", clock(day.start + (quarter * (day.end - day.start)) / 4)),
      ),
    );
    Object.assign(slider, { min: day.start, max: day.end });
    element.hidden = false;
    seek(keepTime && time ? time : first);
  }

  function unload() {
    pause();
    element.hidden = true;
  }

  pause();
  signal.addEventListener("abort", pause);
  return { element, load, unload, seek, isPlaying: () => timer !== null };
}
