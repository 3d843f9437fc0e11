"""Acts on a section or one of its lines: opening it, restoring the instruments, and danger."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from lineclear_node.acts.declaration import ENTER, REASON, TRAIN, Command, OfSection, ToFar, Typed, field
from lineclear_node.acts.deferred import (
    affirmations,
    declaring,
    layout,
    messages,
    records,
    same_ground,
    trains,
    unauthorised,
    values,
)
from lineclear_node.text import labels
from lineclear_node.text.labels import Wording, reason_words, say_if, sentences, train_of
from lineclear_protocol.errors import InputError
from lineclear_protocol.phrase import Phrase, say

if TYPE_CHECKING:
    from lineclear_node.station.act_context import ActContext


_DECLARE = say("Send the declaration")


def _is_occupied(typed: Typed) -> bool:
    return typed.get("clear") == "no"


class Declare(OfSection):
    COMMANDS = {
        "suspend": Command(
            say("Work by signed message"),
            "The section",
            "Declare the line, to work it by signed message. Both ends must.",
            say("Declaration to work by link"),
            _DECLARE,
        ),
        "telephone": Command(
            say("Work by telephone"),
            "By telephone",
            "Declare the line, to work it by spoken codes. Both ends must.",
            say("Declaration to work by telephone"),
            _DECLARE,
        ),
    }
    act: Literal["suspend", "telephone"]
    reason: values.Text = REASON._replace(hint=say("Such as: block instruments failed."))
    last: values.Name = field(
        say("Last train in your register"), hint=say("Write NIL if there is none."), metavar="TRAIN"
    )
    clear: bool = field(
        say("By your register, the line is"),
        False,
        needed=True,
        widget="radio",
        choices={"yes": say("Clear"), "no": say("Occupied by a train")},
        help="The line is clear.",
    )
    occupied: values.Name | None = field(
        say("Train in the section"),
        None,
        needed=True,
        shown=_is_occupied,
        metavar="TRAIN",
        help="The train that is in the section, or has Line Clear for it.",
    )
    towards: values.Code | None = field(
        say("Running towards"),
        None,
        needed=True,
        shown=_is_occupied,
        metavar="CODE",
        help="The code of the station that it runs towards.",
    )
    short: bool = field(
        default=False,
        only=("telephone",),
        description="For `telephone` only: use short codes, if the far end asks for them too",
        help="Use short codes, if the far end does too. Both ends need version 2.",
    )

    def write(self, ctx: ActContext) -> None:
        if self.short and self.act != "telephone":
            raise InputError(say("Short codes are only for working by telephone."))
        if self.short:
            declaring.check_may_use_short_codes(ctx.channel.speaks, ctx.ledger.name_of(self.far))
        if self.clear == bool(self.occupied) or bool(self.occupied) != bool(self.towards):
            raise InputError(
                say("Declare the line either clear, or occupied by a train and the station it runs towards.")
            )
        occupied, direction = None, None
        if self.towards and self.occupied:
            occupied, direction = ctx.line_towards(self.line, self.towards, self.occupied)
        ctx.affirm(
            "register",
            "Annexure 1.4",
            say("I have read this from my own register, and not taken it from the other station."),
        )
        for name, record in ctx.lines(self.line).items():
            if name != occupied and self._is_left_out(ctx, name):
                continue
            ctx.require(name)
            self._close_replaced(ctx, name)
            body = messages.Declare(
                kind=self.act,
                line=name,
                number=record.line.declarations + 1,
                reason=self.reason,
                last=self.last,
                train=self.occupied if name == occupied else None,
                direction=direction if name == occupied else None,
                short=self.short or None,
            )
            shown = declaring.shown(record, body.step()) if ctx.channel.version > 1 else None
            ctx.write(body.model_copy(update={"shown": shown}))

    def _is_left_out(self, ctx: ActContext, name: str) -> bool:
        """When a line has been doubled, the whole section means its new lines."""
        in_use = [
            n
            for n in ctx.lines(self.line)
            if not ctx.ledger.directory.is_to_close(ctx.ledger.code, self.far, n)
        ]
        return bool(in_use) and name not in in_use

    def _close_replaced(self, ctx: ActContext, name: str) -> None:
        """The daemon has closed them by itself, unless their far ends cannot be heard."""
        for far, old_name, old in layout.replaced(ctx.ledger, self.far, name):
            if old and not old.closed_for_good:
                ctx.affirmations += affirmations.old_line_is_empty(old_name, ctx.ledger.name_of(far))
                ctx.write(records.ClosedForGood(kind="close-line", far=far, line=old_name))

    @staticmethod
    def words(body: messages.Declare, wording: Wording) -> Phrase:
        means = labels.MEANS[body.step().means]
        occupied = say_if("The section is occupied by {train}.", train=train_of(body))
        if body.shown in ("not-in-section", "withdrawn"):
            occupied = say("{train} is outstanding, and has not been reported out.", train=train_of(body))
        return sentences(
            say("Block instrument working is suspended. Line Clear will be by {means}.", means=means),
            say("Short codes are asked for.") if body.short else None,
            say("Last train: {last}.", last=body.last),
            occupied or say("The line is clear."),
            reason_words(body.reason),
        )


class Restore(OfSection):
    COMMANDS = {
        "restore": Command(
            say("Restore the instruments"),
            "The section",
            "Go back to the block instruments. Both ends must, on a clear line.",
            say("Declaration to restore the instruments"),
        )
    }
    act: Literal["restore"]

    def write(self, ctx: ActContext) -> None:
        ctx.affirm(
            "instruments",
            "GR 14.13",
            say("The block instruments have been tested and may be used, and the line is clear."),
        )
        for name, record in ctx.lines(self.line, lambda line: line.means != "instruments").items():
            ctx.require(name)
            number, last = record.line.declarations + 1, next(iter(record.last_trains), None)
            ctx.write(messages.Restore(kind="restore", line=name, number=number, last=last))

    @staticmethod
    def words(body: messages.Restore, wording: Wording) -> Phrase:
        last = say_if("Last train: {last}.", last=body.last and trains.last_train_words(body.last))
        return sentences(say("The line is clear. Block instrument working is to be restored."), last)


class Remark(ToFar):
    COMMANDS = {
        "remark": Command(
            say("Send a remark"),
            "The section",
            "Send words that carry no authority, such as the reason for a delay.",
        )
    }
    act: Literal["remark"]
    text: values.Text = field(say("Words that carry no authority"))

    def write(self, ctx: ActContext) -> None:
        ctx.write(messages.Remark(kind="remark", text=self.text))

    @staticmethod
    def words(body: messages.Remark, wording: Wording) -> Phrase:
        return say("Message: {text}", text=body.text)


class Danger(OfSection):
    COMMANDS = {
        "danger": Command(
            say("Obstruction danger"),
            "When things go wrong",
            "Raise obstruction danger at once. It needs no passphrase.",
            say("Obstruction danger"),
            say("Send danger now"),
        )
    }
    act: Literal["danger"]
    reason: values.Text | None = field(say("Reason, if there is time"), None)
    train: values.Name | None = field(say("Train in the section"), None, seldom=True, metavar="TRAIN")
    position: values.Text | None = field(say("Where it is"), None, seldom=True)

    def write(self, ctx: ActContext) -> None:
        for far, name in same_ground.lines_to_warn(
            ctx.ledger, self.far, ctx.lines(self.line), ctx.facts.speaks
        ):
            record, section = ctx.ledger.line(far, name), replace(ctx, far=far)
            earlier = record.danger if record.line.danger else None  # raising it again only adds to it
            body = messages.Danger(
                kind="danger",
                line=name,
                number=record.line.dangers + 1,
                reason=self.reason or (earlier.reason if earlier else None),
                train=self.train or (earlier.train if earlier else None),
                position=self.position or (earlier.position if earlier else None),
                without_authority=unauthorised.is_without_authority(ctx.ledger, far, record, self.train),
            )
            section.write(body, section.danger_signer())

    @staticmethod
    def words(body: messages.Danger, wording: Wording) -> Phrase:
        unauthorised = say_if("{train} is in the section without authority.", train=body.train)
        return sentences(
            say("OBSTRUCTION DANGER."),
            unauthorised if body.without_authority else say_if("Train: {train}.", train=body.train),
            say_if("Position: {position}.", position=body.position),
            reason_words(body.reason),
        )


class DangerOver(OfSection):
    COMMANDS = {
        "danger-over": Command(
            say("Lift the danger"),
            "When things go wrong",
            "Lift the danger that you raised.",
            say("Obstruction removed"),
        )
    }
    act: Literal["danger-over"]

    def write(self, ctx: ActContext) -> None:
        ctx.affirm(
            "removed",
            "BWM 3.20",
            say("The cause of the danger has been removed, or the train has arrived complete."),
        )
        ctx.affirmations += affirmations.conditions_hold()
        for name, record in ctx.lines(self.line, lambda line: line.danger).items():
            ctx.require(name)
            ctx.write(messages.DangerOver(kind="danger-over", line=name, number=record.line.dangers))

    @staticmethod
    def words(body: messages.DangerOver, wording: Wording) -> Phrase:
        return say("Obstruction removed. The conditions for Line Clear are complied with.")


class Account(ToFar):
    COMMANDS = {
        "account": Command(
            say("Account for the train"),
            "When things go wrong",
            "Record that a train which you reported without authority is no longer on the line.",
            button=ENTER,
        )
    }
    act: Literal["account"]
    train: values.Name = TRAIN
    how: values.Text = field(
        say("Where it is, and how you know"), hint=say("Such as: arrived complete here at 0840.")
    )

    def write(self, ctx: ActContext) -> None:
        words = say("No part of {train} is on this line.", train=self.train)
        ctx.affirm("accounted", "GR 14.08", words)
        lines = ctx.lines(self.line)
        for name in [
            n for n, record in lines.items() if unauthorised.is_outstanding(record, self.train)
        ] or lines:
            ctx.require(name)
            ctx.write(
                records.Accounted(kind="account", far=self.far, line=name, train=self.train, how=self.how)
            )

    @staticmethod
    def words(body: records.Accounted, wording: Wording) -> Phrase:
        return say("{train} is accounted for, and is not on this line: {how}", train=body.train, how=body.how)
