// The bell. It rings for each new message, and again every 20 seconds until it is attended to (GR 14.06).
// Danger sounds without a break.

const REPEAT_MS = { call: 20_000, dead: 20_000, danger: 1920 };

// Each note: when it starts and how long it lasts in seconds, its pitch in hertz, and its wave.
const SOUNDS = {
  call: [0, 0.45].flatMap((start) => [[start, 1.2, 1047, "sine"], [start, 0.5, 2810, "sine"]]),
  danger: [0, 1, 2, 3, 4, 5].map((beat) => [beat * 0.32, 0.6, beat % 2 ? 660 : 880, "sawtooth"]),
  dead: [[0, 1.2, 392, "triangle"], [0.5, 1.6, 262, "triangle"]],
};

const audio = new AudioContext({ latencyHint: 0.1 });
let ringingFor = "";
let repeating;

function play(sound) {
  if (audio.state !== "running") return;
  for (const [start, length, frequency, type] of SOUNDS[sound]) {
    const at = audio.currentTime + start;
    const tone = new OscillatorNode(audio, { frequency, type });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setValueAtTime(0.35, at).exponentialRampToValueAtTime(0.001, at + length);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop(at + length);
  }
}

// With no sound, it stops. With the same sound and cause as before, it keeps its rhythm.
export function ring(sound, cause = "") {
  if (ringingFor === `${sound} ${cause}`) return;
  ringingFor = `${sound} ${cause}`;
  clearInterval(repeating);
  if (!sound) return;
  play(sound);
  repeating = setInterval(() => play(sound), REPEAT_MS[sound]);
}

export function showIfMuted() {
  document.getElementById("muted")?.toggleAttribute("hidden", audio.state === "running");
}

audio.addEventListener("statechange", () => {
  showIfMuted();
  const [sound] = ringingFor.split(" ");
  if (sound) play(sound);
});
// A browser stays silent until the page has been touched.
for (const touch of ["click", "keydown"]) addEventListener(touch, () => audio.resume());
