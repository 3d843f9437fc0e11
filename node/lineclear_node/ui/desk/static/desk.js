// What the desk does on each click, key and change. It decides nothing: the daemon does.

import { fill, isInUse, lookAgain, post, send, typed } from "./form.js";
import { dangerButton, followRanks, take } from "./hand.js";
import { takePage } from "./live.js";
import { go, refreshBook, settle, show } from "./pages.js";
import { choose, close, empty, followBoard } from "./slots.js";

const DOUBLE_CLICK_MS = 2000;
let printedAt = -DOUBLE_CLICK_MS;

addEventListener("click", (event) => {
  // The second half of a double click must not land on whatever the first half has put there.
  if (event.detail > 1 && event.target.closest("a, button")) return event.preventDefault();
  const offer = event.target.closest("[data-fill]");
  if (offer) return fill(offer.form, JSON.parse(offer.dataset.fill));
  if (event.target.name === "train_class" && event.detail) event.target.form.querySelector(".usual [type=text]").focus();
  const link = event.target.closest("a[href]:not([target])");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const card = document.getElementById(link.dataset.card);
  if (card) bringUp(card);
  else if (link.matches(".slot .back")) close(link.closest(".slot"));
  else if (!(link.dataset.opens && choose(link))) go(link.href);
});

function bringUp(card) {
  take(card, true);
  card.focus({ preventScroll: true });
  scrollTo(0, 0);
  if (card.getBoundingClientRect().top > innerHeight * 0.7) card.scrollIntoView();
}

addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.target) {
    // A second printing would be marked as a reprint.
    if (event.timeStamp - printedAt < DOUBLE_CLICK_MS) event.preventDefault();
    else printedAt = event.timeStamp;
    return;
  }
  event.preventDefault();
  if (form.method === "get") return go(`${form.action}?${new URLSearchParams(new FormData(form))}`);
  if (form.hasAttribute("data-quiet")) return sendQuietly(form);
  const slot = form.closest(".slot");
  const done = await send(form, event.submitter);
  if (done && !slot) show(done.text, done.response.url);
  else if (done) {
    if (form.isConnected) empty(slot);
    takePage(done.text);
    // If the browser allows no new window now, the big button is Print.
    if (form.dataset.act === "ticket") slot.closest(".card")?.querySelector(".print")?.click();
  }
});

// Attending to the bell leaves the page as it is.
async function sendQuietly(form) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  const { response, text } = await post(form);
  form.ariaBusy = null;
  if (response?.redirected) takePage(text);
}

addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat) event.preventDefault();
  if (event.key === "F9") dangerButton()?.focus();
});

for (const touch of ["click", "input"]) {
  addEventListener(touch, ({ target }) => target.closest?.(".card") && take(target.closest(".card")));
}
addEventListener("input", typed);
addEventListener("popstate", () => go(location.href, false));
addEventListener("desk:minute", lookAgain);
addEventListener("desk:changed", ({ detail: changed }) => {
  refreshBook(changed);
  if (changed.includes("toTelephone")) scrollTo(0, 0);
  followRanks();
  followBoard();
  lookAgain();
});
addEventListener("desk:signed-on-or-off", () => {
  const form = document.querySelector(".form-box form");
  if (!(form && isInUse(form))) go("/");
});

settle();
