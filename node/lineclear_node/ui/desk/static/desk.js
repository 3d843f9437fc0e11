// What the desk does on each click, key and change. It decides nothing: the daemon does.

import { isInUse, lookAgain, send, sendQuietly, typed } from "./form.js";
import { go, refreshBook, settle } from "./pages.js";

const DOUBLE_CLICK_MS = 2000;
let printedAt = -DOUBLE_CLICK_MS;

addEventListener("click", (event) => {
  // The second half of a double click must not land on whatever the first half has put there.
  if (event.detail > 1 && event.target.closest("a, button")) return event.preventDefault();
  const link = event.target.closest("a[href]:not([target])");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(link.href);
});

addEventListener("submit", (event) => {
  const form = event.target;
  if (form.target) {
    // A second printing would be marked as a reprint.
    if (event.timeStamp - printedAt < DOUBLE_CLICK_MS) event.preventDefault();
    else printedAt = event.timeStamp;
    return;
  }
  event.preventDefault();
  if (form.method === "get") go(`${form.action}?${new URLSearchParams(new FormData(form))}`);
  else if (form.hasAttribute("data-quiet")) sendQuietly(form);
  else send(form, event.submitter);
});

addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.repeat) event.preventDefault();
  if (event.key === "F9") document.querySelector("#dangers a")?.focus();
});

addEventListener("input", typed);
addEventListener("popstate", () => go(location.href, false));
addEventListener("desk:minute", lookAgain);
addEventListener("desk:changed", ({ detail: changed }) => {
  refreshBook(changed);
  if (changed.includes("entries")) lookAgain();
});
addEventListener("desk:signed-on-or-off", () => isInUse() || go("/"));

settle();
