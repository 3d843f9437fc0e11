"""The Inspector's part in PN sheets: issuing, cancelling, and checking those that come back (BWM 3.22)."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from lineclear_keys.credentials import Revocation, Sheet
from lineclear_keys.sheet import OpenSheet, random_numbers
from lineclear_node.admin.audit import sources
from lineclear_node.admin.audit.auditor import audit_one
from lineclear_node.admin.railway.inspector import Inspector
from lineclear_node.files.disk import read_bytes
from lineclear_node.rules import sheet_issue
from lineclear_node.rules.sheet_issue import in_hand
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire.messages import PnProof

SHEET_SIZE = 960


def issue(inspector: Inspector, code: str, numbers: Sequence[int]) -> int:
    """Gives the new sheet's serial number."""
    directory = inspector.directory()
    sheet_issue.check_has_room(directory, inspector.station(code).code)
    for station in (code, *directory.sections_in_use(code)):
        for sheet, other in _copies(inspector, directory.sheets_of(station)):
            sheet_issue.check_differs(numbers, sheet, other)
    number = max((sheet.number for sheet in directory.sheets_of(code)), default=0) + 1
    inspector.issue_sheet(code, number, numbers)
    return number


def check_neighbours_differ(inspector: Inspector, one: str, other: str) -> None:
    """Before two stations become neighbours."""
    ours, theirs = (list(_copies(inspector, in_hand(inspector.directory(), code))) for code in (one, other))
    for (_, numbers), (sheet, others) in itertools.product(ours, theirs):
        sheet_issue.check_differs(numbers, sheet, others)


def _copies(inspector: Inspector, sheets: Sequence[Sheet]) -> Iterator[tuple[Sheet, Sequence[int]]]:
    """A copy is missing if the sheet was issued after the backup from which his folder was restored."""
    for sheet in sheets:
        path = inspector.railway.sheet_copy(sheet.station, sheet.number)
        if path.exists() and (opened := _opened(inspector, read_bytes(path, "The copy of a sheet"), sheet)):
            yield sheet, opened.numbers


def cancel_all(inspector: Inspector, code: str, reason: str) -> None:
    for sheet in in_hand(inspector.directory(), code):
        cancel(inspector, code, sheet.number, reason)


def issue_pair(inspector: Inspector, code: str) -> None:
    for _ in range(sheet_issue.MOST_IN_HAND):
        issue(inspector, code, random_numbers(SHEET_SIZE))


def cancel(inspector: Inspector, code: str, number: int, reason: str) -> None:
    if number not in [sheet.number for sheet in in_hand(inspector.directory(), inspector.station(code).code)]:
        raise InputError(f"{code} does not hold a sheet {number}.")
    inspector.issue(Revocation(station=code, sheet=number, reason=reason))


def take_back(inspector: Inspector, sealed_file: Path, register: Path) -> Sheet:
    """An exhausted sheet, still sealed. Every number on it must be scored out in the register."""
    code = audit_one(register, inspector.railway.public_key_file).station
    sealed = read_bytes(sealed_file, "The sheet")
    candidates = (_opened(inspector, sealed, sheet) for sheet in in_hand(inspector.directory(), code))
    sheet = next(filter(None, candidates), None)
    if sheet is None:
        raise InputError(f"{sealed_file} is damaged, or is not a sheet that {code} holds.")
    number, scored_out = sheet.subject.number, 0
    # The audit has checked the order of the numbers, so the last place tells how many were used.
    for _, entry, _ in sources.walk(register, inspector.keys.signer.public):
        if isinstance(proof := getattr(entry.body, "pn", None), PnProof) and proof.sheet == number:
            scored_out = proof.position
    sheet_issue.check_exhausted(sheet.subject, scored_out)
    cancel(inspector, code, number, "Exhausted, returned and checked")
    return sheet.subject


def _opened(inspector: Inspector, sealed: bytes, subject: Sheet) -> OpenSheet | None:
    for post in inspector.posts(subject.station):
        with contextlib.suppress(InputError):
            return OpenSheet.unseal(sealed, post, subject)
    return None
