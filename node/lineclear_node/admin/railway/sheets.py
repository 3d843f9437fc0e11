"""The Inspector's part in PN sheets: issuing, cancelling, and checking those that come back (BWM 3.22)."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from lineclear_keys.credentials import Revocation, Sheet
from lineclear_keys.directory import Directory
from lineclear_keys.sheet import OpenSheet, random_numbers
from lineclear_node.admin.audit import sources
from lineclear_node.admin.audit.auditor import audit_one
from lineclear_node.admin.railway.inspector import Inspector
from lineclear_node.files.disk import read_bytes
from lineclear_node.rules.private_numbers import RULE
from lineclear_protocol.errors import InputError, Refusal
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.messages import PnProof

SHEET_SIZE = 960
_MOST_HELD = 2
_TELLING_RUN = 10  # so many numbers in a row are not the same by chance


def held(directory: Directory, code: str) -> list[Sheet]:
    """Issued to the post, and neither cancelled nor returned."""
    return [
        sheet for sheet in directory.sheets_of(code) if not directory.sheet_is_cancelled(code, sheet.number)
    ]


def issue(inspector: Inspector, code: str, numbers: Sequence[int]) -> int:
    """Gives the new sheet's serial number."""
    directory = inspector.directory()
    if len(holding := held(directory, inspector.station(code).code)) >= _MOST_HELD:
        phrase = say(
            "{code} already holds sheets {held}. Take one back or cancel it first.",
            code=code,
            held=" and ".join(str(sheet.number) for sheet in holding),
        )
        raise Refusal("two-sheets-held", RULE, phrase)
    for station in (code, *directory.sections_of(code)):
        for sheet in directory.sheets_of(station):
            copy = read_bytes(
                inspector.railway.sheet_copy(station, sheet.number), "The Inspector's copy of a sheet"
            )
            if (other := _opened(inspector, copy, sheet)) and _share_a_run(numbers, other.numbers):
                phrase = say(
                    "Those are the numbers of sheet {sheet} of {code}.", sheet=sheet.number, code=station
                )
                raise Refusal("same-sheet", RULE, phrase)
    number = max((sheet.number for sheet in directory.sheets_of(code)), default=0) + 1
    inspector.issue_sheet(code, number, numbers)
    return number


def cancel_all(inspector: Inspector, code: str, reason: str) -> None:
    for sheet in held(inspector.directory(), code):
        cancel(inspector, code, sheet.number, reason)


def issue_pair(inspector: Inspector, code: str) -> None:
    for _ in range(_MOST_HELD):
        issue(inspector, code, random_numbers(SHEET_SIZE))


def cancel(inspector: Inspector, code: str, number: int, reason: str) -> None:
    if number not in [sheet.number for sheet in held(inspector.directory(), inspector.station(code).code)]:
        raise InputError(f"{code} does not hold a sheet {number}.")
    inspector.issue(Revocation(station=code, sheet=number, reason=reason))


def take_back(inspector: Inspector, sealed_file: Path, register: Path) -> Sheet:
    """An exhausted sheet, still sealed. Every number on it must be scored out in the register."""
    code = audit_one(register, inspector.railway.public_key_file).station
    sealed = read_bytes(sealed_file, "The sheet")
    candidates = (_opened(inspector, sealed, sheet) for sheet in held(inspector.directory(), code))
    sheet = next(filter(None, candidates), None)
    if sheet is None:
        raise InputError(f"{sealed_file} is damaged, or is not a sheet that {code} holds.")
    number, scored_out = sheet.subject.number, 0
    # The audit has held each number to its place on the sheet, so the last place tells how many were used.
    for _, entry, _ in sources.walk(register, inspector.keys.signer.public):
        if isinstance(proof := getattr(entry.body, "pn", None), PnProof) and proof.sheet == number:
            scored_out = proof.position
    if scored_out < len(sheet.numbers):
        phrase = say(
            "The register shows only {used} of the {size} numbers on sheet {sheet} as scored out.",
            used=scored_out,
            size=len(sheet.numbers),
            sheet=number,
        )
        raise Refusal("sheet-not-exhausted", RULE, phrase)
    cancel(inspector, code, number, "Exhausted, returned and checked")
    return sheet.subject


def _opened(inspector: Inspector, sealed: bytes, subject: Sheet) -> OpenSheet | None:
    for post in inspector.posts(subject.station):
        with contextlib.suppress(InputError):
            return OpenSheet.unseal(sealed, post, subject)
    return None


def _share_a_run(numbers: Sequence[int], others: Sequence[int]) -> bool:
    ours, theirs = bytes(numbers), bytes(others)
    runs = (ours[start : start + _TELLING_RUN] for start in range(len(ours) - _TELLING_RUN + 1))
    return ours == theirs or any(run in theirs for run in runs)
