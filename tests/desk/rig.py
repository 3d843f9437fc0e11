"""A Station Master at a browser, who finds things as a person does: by their words."""

import contextlib
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from rigs.live import audit_of, live_railway

BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser"  # the first is the lightest
PATIENCE_MS = 45_000
DESKTOP, TABLET = {"width": 1366, "height": 860}, {"width": 800, "height": 1180}

expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--in-process-gpu"]
        )
        try:
            yield browser
        finally:
            browser.close()


@contextlib.contextmanager
def two_desks(path, plan):
    """A and B in one browser, as in the demo. Whatever is done at them must leave a clean audit."""
    with chromium() as browser, live_railway(path, plan) as running:
        context = browser.new_context(viewport=DESKTOP)
        desks = Desk(context, running, "A", "B").visit(), Desk(context, running, "B", "A").visit()
        yield desks
        assert [desk.faults for desk in desks] == [[], []]
        running.wait_for_links(running.codes)
        assert audit_of(running).clean


class Desk:
    def __init__(self, context, running, code, far):
        self.running, self.code, self.far = running, code, far
        self.client = running.client(code)
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.faults = []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._note_policy_breach)
        self.screens = 0  # of input
        self.panel = self.page.locator(f"#panel-{far}")
        self.form = self.page.locator("#form")
        self.message = self.page.locator("#message:not(.blank)")
        self.trouble = self.page.locator("#trouble")
        self.latest = self.panel.locator(".said li").first

    def _note_policy_breach(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def visit(self, path="/"):
        self.page.goto(self.client.status()["desk"] + path)
        return self

    def sign_on(self, name="Day Master"):
        self.page.get_by_label("Station Master").select_option(name)
        self.page.get_by_label("Passphrase").fill("practice")
        self.send()
        return self

    def home(self):
        if not self.panel.count():
            self.page.locator("nav a").first.click()
        expect(self.panel).to_be_visible()

    def act(self, act, **fields):
        """As from the command line."""
        return self.client.act(act, far=self.far, yes=True, wait_s=30, **fields)

    def press(self, words):
        self.page.get_by_role("link", name=words, exact=True).first.click()

    def begin(self, step, typed=None):
        """Open a step's form and fill it in. A value of True ticks the choice of that name."""
        self.press(step)
        expect(self.form).to_be_visible()
        self.screens += 1
        self.fill(typed or {})

    def fill(self, typed):
        for label, value in typed.items():
            control = self.form.get_by_label(label, exact=True)
            if value is True:
                control.check()
            elif control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(value)

    def revise(self, typed):
        """Fill in what changes the act but not its words, and wait for the desk to take it up."""
        digest = self.form.locator("[name=digest]")
        before = digest.input_value()
        self.fill(typed)
        expect(digest).not_to_have_value(before)

    def affirm(self, words):
        expect(self.message).to_contain_text(words)
        for check in self.form.locator("#checks input").all():
            check.check()

    def send(self):
        self.page.locator("#send").click()
        expect(self.form).to_have_count(0)

    def do(self, step, typed, words):
        self.begin(step, typed)
        self.affirm(words)
        self.send()

    def shows(self, *headlines):
        expect(self.page.locator(f"[id$='-{self.far}'] .state h3")).to_have_text(list(headlines))

    def unfold(self):
        for folded in self.panel.locator(".more:not([open]) > summary").all():
            folded.click()

    def code_shown(self, where=".latest"):
        return self.page.locator(f"{where} .code").text_content().strip()

    def kinds(self):
        return [row["kind"] for row in self.client.register(newest=2000)]

    def check_layout_and_access(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        found = self.page.evaluate("axe.run({resultTypes: ['violations']}).then(run => run.violations)")
        serious = [v for v in found if v["impact"] in ("serious", "critical")]
        assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        expect(self.page.locator(".practice")).to_be_in_viewport()
        expect(self.page.locator("#dangers a")).to_be_in_viewport()
