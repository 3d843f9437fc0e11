"""Who may do what. The application is called in this process, so a browser can be from anywhere."""

import asyncio
import re
from dataclasses import dataclass
from datetime import date
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest
from fastapi import FastAPI
from starlette.datastructures import Headers

from lineclear_node.acts import COMMANDS, requests
from lineclear_node.admin.railway import masters
from lineclear_node.admin.railway.inspector import Inspector
from lineclear_node.admin.railway.setup import PRACTICE_PASSPHRASE
from lineclear_node.register.store import Register
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.desk import register_pages
from lineclear_node.ui.desk.app import add_desk
from rigs.plans import corridor
from rigs.railways import copy_railway

HOST = "desk.example:8443"


@dataclass
class Answer:
    status: int
    headers: Headers
    text: str


class Post:
    """A station with its desk, and no link."""

    def __init__(self, railway):
        self.railway, self.folder = railway, railway.station("A")
        self.loop = asyncio.new_event_loop()
        self.start()

    def start(self):
        self.register = Register(self.folder.register_file)
        self.service, self.app = Service(self.folder, self.register), FastAPI()
        add_desk(self.app, self.service, self.folder.settings(), f"https://{HOST}")

    def stop(self):
        self.service.station.close()
        self.register.close()

    def act(self, act, **fields):
        request = requests.REQUEST.validate_python({"act": act, "yes": True, "wait_s": 0} | fields)
        return self.loop.run_until_complete(self.service.act(request))

    def sign_on(self):
        self.act("sign-on", name="Day Master", passphrase="practice")

    def in_danger(self):
        return self.service.status().sections[0].lines[0].danger


class Browser:
    def __init__(self, post, address="127.0.0.1"):
        self.post, self.address, self.cookies = post, address, SimpleCookie()
        self.csrf = re.search('name="csrf" value="(.*?)"', self.get("/").text)[1]

    async def call(self, method, target, form=None, **headers):
        path, _, query = target.partition("?")
        cookie = "; ".join(f"{name}={morsel.value}" for name, morsel in self.cookies.items())
        headers = {"host": HOST, "cookie": cookie} | headers
        scope = {
            "type": "http",
            "asgi": {"spec_version": "2.4"},
            "method": method,
            "scheme": "https",
            "path": path,
            "query_string": query.encode(),
            "headers": [(name.encode(), value.encode()) for name, value in headers.items()],
            "client": (self.address, 50000),
        }
        sent = []

        async def receive():
            return {"type": "http.request", "body": urlencode(form or {}).encode()}

        async def send(message):
            sent.append(message)

        await self.post.app(scope, receive, send)
        answered = Headers(raw=sent[0]["headers"])
        for line in answered.getlist("set-cookie"):
            self.cookies.load(line)
        return Answer(sent[0]["status"], answered, b"".join(m.get("body", b"") for m in sent).decode())

    def get(self, target, **headers):
        return self.post.loop.run_until_complete(self.call("GET", target, **headers))

    def send(self, target, headers=None, **form):
        sending = self.call("POST", target, {"csrf": self.csrf} | form, **(headers or {}))
        return self.post.loop.run_until_complete(sending)

    def sign_on(self):
        assert self.send("/acts/sign-on", name="Day Master", passphrase="practice").status == 303
        return self

    def has_session(self):
        return self.get("/register").status == 200


@pytest.fixture
def post(tmp_path):
    post = Post(copy_railway(tmp_path / "railway", corridor(), sheet_size=64))
    yield post
    post.stop()
    post.loop.close()


def test_every_form_opens_and_takes_nonsense_calmly(post):
    browser = Browser(post).sign_on()
    post.service.station.channels["B"].confirmed = True
    before = post.service.status().entries
    for act in COMMANDS:
        for query in ("far=B&line=single&train=1&entry=1&sheet=1", "far=%00&line=%3C&entry=%C2%B2&sheet=x"):
            page = browser.get(f"/acts/{act}?{query}&language=hi")
            assert (page.status, "PRACTICE" in page.text) == (200, True), act
        nonsense = dict.fromkeys(
            ("far", "train", "code", "up_to", "by_code", "place", "signals.0.type"), "\x07<"
        )
        assert 'class="act"' in browser.send(f"/acts/{act}", **nonsense).text, act
    assert post.service.status().entries == before


