"""Closing a line for good by hand. The daemon does it by itself when its register knows enough."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from lineclear_node.acts.declaration import DANGER_IS_OVER, ENTER, Command, OfSection
from lineclear_node.acts.deferred import affirmations, records
from lineclear_node.text.labels import DANGER_IS_OVER_WORDS, Wording, sentences
from lineclear_protocol.phrase import Phrase, say

if TYPE_CHECKING:
    from lineclear_node.station.act_context import ActContext


class CloseLine(OfSection):
    COMMANDS = {
        "close-line": Command(
            say("Close the line for good"),
            "The section",
            "Close a line for good, as the Inspector has ordered, if the daemon cannot do so by itself.",
            button=ENTER,
        )
    }
    act: Literal["close-line"]
    danger_is_over: bool = DANGER_IS_OVER

    def write(self, ctx: ActContext) -> None:
        lines, directory = ctx.lines(self.line), ctx.ledger.directory
        for name in [n for n in lines if directory.is_to_close(ctx.ledger.code, self.far, n)] or lines:
            ctx.require(name)
            ctx.affirmations += affirmations.old_line_is_empty(name, ctx.ledger.name_of(self.far))
            is_over = (self.danger_is_over and lines[name].line.in_danger) or None
            ctx.write(
                records.ClosedForGood(kind="close-line", far=self.far, line=name, danger_is_over=is_over)
            )

    @staticmethod
    def words(body: records.ClosedForGood, wording: Wording) -> Phrase:
        closed = say(
            "The line {line} to {far} is closed for good.", line=body.line, far=wording.name_of(body.far)
        )
        return sentences(closed, DANGER_IS_OVER_WORDS if body.danger_is_over else None)
