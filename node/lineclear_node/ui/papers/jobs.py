"""What can be asked for, and what passes between the daemon and the worker that makes a paper."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from lineclear_node.rules.why_not import Standing

Printing = Literal["original", "reprint", "copy"]  # a copy is no authority, and is not recorded


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_bytes="hex", val_json_bytes="hex", defer_build=True)


class Forms(_Model):
    """T/A 1425, T/B 1425 or T/1410. With no day: the train's latest, or else today's."""

    paper: Literal["enquiries", "replies", "t1410"]
    far: str | None = None
    day: date | None = None
    train: str | None = None


class Ticket(_Model):
    paper: Literal["ticket"] = "ticket"
    far: str
    train: str
    serial: str | None = None


class Day(_Model):
    paper: Literal["register"] = "register"
    far: str | None = None
    day: date | None = None


class PnSheet(_Model):
    paper: Literal["pn-sheet"] = "pn-sheet"
    sheet: int | None = None


Wanted = Forms | Ticket | Day | PnSheet


class Job(_Model):
    """The station as the daemon knew it at one moment. Later entries are no part of the paper."""

    wanted: Annotated[Wanted, Field(discriminator="paper")]
    register_file: Path
    inspector: bytes
    ledger: bytes
    unconfirmed: dict[str, int]  # as in `why_not.Facts`
    now_ms: int
    timeout_s: float


class Issue(_Model):
    """Which ticket a paper is, and as what it is printed."""

    serial: str
    train: str
    standing: Standing
    printing: Printing


class Label(_Model):
    file_name: str
    issue: Issue | None = None


class Failure(_Model):
    text: str
    in_storage: bool


class Answer(_Model):
    """The first line of the worker's output. The PDF follows a label."""

    outcome: Label | Failure