@pytest.mark.parametrize(
    ("target", "status", "words"),
    [
        ("/nowhere", 404, "no such page"),
        ("/static/hi.po", 404, "no such page"),
        ("/register?day=yesterday", 400, "cannot be read: day"),
        ("/register?day=&far=&search=%00", 200, "No entry was found"),
        ("/pn-sheet?sheet=99", 200, "no such sheet"),
        ("/papers/pn-sheet?sheet=99", 400, "no PN sheet 99"),
    ],
)
def test_a_bad_address_gets_a_page_that_says_why(post, target, status, words):
    answer = Browser(post).sign_on().get(target)
    assert (answer.status, words in answer.text, "Danger: Bela Ghat" in answer.text) == (status, True, True)


def test_a_browser_needs_the_passphrase_even_while_he_is_on_duty(post):
    post.sign_on()
    browser = Browser(post)
    for target in ("/register", "/pn-sheet", "/papers/register", "/acts/ask?far=B"):
        assert browser.get(target).headers["location"] == "/"
    for act in set(COMMANDS) - {"sign-on", "take-over", "danger"}:
        assert browser.send(f"/acts/{act}", far="B", name="Night Master", passphrase="practice").status == 403
    assert browser.send("/papers/ticket?far=B&train=1").status == 403
    assert "not the passphrase" in browser.send("/acts/sign-on", name="Day Master", passphrase="guess").text
    assert not browser.has_session()
    assert browser.sign_on().has_session()
    assert Browser(post).sign_on().has_session() and browser.has_session()
    assert all(c["httponly"] and c["secure"] and c["samesite"] == "strict" for c in browser.cookies.values())


def test_an_unconfirmed_station_shows_its_challenge_only_after_sign_on(post):
    browser, shown = Browser(post), f"<span>{post.service.status().sections[0].challenge}</span>"
    assert shown not in browser.get("/").text
    assert shown in browser.sign_on().get("/").text


def test_a_reason_that_bars_every_step_is_given_once(post):
    page = Browser(post).sign_on().get("/").text
    assert page.count("must confirm that this register is up to date") == 1
    assert "has not yet confirmed" not in page and "restarted" not in page
    assert "<s>Work by signed message</s>" in page
    assert "<s>Work by telephone</s>" in page


def test_a_refusal_on_the_desk_names_no_option_of_the_command_line(post):
    browser = Browser(post).sign_on()
    post.act("paper", far="B", train="101", event="received", towards="B", pn=25)
    answer = browser.send("/acts/hand-over", name="Night Master", passphrase="practice", still_occupied="Ill")
    assert "give that as the cause of the delay." in answer.text


def test_a_passphrase_is_never_sent_back(post):
    answer = Browser(post).send("/acts/sign-on", name="Nobody", passphrase="open sesame")
    assert "not enrolled" in answer.text
    assert "sesame" not in answer.text


def test_a_session_ends_with_its_spell_of_duty(post):
    browser = Browser(post).sign_on()
    post.act("hand-over", name="Night Master", passphrase="practice")
    assert not browser.has_session()
    post.act("hand-over", name="Day Master", passphrase="practice")
    assert not browser.has_session()


def test_a_take_over_is_offered_and_needs_no_session(post):
    post.sign_on()
    browser, night = Browser(post), {"name": "Night Master", "passphrase": "practice"}
    assert "/acts/take-over" in browser.get("/").text
    assert "/acts/take-over" in browser.send("/acts/sign-on", **night).text
    assert "Fill this in" in browser.send("/acts/take-over", **night).text
    assert browser.send("/acts/take-over", reason="Taken ill", **night).status == 303
    assert browser.has_session()


