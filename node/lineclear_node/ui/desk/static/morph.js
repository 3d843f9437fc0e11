// Make part of the page match new HTML while keeping its elements, and so the focus and whatever is typed.

const THE_USERS = new Set(["value", "checked", "selected", "open", "aria-disabled"]);

export function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

export function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(document.importNode(fresh, true));
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else {
    copyAttributes(old, fresh);
    if (!fresh.matches(".slot")) morphChildren(old, fresh); // the browser has filled a slot itself
  }
}

function copyAttributes(old, fresh) {
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (THE_USERS.has(name) && fresh.type !== "hidden") continue;
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    else if (old.getAttribute(name) !== fresh.getAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
  }
}

// An element with an id is only ever matched with the element of that id.
function morphChildren(old, fresh) {
  const left = [...old.childNodes];
  for (const child of fresh.childNodes) {
    const place = child.id ? left.findIndex((node) => node.id === child.id) : left[0] && !left[0].id ? 0 : -1;
    if (place < 0) {
      old.insertBefore(document.importNode(child, true), left[0] ?? null);
    } else {
      left.splice(0, place).forEach((node) => node.remove());
      morph(left.shift(), child);
    }
  }
  left.forEach((node) => node.remove());
}
