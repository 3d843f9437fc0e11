"""One desk on three screens and in two languages, and what must be true of each picture.

With LINECLEAR_PICTURES=FOLDER, the pictures are kept there.
"""

import io
import os
from pathlib import Path

from PIL import Image, ImageChops
from playwright.sync_api import expect

from desk.rig import DESKTOP, PHONE, TABLET, Desk
from lineclear_node.ui.desk.language import translator

# Whether the whole of an element is on the screen, with nothing over it.
IN_VIEW = """element => {
  const box = element.getBoundingClientRect();
  const whole = element.closest(".band") ?? element;
  const isOnTop = (y) => whole.contains(document.elementFromPoint(box.x + box.width / 2, y));
  return box.left >= 0 && box.right <= innerWidth && isOnTop(box.top + 3) && isOnTop(box.bottom - 3);
}"""
# No slot still waits for its form, and no form is still held.
SETTLED = """() => [...document.querySelectorAll(".slot")].every(
  (slot) => (!slot.dataset.form || slot.firstChild) && !slot.querySelector("[aria-disabled]"))"""


def green_box(png):
    """The smallest box that holds every green pixel, or None."""
    red, green, blue = Image.open(io.BytesIO(png)).convert("RGB").split()
    lead = ImageChops.subtract(green, ImageChops.lighter(red, blue))
    return lead.point(lambda by: 255 * (by > 8)).getbbox()


class Screens:
    def __init__(self, browser, running, code, far, line="single"):
        self.desks = {
            language: Desk(browser.new_context(viewport=DESKTOP, locale=language), running, code, far, line)
            for language in ("en", "hi")
        }
        self.faults = []
        self.sign_on()

    def sign_on(self):
        for desk in self.desks.values():
            desk.visit().sign_on()

    def check(self, name, headline, step, *, green=False, within="html", far=""):
        """`step` is the big button's words, or None if he can only wait."""
        for language, desk in self.desks.items():
            say = translator(language)
            expect(desk.band.locator(".headline")).to_have_text(say(headline))
            expect(desk.big).to_have_text([say(step).format(far=far)] if step else [])
            desk.page.wait_for_function(SETTLED)
            for size in (PHONE, TABLET, DESKTOP):
                desk.page.set_viewport_size(size)
                if size is PHONE and "on-top" not in desk.card.get_attribute("class"):
                    desk.band.click()
                self._check_picture(desk, f"{name}.{language}.{size['width']}", green=green, within=within)

    def _check_picture(self, desk, name, *, green, within):
        page = desk.page
        page.evaluate("scrollTo(0, 0)")
        png = page.screenshot()
        if folder := os.environ.get("LINECLEAR_PICTURES"):
            Path(folder, f"{name}.png").write_bytes(png)
        in_hand = desk.urgent if desk.urgent.count() else desk.card
        parts = page.locator(".headline, .then, .top .button.danger, .telephone-now, .call button")
        parts = parts.or_(in_hand.locator(".next:visible, .waiting, .say .code:visible"))
        hidden = parts.evaluate_all(f"all => all.filter(one => !({IN_VIEW})(one)).map(one => one.outerHTML)")
        found = {
            "out of view": hidden,
            "too wide": page.evaluate("document.documentElement.scrollWidth > innerWidth"),
            "green": not green and green_box(png),
            "not green": green and not green_box(png),
            "axe": desk.violations(within),
            "script": desk.faults,
        }
        self.faults += [f"{name}: {kind}: {what}" for kind, what in found.items() if what]
