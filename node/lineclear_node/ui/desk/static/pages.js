// Moves between pages without reloading, so that the stream stays open and the bell stays allowed.

import { showIfMuted } from "./bell.js";
import { follow } from "./live.js";
import { morph, parse } from "./morph.js";

let latest = 0;

export function settle() {
  follow();
  showIfMuted();
  const field = document.querySelector(".usual > :not([hidden]) :is(input, select), .checks input");
  const first = document.querySelector("[type=password]") ?? field;
  // Never the button that sends: a key held down must not carry a message through unread.
  (first ?? document.querySelector("main")).focus({ preventScroll: true });
}

export function show(html, address, remember = true) {
  latest++;
  const fresh = parse(html);
  if (!fresh.getElementById("page")) return location.assign(address);
  if (remember && address !== location.href) history.pushState(null, "", address);
  document.title = fresh.title;
  document.documentElement.lang = fresh.documentElement.lang;
  document.documentElement.dataset.theme = fresh.documentElement.dataset.theme;
  fresh.querySelector("noscript").remove();
  document.getElementById("page").replaceWith(fresh.getElementById("page"));
  scrollTo(0, 0);
  settle();
}

async function fetched(address) {
  try {
    const response = await fetch(address);
    return [await response.text(), response.url];
  } catch {
    return null; // the stream fails too, and the page says so
  }
}

export async function go(address, remember = true) {
  const turn = ++latest;
  const answer = await fetched(address);
  if (answer && turn === latest) show(...answer, remember);
}

let refreshes = Promise.resolve();
let refreshIsDue = false;

// The register and the PN sheet are fetched again when what they follow has changed.
export function refreshBook(changed) {
  const book = document.getElementById("book");
  if (refreshIsDue || !changed.includes(book?.dataset.follows)) return;
  refreshIsDue = true;
  refreshes = refreshes.then(async () => {
    refreshIsDue = false;
    const answer = book.isConnected && (await fetched(location.href));
    const fresh = answer && parse(answer[0]).getElementById("book");
    if (fresh) morph(book, fresh);
  });
}
