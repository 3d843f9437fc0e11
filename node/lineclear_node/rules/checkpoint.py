"""Checkpoints: what stands in place of entries that have been destroyed, and when they may be (GR 14.21)."""

from dataclasses import dataclass
from typing import Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from lineclear_keys.credentials import verify_credential
from lineclear_keys.directory import Directory
from lineclear_node.rules.ledger import Ledger, State
from lineclear_protocol.errors import InputError, NotAuthentic, Refusal
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.records import Checkpoint

RULE = "GR 14.21"
MONTH_MS = 31 * 24 * 3_600_000  # the longest month


# A stored format. A field added to `State` needs a default, and none may be renamed or dropped.
@with_config(ConfigDict(ser_json_bytes="hex", val_json_bytes="hex", extra="forbid"))
@dataclass
class _Base:
    format: Literal[1]
    code: str
    credentials: list[bytes]
    state: State


_BASE = TypeAdapter(_Base)


def pack_base(ledger: Ledger) -> bytes:
    return _BASE.dump_json(_Base(1, ledger.code, list(ledger.directory.credentials), ledger.state))


def open_base(stored: bytes, inspector: bytes) -> Ledger:
    """Raises NotAuthentic. It is not to be believed until a checkpoint entry has vouched for it."""
    try:
        base = _BASE.validate_json(stored)
    except ValidationError as error:
        if [fault["loc"] for fault in error.errors()][:1] == [("format",)] and b'"format":1' not in stored:
            raise InputError("The register's checkpoint was written by a newer lineclear. Upgrade.") from None
        raise NotAuthentic("bad-base") from None
    directory = Directory(inspector, [verify_credential(wire, inspector) for wire in base.credentials])
    return Ledger(base.code, directory, base.state)


def check_no_hold(ledger: Ledger) -> None:
    if holds := ledger.directory.holds_on(ledger.code):
        phrase = say("Nothing may be destroyed while the inquiry {name} lasts.", name=", ".join(holds))
        raise Refusal("held", RULE, phrase)


def check(ledger: Ledger, body: Checkpoint) -> None:
    check_no_hold(ledger)
    if body.through >= ledger.state.n or ledger.state.time_ms - body.latest_ms < MONTH_MS:
        raise Refusal("too-soon", RULE, say("Nothing may be destroyed within a month of its issue."))
