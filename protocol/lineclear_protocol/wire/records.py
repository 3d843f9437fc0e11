"""The bodies of entries that have no recipient."""

from typing import Annotated, Literal

from pydantic import Field

from lineclear_protocol.line.steps import Shown
from lineclear_protocol.terms import Direction, PaperEvent, TrainClass
from lineclear_protocol.wire.fields import (
    Bytes32,
    Code,
    Count,
    LineName,
    Millis,
    Model,
    Name,
    Ordinal,
    Pn,
    Text,
)
from lineclear_protocol.wire.messages import OfEnquiry, Outstanding, PnProof

# What became of a message. The first three use up its sequence number.
Outcome = Literal["acted", "recorded", "rejected", "early", "forked"]


class Received(Model):
    """A neighbour's message, byte for byte."""

    kind: Literal["heard"]
    outcome: Outcome
    wire: bytes


class HeardByTelephone(Model):
    """A spoken code that checked. With the line as it then stood, these fields give the step again."""

    kind: Literal["hear"]
    far: Code
    line: LineName
    step: Name
    numbers: Annotated[tuple[Count, ...], Field(max_length=2)]
    period: tuple[Count, Count] | None = None
    direction: Direction | None = None
    enquiry: Count | None = None
    train: Name | None = None
    train_class: TrainClass | None = None
    pn: Pn | None = None
    without_authority: bool = False
    at_ms: Millis
    shown: Shown | None = None
    short: bool | None = None  # as in the declaration or match
    digits: Ordinal | None = None  # how many check digits the code had, if it was a short one


class Telephoned(Model):
    """The other uses of the telephone: a challenge answered, this register confirmed, or a wrong code."""

    kind: Literal["echo", "confirmed", "wrong-code"]
    far: Code
    train: Name | None = None


class Duty(Model):
    """The signer comes on duty or goes off. He takes over alone only for the reason given."""

    kind: Literal["sign-on", "sign-off", "hand-over", "take-over"]
    other: Name | None = None
    reason: Text | None = None
    open: Annotated[tuple[Text, ...], Field(max_length=24)] = ()


class Occupant(Model):
    train: Name
    direction: Direction
    train_class: TrainClass | None = None
    description: Name | None = None
    on_line: bool  # false if it has not entered the section, and is abnormally delayed (SR 14.07.4)


class StillOccupied(Model):
    """SR 14.07.3. Each of the two Station Masters signs one."""

    kind: Literal["still-occupied"]
    trains: Annotated[tuple[Name, ...], Field(max_length=48)]
    reason: Text
    occupants: Annotated[tuple[Occupant, ...], Field(max_length=48)] | None = None


class Correction(Model):
    kind: Literal["correct"]
    entry: Ordinal
    text: Text
    detail_only: bool | None = None  # what the entry reports did happen


class PnSkipped(Model):
    """Scored out with the remark "same as last PN" (BWM 3.22 c)."""

    kind: Literal["pn-skipped"]
    far: Code
    pn: PnProof


class SheetLost(Model):
    """The sheet in use is given up, and the spare comes into use (BWM 3.22 g)."""

    kind: Literal["sheet-lost"]
    sheet: Ordinal
    reason: Text


class IntactRegister(OfEnquiry):
    """T/1410 is sent to the Guard with the Station Master's PN (SR 14.10.3)."""

    kind: Literal["t1410"]
    far: Code
    reception_line: Name
    pn: PnProof


class Paper(Model):
    """Told by telephone while the far daemon is dead. Unverified, and never an authority."""

    kind: Literal["paper"]
    far: Code
    line: LineName
    event: PaperEvent
    train: Name
    direction: Direction
    at_ms: Millis
    pn: PnProof | None = None  # given from this station's sheet
    pn_received: Pn | None = None
    danger_is_over: bool | None = None  # the register still shows one, which cannot be lifted for now


class Accounted(Model):
    """A train that was reported without authority is no longer on this line."""

    kind: Literal["account"]
    far: Code
    line: LineName
    train: Name
    how: Text


class ClosedForGood(Model):
    """This end has closed a line as the Inspector ordered. It knows of no grant, ticket or train there."""

    kind: Literal["close-line"]
    far: Code
    line: LineName
    danger_is_over: bool | None = None


class Carried(Outstanding):
    """From the station's old register, in the first entries of its new one."""

    kind: Literal["carried"]
    far: Code
    closed_for_good: bool


class OldCopy(Model):
    """The neighbour gave a step by telephone, and its register no longer has that step."""

    kind: Literal["old-copy"]
    far: Code


class Attended(Model):
    """The Station Master has dealt with the alarms raised up to and including this entry."""

    kind: Literal["attend"]
    up_to: Count


class Barred(Model):
    """This station has signed more than it remembers. The evidence is a frame of its own."""

    kind: Literal["barred"]
    evidence: bytes


class Printed(Model):
    """A ticket's form has been printed. Every printing after the first is marked as a reprint."""

    kind: Literal["printed"]
    far: Code
    train: Name
    serial: Name


class Checkpoint(Model):
    """Entries up to `through` are destroyed (GR 14.21). What follows them verifies from the base."""

    kind: Literal["checkpoint"]
    through: Ordinal
    hash: Bytes32  # of that entry
    latest_ms: Millis  # the latest time on any entry destroyed
    base: Bytes32  # SHA-256 of the station's state and credentials after that entry


Record = (
    Received
    | HeardByTelephone
    | Telephoned
    | Duty
    | StillOccupied
    | Correction
    | PnSkipped
    | SheetLost
    | IntactRegister
    | Paper
    | Accounted
    | ClosedForGood
    | Carried
    | OldCopy
    | Attended
    | Barred
    | Printed
    | Checkpoint
)
