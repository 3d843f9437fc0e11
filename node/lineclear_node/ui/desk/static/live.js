// Keeps the page true from the daemon's stream, and blanks it as soon as the stream falls silent.

import { ring } from "./bell.js";
import { morph, parse } from "./morph.js";

const SILENCE_MS = 4000; // the daemon beats every second
const RETRY_MS = 1500;

let stream;
let reader; // the language and standing that the stream was opened with
let board; // the latest from the stream
let heardAt;
let trouble = "";

const page = () => document.getElementById("page");
const tell = (name, detail) => dispatchEvent(new CustomEvent(name, { detail }));

function showTrouble(now) {
  trouble = now;
  document.body.classList.toggle("stale", trouble !== "");
  for (const id of ["dead", "displaced"]) document.getElementById(id).hidden = trouble !== id;
  if (trouble) ring(trouble === "dead" ? "dead" : "");
}

function draw() {
  // A page that has just been fetched may be newer than the stream's last word.
  if (board && Number(board.dataset.entries) >= Number(page().dataset.entries)) apply();
  else {
    if (!trouble) ring(page().dataset.bell, page().dataset.bellFor);
    tell("desk:changed", []);
  }
}

// The page that an act has led to is as good as the stream's word, and comes sooner.
export function takePage(html) {
  const fresh = parse(html).getElementById("page");
  if (fresh?.dataset.reader === reader && !isOlder(fresh)) board = fresh;
  if (board) apply();
}

const isOlder = (fresh) => Boolean(board) && Number(fresh.dataset.entries) < Number(board.dataset.entries);

function apply() {
  for (const part of board.querySelectorAll("[data-live]")) {
    const shown = document.getElementById(part.id);
    if (shown) morph(shown, part);
  }
  const { reader: _, ...facts } = board.dataset;
  const changed = Object.keys(facts).filter((name) => facts[name] !== page().dataset[name]);
  Object.assign(page().dataset, facts);
  if (!trouble) ring(facts.bell, facts.bellFor);
  tell("desk:changed", changed);
}

function open() {
  stream?.close();
  stream = new EventSource("/events");
  board = undefined; // the daemon may have come back with another register
  stream.addEventListener("board", ({ data }) => {
    const fresh = parse(JSON.parse(data)).getElementById("page");
    if (!isOlder(fresh)) board = fresh;
    heardAt = Date.now();
    showTrouble("");
    apply();
    if (board.dataset.reader !== reader) tell("desk:signed-on-or-off");
  });
  stream.addEventListener("beat", ({ data }) => {
    const [clock, time] = [document.getElementById("clock"), JSON.parse(data)];
    if (clock.textContent.slice(0, 5) !== time.slice(0, 5)) tell("desk:minute");
    clock.textContent = time;
    heardAt = Date.now();
  });
  stream.addEventListener("displaced", () => {
    stream.close();
    showTrouble("displaced");
  });
  stream.addEventListener("stranger", () => location.assign("/"));
  stream.addEventListener("error", lose);
}

function lose() {
  const lost = stream;
  lost.close();
  heardAt = undefined;
  showTrouble("dead");
  setTimeout(() => {
    if (stream !== lost) return;
    heardAt = Date.now();
    open();
  }, RETRY_MS);
}

function watch() {
  if (trouble !== "displaced" && Math.abs(Date.now() - heardAt) > SILENCE_MS) lose();
}

// Call it whenever a page has been put up.
export function follow() {
  if ((board?.dataset.reader ?? reader) !== page().dataset.reader || trouble === "displaced") {
    reader = page().dataset.reader;
    stream?.close();
    stream = board = heardAt = undefined;
    trouble = "";
    if (!reader.endsWith("stranger")) {
      heardAt = Date.now();
      open();
    }
  }
  showTrouble(trouble);
  draw();
}

setInterval(watch, 500);
addEventListener("visibilitychange", watch); // a tablet's timers stop while it sleeps
