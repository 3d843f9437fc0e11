"""A form being filled in: what is typed, the message that it makes, and sending it.

The fields, the message and the affirmations share one screen. An act is sent only if the form still matches
its preview, and the line has not changed since the preview was first shown.
"""

import hashlib
from collections.abc import Sequence

from lineclear_node.acts import COMMANDS, requests
from lineclear_node.acts.declaration import Field, Typed
from lineclear_node.acts.duty import SignOn
from lineclear_node.rules.freshness import NEEDS_ECHO
from lineclear_node.rules.why_not import stamp
from lineclear_node.text import line_state
from lineclear_node.ui.api.models import Done, Preview, Problem
from lineclear_node.ui.desk.fields import MISSING, Mistyped, request_from
from lineclear_node.ui.desk.forms import Setting, fields_of
from lineclear_node.ui.desk.rendering import Screen
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.phrase import Phrase, say


class FormState:
    ANSWER = Field(say("Code that is read back"), widget="figures")  # to a ticket's challenge

    def __init__(self, screen: Screen, act: str, typed: Typed) -> None:
        self._screen, self._service = screen, screen.service
        self.act, self.command, self.typed = act, COMMANDS[act], typed
        self.view = screen.service.status(screen.translate)
        self.section = next((s for s in self.view.sections if s.far == typed.get("far")), None)
        self.fields = fields_of(Setting(act, self.view, self.section, typed))
        self.stamp = "" if typed.get("again") else typed.get("stamp", "")
        self.faults: dict[str, Phrase | str] = {}
        self.problem: Problem | None = None
        self.preview: Preview | None = None
        self.digest = ""
        self.unread = False  # the button was pressed before this message was shown
        self.asks_code = bool(typed.get("asks_code") and self.section and act in NEEDS_ECHO)
        self.taken_over: list[Phrase] = []
        if act in ("hand-over", "take-over"):
            ledger = self._service.station.ledger
            self.taken_over = line_state.open_items(ledger)
            self.stamp = stamp(ledger, None)

    @property
    def out_of_date(self) -> bool:
        return self.preview is not None and self.preview.stamp != self.stamp

    @property
    def stray_faults(self) -> list[Phrase | str]:
        """Those with no field on the screen to stand beside."""
        visible = {"code", *(name for name, field in self.fields.items() if field.label)}
        return [fault for name, fault in self.faults.items() if name not in visible]

    async def look(self, *, typing: bool) -> None:
        """Nothing is recorded. During `typing`, an empty field is no fault."""
        if not self.command.previewed:
            return
        try:
            request = request_from(self.act, self.fields, self.typed)
            self.preview = await self._service.preview(request, self._screen.translate)
        except Mistyped as mistyped:
            self.faults = {n: f for n, f in mistyped.faults.items() if not (typing and f is MISSING)}
        except (Refusal, InputError) as error:
            self.problem = self._service.problem(error, self._screen.translate)
        else:
            self.digest = hashlib.sha256(requests.REQUEST.dump_json(request)).hexdigest()[:32]
            self.stamp = self.preview.stamp if self.act == "danger" else self.stamp or self.preview.stamp
            self.asks_code |= self.preview.challenge is not None and not self._by_link()

    async def send(self, affirmed: Sequence[str]) -> Done | None:
        """None if nothing was done, and then the form says why."""
        if self.command.previewed and self.act != "danger":  # danger waits for nothing (GR 14.20)
            await self.look(typing=False)
            if self.preview is None or self.out_of_date:
                return None
            if (self.typed.get("digest"), self.typed.get("stamp")) != (self.digest, self.stamp):
                self.unread = True
                return None
        fields = self.fields | {"code": self.ANSWER} if self.asks_code else self.fields
        expect = self.typed.get("stamp") or None
        try:
            request = request_from(self.act, fields, self.typed, affirm=affirmed, expect=expect, wait_s=0)
            return await self._perform(request)
        except Mistyped as mistyped:
            self.faults = mistyped.faults
        except (Refusal, InputError) as error:
            self.problem = self._service.problem(error, self._screen.translate)
            self.asks_code |= self.problem.challenge is not None
        return None

    async def _perform(self, request: requests.Request) -> Done:
        if not isinstance(request, SignOn):
            return await self._service.act(request, self._screen.translate)
        with self._screen.sessions.guessing(self._screen.browser):
            return await self._service.act(request, self._screen.translate)

    def _by_link(self) -> bool:
        if self.section is None or self.section.link == "down":
            return False
        named = self.typed.get("line")
        return all(line.means == "link" for line in self.section.lines if named in (None, "", line.name))
