"""A Station Master at a browser, who finds things as a person does: by their words."""

import contextlib
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from rigs.live import audit_of, live_railway

BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser"  # the first is the lightest
PATIENCE_MS = 45_000
DESKTOP, TABLET, PHONE = ({"width": w, "height": h} for w, h in ((1366, 768), (800, 1280), (390, 844)))

expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        arguments = ["--disable-gpu", "--in-process-gpu", "--disable-lcd-text"]
        browser = playwright.chromium.launch(executable_path=program, args=arguments)
        try:
            yield browser
        finally:
            browser.close()


@contextlib.contextmanager
def two_desks(path, plan, line="single", **options):
    """A and B in one browser, as in the demo. Whatever is done at them must leave a clean audit."""
    with chromium() as browser, live_railway(path, plan, **options) as running:
        context = browser.new_context(viewport=DESKTOP)
        desks = [Desk(context, running, *ends, line).visit() for ends in ("AB", "BA")]
        yield desks
        assert [desk.faults for desk in desks] == [[], []]
        running.wait_for_links(running.codes)
        assert audit_of(running).clean


class Desk:
    """It looks at the card of one line."""

    def __init__(self, context, running, code, far, line="single"):
        self.running, self.code = running, code
        self.client = running.client(code)
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.faults = []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._note_policy_breach)
        self.page.on("popup", lambda paper: self.papers.append(paper))
        self.papers = []
        self.turn_to(far, line)

    def turn_to(self, far, line="single"):
        self.far, self.line = far, line
        self.panel = self.page.locator(f"#panel-{far}")
        self.band = self.page.locator(f"[id='band.{far}.{line}']")
        self.card = self.page.locator(f"[id='{far}.{line}']")
        self.form = self.card.locator(".step form").or_(self.page.locator(".form-box form"))
        self.voice = self.card.locator(".voice form")
        self.urgent = self.page.locator(f"[id='to-telephone.{far}']")
        self.big = self.card.or_(self.urgent).locator(".next:visible")
        self.message = self.form.locator(".message[aria-live]:not(.blank)")
        self.trouble = self.form.locator(".trouble")
        self.latest = self.panel.locator(".said li").first
        return self

    def _note_policy_breach(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def visit(self, path="/"):
        self.page.goto(self.client.status()["desk"] + path)
        return self

    def sign_on(self, name="Day Master"):
        self.form.locator("[name=name]").select_option(name)
        self.form.locator("[name=passphrase]").fill("practice")
        self.send()
        return self

    def home(self):
        """The desk, with no form chosen and no message waiting."""
        self.client.act("attend")
        self.visit()
        expect(self.card).to_be_visible()

    def act(self, act, **fields):
        """As from the command line."""
        return self.client.act(act, **{"far": self.far, "yes": True, "wait_s": 30} | fields)

    def press(self, words):
        self.page.get_by_role("link", name=words, exact=True).first.click()

    def begin(self, step, typed=None):
        """Come to a step's form and fill it in. A value of True ticks the choice of that name."""
        link = self.card.locator("a.button").get_by_text(step, exact=True)
        is_open = self.form.locator(".send").get_by_text(step, exact=True)
        expect(link.or_(is_open)).to_have_count(1)
        if link.count():
            if not link.is_visible():
                self.card.locator(".more > summary").click()
            link.click()
            expect(self.card.locator("form[data-chosen]")).to_be_visible()
        self.fill(typed or {})

    def fill(self, typed, form=None):
        for label, value in typed.items():
            control = (form or self.form).get_by_label(label, exact=True)
            control.evaluate("control => control.closest('.act details')?.setAttribute('open', '')")
            if value is True:
                control.check()
            elif control.evaluate("control => control.tagName") == "SELECT":
                control.select_option(label=value)
            else:
                control.fill(value)

    def affirm(self, words):
        expect(self.message).to_contain_text(words)
        for check in self.form.locator(".checks input").all():
            check.check()

    def submit(self, form=None):
        (form or self.form).locator(".send").click()

    def send(self, form=None):
        """Press the button, and wait for the form to go."""
        sent = (form or self.form).element_handle()
        self.submit(form)
        self.page.wait_for_function("form => !form.isConnected", arg=sent)

    def do(self, step, typed, words):
        self.begin(step, typed)
        self.affirm(words)
        self.send()

    def attend(self):
        self.page.locator(".call button").click()
        expect(self.page.locator(".call")).to_have_count(0)

    def shows(self, *headlines):
        expect(self.page.locator(f"[id='strip.{self.far}'] .headline")).to_have_text(list(headlines))

    def code_shown(self, words):
        """The code that he is told to say with these words."""
        card = self.card.or_(self.urgent).locator(".say", has_text=words)
        return card.locator(".code").text_content().strip()

    def tell(self, hearer, words, typed=None):
        """Read the code over the telephone, and let the other end type it."""
        code = self.code_shown(words)
        button = hearer.card.locator(".to-hear:visible")
        expect(hearer.voice.or_(button)).to_be_visible()
        if button.count():
            button.click()
        hearer.fill((typed or {}) | {"Code read to you": code}, hearer.voice)
        hearer.send(hearer.voice)

    def kinds(self):
        return [row["kind"] for row in self.client.register(newest=2000)]

    def violations(self, within="html"):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        run = "within => axe.run(within, {resultTypes: ['violations']}).then(run => run.violations)"
        return [
            (v["id"], v["nodes"][0]["html"][:100], v["nodes"][0]["failureSummary"])
            for v in self.page.evaluate(run, within)
        ]

    def check_layout_and_access(self):
        assert not (found := self.violations()), found
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        expect(self.page.locator(".top .button.danger").first).to_be_in_viewport()
