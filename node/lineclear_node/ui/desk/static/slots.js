// The forms on the lines' cards. A slot holds the form that the daemon names, or one that he has chosen.

import { cardIn, inHand, take } from "./hand.js";
import { fill, hold, typedValues } from "./form.js";
import { parse } from "./morph.js";

const TYPING_MS = 1500;
const RETRY_MS = 1500;

const holds = new WeakMap(); // for each slot: { key, chosen }
const unsent = new Map(); // what was typed in a form that gave way to another, by its key
let typedAt = -TYPING_MS;

addEventListener("input", ({ timeStamp }) => (typedAt = timeStamp));
addEventListener("submit", () => (typedAt = -TYPING_MS));

const keyOf = (slot) => slot.dataset.form && `${slot.dataset.form} ${slot.dataset.for}`;

async function put(slot, address, held) {
  const [before, old] = [holds.get(slot), slot.querySelector("form")];
  if (old && before && !before.chosen) unsent.set(before.key, typedValues(old));
  holds.set(slot, held);
  slot.replaceChildren();
  if (!address) return;
  const form = await fetched(`${address}&place=${encodeURIComponent(slot.id)}`);
  if (holds.get(slot) !== held) return;
  if (!form) return setTimeout(() => holds.get(slot) === held && close(slot), RETRY_MS);
  slot.replaceChildren(form);
  if (!held.chosen) hold(form);
  fill(form, unsent.get(held.key) ?? {});
  unsent.delete(held.key);
  if (held.chosen) slot.closest(".card").scrollIntoView({ block: "nearest" });
  focusIn(slot.closest(".card"), held.chosen && form);
}

async function fetched(address) {
  try {
    return parse(await (await fetch(address)).text()).querySelector("body > form.act");
  } catch {
    return null; // the stream fails too, and the page says so
  }
}

// Never the button that sends: a key held down must not carry a message through unread.
function focusIn(card, chosen) {
  const first = ".usual > :not([hidden]) :is(input, select), .checks input";
  if (chosen) return (chosen.querySelector(first) ?? card).focus({ preventScroll: true });
  const isBusy = performance.now() - typedAt < TYPING_MS || document.activeElement.matches("input, select, .danger");
  // On a touch screen the keyboard would come up and cover the desk.
  if (card !== inHand() || isBusy || matchMedia("(pointer: coarse)").matches) return;
  const form = card.querySelector(".voice[data-form^='/']") ?? card.querySelector(".step");
  form.querySelector(".usual > :not([hidden]) > input")?.focus({ preventScroll: true });
}

export function followBoard() {
  for (const slot of document.querySelectorAll(".slot")) {
    const [held, key] = [holds.get(slot), keyOf(slot)];
    if (!held?.chosen && held?.key !== key) put(slot, slot.dataset.form, { key });
  }
}

// False if the page has no card for it.
export function choose(link) {
  const card = link.closest(".card") ?? cardIn(link.dataset.far);
  if (!card?.offsetParent) return false;
  take(card, !link.closest(".card"));
  link.closest("details")?.removeAttribute("open");
  for (const other of card.querySelectorAll(".slot")) if (holds.get(other)?.chosen) close(other);
  put(card.querySelector(`.slot.${link.dataset.opens}`), link.getAttribute("href"), { chosen: true });
  return true;
}

export function empty(slot) {
  holds.delete(slot);
  slot.replaceChildren();
}

export function close(slot) {
  empty(slot);
  followBoard();
}
