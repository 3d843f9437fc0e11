// The card in hand: the one that he last touched, until another needs him more. F9 is for its section.

import { isInUse } from "./form.js";

let id;
let topId;
let ranks = new Map();

const cards = () => [...document.querySelectorAll(".card")];
const rank = (card) => Number(card.dataset.rank);

export const inHand = () => cards().find((card) => card.id === id);

// A card that he has only touched stays where it is, under his finger.
export function take(card, onTop = false) {
  id = card?.id;
  if (onTop) topId = id;
  for (const one of cards()) {
    one.classList.toggle("in-hand", one === card);
    one.classList.toggle("on-top", one.id === topId);
  }
}

export function cardIn(far) {
  return [inHand(), ...cards()].find((card) => card?.dataset.far === far);
}

export function followRanks() {
  const held = inHand();
  const hasChanged = (card) => ranks.get(card.id) !== rank(card);
  const rivals = cards().filter((card) => !held || (rank(card) < rank(held) && (hasChanged(card) || hasChanged(held))));
  const isBusy = held && [...held.querySelectorAll("form.act")].some((form) => isInUse(form) || "chosen" in form.dataset);
  ranks = new Map(cards().map((card) => [card.id, rank(card)]));
  const needier = !isBusy && rivals.sort((one, other) => rank(one) - rank(other))[0];
  take(needier || held, Boolean(needier));
}

export function dangerButton() {
  const far = (document.activeElement.closest(".card") ?? inHand() ?? document.querySelector(".form-box"))?.dataset.far;
  const buttons = [...document.querySelectorAll(".top .button.danger")];
  const again = buttons.indexOf(document.activeElement); // a second F9 goes on to the next neighbour
  return again < 0 ? (buttons.find((button) => button.dataset.far === far) ?? buttons[0]) : buttons[(again + 1) % buttons.length];
}
