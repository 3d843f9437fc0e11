// An act's form: its message follows the typing, and it is sent once.

import { morph, parse } from "./morph.js";
import { show } from "./pages.js";

const PAUSE_MS = 200;
const PATIENCE_MS = 30_000;

const sending = new WeakSet();
const typedIn = new WeakSet();
const failed = new WeakSet();
let pause;
let latest = 0;

const theForm = () => document.querySelector("form#form");

export function isInUse() {
  return typedIn.has(theForm()) || sending.has(theForm());
}

async function post(form, more) {
  const body = new URLSearchParams([...new FormData(form), ...more]);
  try {
    const response = await fetch(form.action, { method: "POST", body, signal: AbortSignal.timeout(PATIENCE_MS) });
    return { response, text: await response.text() };
  } catch {
    return { text: document.getElementById("unanswered").content.textContent };
  }
}

function answer(form, { response, text }) {
  if (response?.ok) return morph(form, parse(text).getElementById("form"));
  const cause = Object.assign(document.createElement("p"), { textContent: text });
  form.querySelector("#trouble").replaceChildren(cause);
}

async function look() {
  const form = theForm();
  if (!form?.hasAttribute("data-previewed") || sending.has(form)) return;
  const turn = ++latest;
  const answered = await post(form, [["look", "yes"]]);
  if (turn === latest && answered.response && form.isConnected) answer(form, answered);
}

// The station has changed. Why the last try failed stays on the screen until he touches the form.
export function lookAgain() {
  if (!failed.has(theForm())) look();
}

export function typed({ target: { form, name } }) {
  if (form?.id !== "form") return;
  typedIn.add(form);
  failed.delete(form);
  if (name === "affirm" || name === "code") return; // they are no part of the message
  clearTimeout(pause);
  pause = setTimeout(look, PAUSE_MS);
}

export async function send(form, button) {
  if (sending.has(form)) return;
  sending.add(form);
  clearTimeout(pause);
  latest++;
  form.ariaBusy = "true";
  const answered = await post(form, button?.name ? [[button.name, button.value]] : []);
  sending.delete(form);
  form.ariaBusy = null;
  if (!form.isConnected) return;
  if (answered.response?.redirected) return show(answered.text, answered.response.url);
  answer(form, answered);
  const fault = form.querySelector("[aria-invalid]");
  if (fault || form.querySelector("#trouble p")) failed.add(form);
  fault?.closest("details")?.setAttribute("open", "");
  (fault?.querySelector("input") ?? fault)?.focus();
  if (!fault) form.querySelector("#buttons").scrollIntoView({ block: "nearest" });
  form.querySelector("[type=password]")?.select();
}

// Attending to the bell leaves the page as it is. The stream shows the result.
export async function sendQuietly(form) {
  if (sending.has(form)) return;
  sending.add(form);
  await post(form, []);
  sending.delete(form);
}