def test_revoking_him_ends_his_session_and_forgets_his_browser(post):
    tablet = Browser(post, "192.0.2.7").sign_on()
    inspector = Inspector.unlock(post.railway, PRACTICE_PASSPHRASE)
    masters.revoke(inspector, "A", "Day Master", "Left the service")
    inspector.deliver()
    post.loop.call_soon(post.service.station.tick)
    assert not tablet.has_session()
    assert tablet.send("/acts/danger", far="B").status == 403


def test_a_stranger_sees_no_line_and_cannot_raise_danger(post):
    stranger = Browser(post, "192.0.2.7")
    for target in ("/", "/acts/take-over", "/events", "/nowhere"):
        assert "Bela Ghat" not in stranger.get(target).text
    assert stranger.send("/acts/danger", far="B").status == 403
    assert stranger.send("/telephoned?far=B&seq=1").status == 403
    assert not post.in_danger()


def test_a_browser_once_signed_on_can_raise_danger_after_a_restart(post):
    tablet = Browser(post, "192.0.2.7").sign_on()
    post.stop()
    post.start()
    assert not tablet.has_session()
    assert tablet.send("/acts/danger", far="B").status == 303
    assert post.in_danger()
    assert "Then sign on, and read him the code." in tablet.get("/").text
    assert tablet.send("/telephoned?far=B&seq=99").status == 403


def test_another_site_or_name_cannot_use_the_desk(post):
    browser, other = Browser(post).sign_on(), Browser(post)
    assert browser.send("/acts/danger", far="B", csrf="").status == 403
    assert browser.send("/acts/danger", far="B", csrf=other.csrf).status == 403
    assert browser.send("/papers/ticket?far=B&train=1", csrf="").status == 403
    for origin in ("https://desk.example:8444", "null"):
        assert browser.send("/acts/danger", {"origin": origin}, far="B").status == 403
    for host in ("rebound.example:8443", "[", ""):
        assert browser.get("/", host=host).status == 421
    assert not post.in_danger()
    page = browser.get("/", host="[::1]:8443")
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert page.headers["cache-control"] == "no-store"
    assert browser.send("/acts/danger", {"origin": f"https://{HOST}"}, far="B").status == 303


def test_a_flood_of_guesses_does_not_queue_ahead_of_the_station_master(post):
    guessers = [Browser(post, f"192.0.2.{n % 6 + 1}") for n in range(12)]

    def sign_on(browser, passphrase):
        return browser.call(
            "POST", "/acts/sign-on", {"csrf": browser.csrf, "name": "Day Master", "passphrase": passphrase}
        )

    async def together(*calls):
        return await asyncio.gather(*calls)

    calls = [*(sign_on(guesser, "guess") for guesser in guessers), sign_on(Browser(post), "practice")]
    *guesses, rightful = post.loop.run_until_complete(together(*calls))
    assert sum("not the passphrase" in guess.text for guess in guesses) == 2
    assert sum("Try again in a moment" in guess.text for guess in guesses) == 10
    assert rightful.status == 303


def test_paging_through_the_register_misses_nothing(post, monkeypatch):
    monkeypatch.setattr(register_pages, "_ROWS_TO_A_PAGE", 4)
    monkeypatch.setattr(register_pages, "_READ_AT_ONCE", 2)
    post.sign_on()
    for n in range(9):
        post.act("correct", entry=1, text=f"Note {n}")

    def numbers(day=None, sought=""):
        seen, before_n = [], None
        while not seen or before_n:
            found = post.loop.run_until_complete(
                register_pages.find(post.service.pages(), day, None, sought, before_n)
            )
            seen.append([row.n for row in found.rows])
            before_n = found.before_n
        return seen

    last = post.service.status().entries
    assert [n for page in numbers() for n in page] == list(range(last, 0, -1))
    assert len(numbers()) > 2
    assert numbers(sought="NOTE ८") == [[last]]
    assert numbers(date(2001, 1, 1)) == [[]]
