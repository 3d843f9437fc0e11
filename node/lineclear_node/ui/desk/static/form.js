// An act's form: its message follows the typing, and it is sent once.

import { morph, parse } from "./morph.js";

const PAUSE_MS = 200;
const HOLD_MS = 400;
const PATIENCE_MS = 30_000;

const states = new WeakMap();

function stateOf(form) {
  if (!states.has(form)) states.set(form, {});
  return states.get(form);
}

export const isInUse = (form) => Boolean(stateOf(form).typedIn || stateOf(form).sending);

// A form that has come by itself ignores a press that was meant for what stood there before.
export function hold(form) {
  form.ariaDisabled = "true";
  setTimeout(() => (form.ariaDisabled = null), HOLD_MS);
}

export async function post(form, more = [], signal = AbortSignal.timeout(PATIENCE_MS)) {
  const body = new URLSearchParams([...new FormData(form), ...more]);
  try {
    const response = await fetch(form.action, { method: "POST", body, signal });
    return { response, text: await response.text() };
  } catch {
    return { text: document.getElementById("unanswered").content.textContent };
  }
}

function answer(form, { response, text }) {
  if (response?.ok) return morph(form, parse(text).querySelector("form.act"));
  const cause = Object.assign(document.createElement("p"), { textContent: text });
  form.querySelector(".trouble").replaceChildren(cause);
}

async function look(form) {
  const state = stateOf(form);
  if (!form.hasAttribute("data-previewed") || state.sending || !form.isConnected) return;
  // One at a time: a browser has six connections, and a danger must find one free.
  state.looking?.abort();
  const { signal } = (state.looking = new AbortController());
  // The next step's form follows the line by itself, until he has affirmed something in it.
  const follows = form.elements.role.value && !form.querySelector("[name=affirm]:checked, [name=again]");
  const answered = await post(form, [[follows ? "again" : "look", "yes"]], signal);
  if (!signal.aborted && answered.response && form.isConnected) answer(form, answered);
}

// The station has changed. Why the last try failed stays on the screen until he touches the form.
export function lookAgain() {
  for (const form of document.querySelectorAll("form.act")) if (!stateOf(form).failed) look(form);
}

export function typed({ target: { form, name, type } }) {
  if (!form?.matches(".act")) return;
  const state = Object.assign(stateOf(form), { typedIn: true, failed: false });
  if (name === "affirm" || name === "code") return; // they are no part of the message
  clearTimeout(state.pause);
  state.pause = setTimeout(() => look(form), type === "text" ? PAUSE_MS : 0);
}

// Never a tick or a code: those are given afresh.
export function typedValues(form) {
  const given = form.querySelectorAll("[type=text]:not([name=code]), [type=radio]:checked, select");
  const { typedIn, sending } = stateOf(form);
  return typedIn && !sending ? Object.fromEntries([...given].map(({ name, value }) => [name, value])) : {};
}

export function fill(form, values) {
  for (const [name, value] of Object.entries(values)) {
    if (!form.elements[name]) continue;
    form.elements[name].value = value;
    typed({ target: { form, name } });
  }
  form.querySelector(".other-choices:has(:checked)")?.setAttribute("open", "");
}

// Gives the page that follows, if the act is done.
export async function send(form, button) {
  const state = stateOf(form);
  if (state.sending || form.ariaDisabled) return null;
  clearTimeout(state.pause);
  state.looking?.abort();
  state.sending = true;
  form.ariaBusy = "true";
  const answered = await post(form, button?.name ? [[button.name, button.value]] : []);
  state.sending = false;
  form.ariaBusy = null;
  if (answered.response?.redirected) return answered;
  if (!form.isConnected) return null;
  answer(form, answered);
  const fault = form.querySelector("[aria-invalid]");
  state.failed = Boolean(fault || form.querySelector(".trouble p"));
  fault?.closest("details")?.setAttribute("open", "");
  // A code that was not expected may need a box that was not shown.
  if (state.failed && form.dataset.act === "hear") form.querySelector(".more-details")?.setAttribute("open", "");
  const wanted = fault?.querySelector("input") ?? fault ?? (state.failed && form.querySelector("[name=affirm]:not(:checked)"));
  if (wanted) wanted.focus();
  form.querySelector("[type=password]")?.select();
  return null;
}
