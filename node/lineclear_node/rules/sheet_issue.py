"""The Inspector's rules for issuing PN sheets and taking them back (BWM 3.22 d, e)."""

from collections.abc import Sequence

from lineclear_keys.credentials import Sheet
from lineclear_keys.directory import Directory
from lineclear_node.rules.private_numbers import RULE
from lineclear_protocol.errors import Refusal
from lineclear_protocol.phrase import say

MOST_IN_HAND = 2
_SAME_RUN = 10  # so many numbers in a row are not the same by chance


def in_hand(directory: Directory, code: str) -> list[Sheet]:
    """Issued to the station, and neither cancelled nor returned."""
    return [s for s in directory.sheets_of(code) if not directory.sheet_is_cancelled(code, s.number)]


def check_has_room(directory: Directory, code: str) -> None:
    if len(sheets := in_hand(directory, code)) >= MOST_IN_HAND:
        held = " and ".join(str(sheet.number) for sheet in sheets)
        phrase = say(
            "{code} already holds sheets {held}. Take one back or cancel it first.", code=code, held=held
        )
        raise Refusal("two-sheets-held", RULE, phrase)


def check_differs(numbers: Sequence[int], other: Sheet, others: Sequence[int]) -> None:
    ours, theirs = bytes(numbers), bytes(others)
    runs = (ours[start : start + _SAME_RUN] for start in range(len(ours) - _SAME_RUN + 1))
    if ours == theirs or any(run in theirs for run in runs):
        phrase = say(
            "Those are the numbers of sheet {sheet} of {code}.", sheet=other.number, code=other.station
        )
        raise Refusal("same-sheet", RULE, phrase)


def check_exhausted(sheet: Sheet, used: int) -> None:
    if used < sheet.size:
        phrase = say("The register shows only {used} of the {size} numbers on sheet {sheet} as scored out.")
        raise Refusal(
            "sheet-not-exhausted", RULE, phrase.filled(used=used, size=sheet.size, sheet=sheet.number)
        )
