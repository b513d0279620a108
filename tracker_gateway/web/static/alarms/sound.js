// The alarms' sounds, made by the browser itself.

const NOTE_S = 0.22;
const TUNES = {
  emergency: { hertz: [880, 660, 880, 660, 880, 660], loudness: 0.35 },
  warning: { hertz: [587, 440], loudness: 0.15 },
};

/** @type {AudioContext | undefined} */
let audio;

/** A browser stays silent until the user has clicked the page or pressed a key in it. */
export const isSoundBlocked = () => audio?.state === "suspended" && !hasBeenUsed();

const hasBeenUsed = () => navigator.userActivation.hasBeenActive;

/** @param {keyof TUNES} name */
export function sound(name) {
  audio ??= new AudioContext();
  if (isSoundBlocked()) return; // or all the notes would sound at the first click
  audio.resume();
  const { hertz, loudness } = TUNES[name];
  for (const [index, frequency] of hertz.entries()) {
    const start = audio.currentTime + index * NOTE_S;
    const note = new OscillatorNode(audio, { type: "triangle", frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(loudness, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.8 * NOTE_S, 0.01);
    note.connect(volume).connect(audio.destination);
    note.start(start);
    note.stop(start + NOTE_S);
  }
}
