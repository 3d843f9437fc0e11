"""Private Numbers, given and received (BWM 3.22)."""

from collections.abc import Iterator

from lineclear_keys.credentials import Sheet
from lineclear_keys.merkle import is_on_sheet
from lineclear_node.rules.ledger import Ledger
from lineclear_protocol.errors import Refusal, Rejection, raise_first
from lineclear_protocol.phrase import say
from lineclear_protocol.wire.messages import PnProof

RULE = "BWM 3.22"


def unused(ledger: Ledger) -> list[tuple[Sheet, int]]:
    """The sheets with numbers left, in their order of use, each with its next position."""
    number, position = ledger.state.pn_place
    return [
        (sheet, position + 1 if sheet.number == number else 1)
        for sheet in ledger.directory.sheets_of(ledger.code)
        if (sheet.number, sheet.size) > (number, position)
        and not ledger.directory.sheet_is_cancelled(ledger.code, sheet.number)
    ]


def objections(ledger: Ledger) -> Iterator[Refusal]:
    if not unused(ledger):
        yield Refusal(
            "no-sheet", RULE, say("No Private Number is left. Ask the Inspector for a fresh sheet.")
        )


def next_place(ledger: Ledger) -> tuple[Sheet, int]:
    raise_first(objections(ledger))
    return unused(ledger)[0]


def same_as_last(ledger: Ledger, far: str, number: int) -> bool:
    """One sheet serves every neighbour, so there is a last number issued and a last one given to each."""
    neighbour = ledger.state.neighbours[far]
    return number in (ledger.state.pn_issued, neighbour.pn_given, neighbour.pn_given_on_paper)


def allot(ledger: Ledger, far: str, proof: PnProof) -> None:
    if same_as_last(ledger, far, proof.number):
        raise Refusal("pn-repeats", RULE, say("That Private Number is the same as the last."))
    _score_out(ledger, proof)
    ledger.state.pn_issued = proof.number


def skip(ledger: Ledger, far: str, proof: PnProof) -> None:
    if not same_as_last(ledger, far, proof.number):
        raise Refusal(
            "pn-skipped", RULE, say("Only a number that is the same as the last may be passed over.")
        )
    _score_out(ledger, proof)


def give_up_sheet(ledger: Ledger, number: int) -> None:
    sheet, _ = next_place(ledger)
    if number != sheet.number:
        raise Refusal("wrong-sheet", RULE, say("The sheet in use is number {number}.", number=sheet.number))
    ledger.state.pn_place = (sheet.number, sheet.size)


def _score_out(ledger: Ledger, proof: PnProof) -> None:
    sheet, position = next_place(ledger)
    if proof.position != position or not is_on_sheet(proof, sheet):
        raise Refusal("pn-out-of-order", RULE, say("That is not the next number on the sheet in use."))
    ledger.state.pn_place = (sheet.number, position)


def receive(ledger: Ledger, far: str, proof: PnProof) -> None:
    """A number in the neighbour's message. Raises Rejection unless it is genuine and fresh."""
    neighbour = ledger.state.neighbours[far]
    sheet = ledger.directory.sheet(far, proof.sheet)
    if sheet is None or not is_on_sheet(proof, sheet):
        raise Rejection("pn-not-genuine")
    if (proof.sheet, proof.position) <= neighbour.pn_place:
        raise Rejection("pn-reused")
    last, neighbour.pn_by_link = neighbour.pn_by_link, proof.number
    neighbour.pn_place = (proof.sheet, proof.position)
    if ledger.directory.sheet_is_cancelled(far, proof.sheet):
        raise Rejection("pn-sheet-cancelled")
    if proof.number == last:
        raise Rejection("pn-same-as-last")
