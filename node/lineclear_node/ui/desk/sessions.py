"""Which browser sent a request, and what it may do.

Any browser may sign on. A familiar browser is on the station's own computer, or has been used to sign on
before: it may also ring the bell and raise danger. Everything else needs a session, which needs a passphrase.
"""

import contextlib
import hmac
import ipaddress
import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import Request, Response

from lineclear_node.ui.api.service import Service
from lineclear_node.ui.desk import language
from lineclear_protocol.errors import Denied
from lineclear_protocol.phrase import Phrase, say

_MOST_SESSIONS = 16
_MOST_STRANGERS_GUESSING = 2
_REMEMBERED_S = 400 * 86_400  # as long as a browser will keep a cookie


class Forbidden(Exception):
    def __init__(self, phrase: Phrase) -> None:
        super().__init__(str(phrase))
        self.phrase = phrase


@dataclass(frozen=True)
class Browser:
    id: str  # random, and kept in a cookie
    address: str
    language: str
    night: bool
    csrf: str
    remembered: bool
    local: bool
    signed_on: bool

    @property
    def familiar(self) -> bool:
        return self.signed_on or self.remembered or self.local


class Sessions:
    def __init__(self, service: Service) -> None:
        self._service = service
        station = service.station
        # The cookie key survives a restart, so an open page can still raise danger. Sessions do not survive.
        station_key = station.folder.station_key_file(station.signer().public).read_bytes()
        self._key = hmac.digest(station_key, b"lineclear desk cookies 1", "sha256")
        # A browser sends a host's cookies to all its ports, so each desk has names of its own.
        self._prefix = f"lineclear-{self._mac('name')[:8]}-"
        self._sessions: dict[str, tuple[bytes, int]] = {}
        self._guessing: set[tuple[bool, str]] = set()

    def of(self, request: Request) -> Browser:
        def cookie(name: str) -> str:
            return request.cookies.get(self._prefix + name, "")

        browser_id = cookie("browser")
        if not re.fullmatch("[0-9a-f]{32}", browser_id):
            browser_id = secrets.token_hex(16)
        station, address = self._service.station, request.client.host if request.client else ""
        masters = station.ledger.directory.masters_of(station.code)
        known = [self._mac("known", browser_id, master.key.hex()) for master in masters]
        duty, session = self._duty(), self._sessions.get(self._mac("session", cookie("session")))
        chosen = request.query_params.get("language")
        return Browser(
            id=browser_id,
            address=address,
            language=language.first_known(chosen, cookie("language"), request.headers.get("accept-language")),
            night=request.query_params.get("theme", cookie("theme")) == "night",
            csrf=self._mac("csrf", browser_id),
            remembered=any(_same(cookie("known"), wanted) for wanted in known),
            local=is_loopback(address),
            signed_on=duty is not None and session == duty,
        )

    def check_form(self, browser: Browser, csrf: str) -> None:
        if not _same(csrf, browser.csrf):
            raise Forbidden(say("This form is not from this desk, or cookies are blocked. Reload the page."))

    def greet(self, request: Request, response: Response, browser: Browser) -> None:
        self._set(request, response, "browser", browser.id, lasting=browser.remembered)
        if "language" in request.query_params:
            self._set(request, response, "language", browser.language, lasting=True)
        if "theme" in request.query_params:
            self._set(request, response, "theme", "night" if browser.night else "day", lasting=True)

    def admit(self, request: Request, response: Response, browser: Browser) -> None:
        """Open a session. Call this as soon as the Station Master on duty has given the right passphrase."""
        duty, token = self._duty(), secrets.token_urlsafe(32)
        if duty is None:
            return
        current = [name for name, of in self._sessions.items() if of == duty][-_MOST_SESSIONS + 1 :]
        self._sessions = dict.fromkeys([*current, self._mac("session", token)], duty)
        known = self._mac("known", browser.id, duty[0].hex())
        self._set(request, response, "session", token, lasting=False)
        self._set(request, response, "browser", browser.id, lasting=True)
        self._set(request, response, "known", known, lasting=True)

    @contextlib.contextmanager
    def guessing(self, browser: Browser) -> Iterator[None]:
        """Passphrase checks are slow and run in turn. Limit the queue, or guessers would delay a sign-on."""
        place = (browser.familiar, browser.id if browser.remembered else browser.address)
        strangers = sum(not familiar for familiar, _ in self._guessing)
        if place in self._guessing or (not browser.familiar and strangers >= _MOST_STRANGERS_GUESSING):
            raise Denied("busy", say("Another passphrase is being checked. Try again in a moment."))
        self._guessing.add(place)
        try:
            yield
        finally:
            self._guessing.remove(place)

    def _duty(self) -> tuple[bytes, int] | None:
        """The key and start time of the Station Master on duty, if unlocked. A change ends all sessions."""
        duty, opened = self._service.station.ledger.state.duty, self._service.executor.session
        return (opened.signer.public, duty.since_ms) if duty and opened else None

    def _mac(self, *parts: str) -> str:
        return hmac.digest(self._key, " ".join(parts).encode(), "sha256")[:16].hex()

    def _set(self, request: Request, response: Response, name: str, value: str, *, lasting: bool) -> None:
        railway = self._service.station.ledger.directory.railway
        practice = bool(railway and railway.practice)  # or every demo would leave its cookies behind
        response.set_cookie(
            self._prefix + name,
            value,
            max_age=_REMEMBERED_S if lasting and not practice else None,
            secure=request.scope["scheme"] == "https",
            httponly=True,
            samesite="strict",
        )


def require_session(browser: Browser) -> None:
    if not browser.signed_on:
        raise Forbidden(say("This browser is not signed on. Sign on first."))


def require_familiar(browser: Browser) -> None:
    if not browser.familiar:
        raise Forbidden(say("Nobody has signed on at this browser yet. Sign on first."))


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(), wanted.encode())


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False
