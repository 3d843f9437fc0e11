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


def are_alike(numbers: Sequence[int], others: Sequence[int]) -> bool:
    """Whether one sheet is the other, or much of it, with a few numbers changed, added or left out."""
    short, long = sorted((bytes(numbers), bytes(others)), key=len)

    def runs_shared(size: int) -> int:
        return sum(short[start : start + size] in long for start in range(len(short) - size + 1))

    in_place = sum(one == other for one, other in zip(short, long, strict=False))
    if short == long or runs_shared(_SAME_RUN):
        return True
    return runs_shared(3) >= max(3, (len(short) - 2) / 2) or in_place >= max(4, len(short) / 2)


def check_differs(numbers: Sequence[int], other: Sheet, others: Sequence[int]) -> None:
    if are_alike(numbers, others):
        phrase = say(
            "Those are, or are nearly, the numbers of sheet {sheet} of {code}.",
            sheet=other.number,
            code=other.station,
        )
        raise Refusal("same-sheet", RULE, phrase)


def check_exhausted(sheet: Sheet, used: int) -> None:
    if used < sheet.size:
        phrase = say("The register shows only {used} of the {size} numbers on sheet {sheet} as scored out.")
        raise Refusal(
            "sheet-not-exhausted", RULE, phrase.filled(used=used, size=sheet.size, sheet=sheet.number)
        )
