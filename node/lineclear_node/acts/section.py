"""Acts on a section or one of its lines: opening it, restoring the instruments, and danger."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from lineclear_node.acts.declaration import REASON, Command, OfSection, ToFar, Typed, field
from lineclear_node.acts.deferred import affirmations, messages, trains, values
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
        say("Train in the section"), None, needed=True, shown=_is_occupied, metavar="TRAIN"
    )
    towards: values.Code | None = field(
        say("Running towards"), None, needed=True, shown=_is_occupied, metavar="CODE"
    )

    def write(self, ctx: ActContext) -> None:
        if self.clear == bool(self.occupied) or bool(self.occupied) != bool(self.towards):
            raise InputError(
                say("Declare the line either clear, or occupied by a train and the station it runs towards.")
            )
        occupied, direction = ctx.line_towards(self.line, self.towards) if self.towards else (None, None)
        ctx.affirm(
            "register",
            "Annexure 1.4",
            say("I have read this from my own register, and not taken it from the other station."),
        )
        for name, record in ctx.lines(self.line).items():
            ctx.require(name)
            if name == occupied and affirmations.has_not_been_reported_out(record):
                words = say(
                    "{train} has left this station, though I have not reported it. "
                    "If it is still here, do not declare: recover its ticket and cancel."
                )
                ctx.affirm("has-left", "GR 8.01", words.filled(train=self.occupied))
            body = messages.Declare(
                kind=self.act,
                line=name,
                number=record.line.declarations + 1,
                reason=self.reason,
                last=self.last,
                train=self.occupied if name == occupied else None,
                direction=direction if name == occupied else None,
            )
            ctx.write(body)

    @staticmethod
    def words(body: messages.Declare, wording: Wording) -> Phrase:
        means = labels.MEANS[body.step().means]
        occupied = say_if("The section is occupied by {train}.", train=train_of(body))
        return sentences(
            say("Block instrument working is suspended. Line Clear will be by {means}.", means=means),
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
        for name, record in ctx.lines(self.line).items():
            earlier = record.danger if record.line.danger else None  # raising it again only adds to it
            body = messages.Danger(
                kind="danger",
                line=name,
                number=record.line.dangers + 1,
                reason=self.reason or (earlier.reason if earlier else None),
                train=self.train or (earlier.train if earlier else None),
                position=self.position or (earlier.position if earlier else None),
                without_authority=trains.is_without_authority(ctx.ledger, self.far, record, self.train),
            )
            ctx.write(body, ctx.danger_signer())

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
