"""Opening a period: on the link, on the telephone, or back on the instruments.

Each Station Master declares what his own register shows on the line. A daemon that finds the two declarations
to agree tells the other so, with a match. An end opens once it has both sent and received a match. A
declaration opens one period at most.

A declaration is no out-report. A declared train that has had none is held over, and its in-report waits.

A declaration that asks for short codes is spoken with only three check digits. So its hearer holds it as
unproved until the match or the signed copy comes, and the match covers both declarations.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import msgpack

from lineclear_protocol.errors import Refusal, Rejection, raise_first
from lineclear_protocol.line import recalling, refusals
from lineclear_protocol.line.state import Line, Movement
from lineclear_protocol.line.steps import Carrier, Declaration, Match, Shown
from lineclear_protocol.line.table import IN_SECTION, NOTHING_OUTSTANDING, State
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import Direction, folded


def content(declaration: Declaration) -> tuple[str, str, str, str]:
    """What must be the same at both ends."""
    last, train = folded(declaration.last or ""), folded(declaration.train or "")
    return declaration.means, last, train, declaration.direction or ""


def shown(line: Line, train: str, direction: Direction) -> Shown | None:
    """What this end must say of the train that it declares."""
    movement = line.movement
    if (
        not (movement and line.is_engaged_for(train) and movement.direction == direction)
        or line.state == "called"
    ):
        return None
    if line.state == "coming" and recalling.is_new(line):
        return None  # a backup may show the same train's earlier journey, so the sending end's word decides
    if line.state in IN_SECTION:
        return "in-section"
    return "withdrawn" if movement.withdrawn or line.state == "stopped" else "not-in-section"


def objections(line: Line, declaration: Declaration, far: str) -> Iterator[Refusal]:
    """A declaration may not leave out anything that this end knows to be on the line."""
    movement = line.movement
    if (
        movement
        and line.state not in NOTHING_OUTSTANDING
        and not declaration.names(line.train, movement.direction)
    ):
        yield refusals.in_the_way(line, far)
    if declaration.train is None and line.has_train_without_authority:
        phrase = say("A train is reported in the section without authority. Declare the line occupied by it.")
        yield Refusal("train-without-authority", "GR 14.08", phrase)
    if declaration.means == "instruments":
        if line.means == "instruments":
            yield Refusal("on-instruments", "", say("This line is already on its block instruments."))
        if declaration.train:
            yield Refusal("not-clear", "", say("The instruments can be restored only on a clear line."))
        if line.is_open and movement:
            yield refusals.in_the_way(line, far)
        if line.in_danger:
            yield refusals.under_danger(line, far)
    if line.state == "cancelled":  # a new period would drop the acknowledgement that GR 14.22 requires
        yield refusals.in_the_way(line, far)


def declare(line: Line, declaration: Declaration, far: str) -> Line:
    raise_first(objections(line, declaration, far))
    if declaration.number != line.declarations + 1:
        raise Refusal("wrong-declaration", "", say("That is not the next declaration for this line."))
    if line.far_declared and line.far_declared.number > line.far_declarations:
        line = replace(line, far_declared=None)  # it may have been misheard, with too high a number
    return replace(_unmatched(line), declared=declaration, declarations=declaration.number)


def receive_declaration(line: Line, declaration: Declaration) -> Line:
    if declaration.number <= line.far_declarations:
        return line
    if declaration != line.far_declared:
        line = replace(_unmatched(line), far_declared=declaration)
    return replace(line, far_declarations=declaration.number)


def receive_unproved_declaration(line: Line, declaration: Declaration) -> Line:
    """Its number is not used up, so the true declaration can still take its place."""
    latest = line.far_declared.number if line.far_declared else line.far_declarations
    return replace(_unmatched(line), far_declared=declaration) if declaration.number > latest else line


def match_of(mine: Declaration, yours: Declaration) -> Match:
    """The match that the end which declared `mine` sends."""
    agreed = None
    if mine.short or yours.short:
        both = [(*content(one), one.shown, one.short) for one in (mine, yours)]
        agreed = hashlib.sha256(msgpack.packb(both)).hexdigest()[:16]
    return Match(mine.number, yours.number, mine.shown, mine.short, agreed)


def owed(line: Line) -> Match | None:
    """The match that this end's daemon must now send, if any."""
    ours, theirs = line.declared, line.far_declared
    if ours is None or theirs is None or line.matched or content(ours) != content(theirs):
        return None
    return match_of(ours, theirs)


def match(line: Line, step: Match) -> Line:
    if step != owed(line):
        raise Refusal("no-match", "", say("Those two declarations do not agree."))
    return _open_if_ready(replace(line, matched=True))


def receive_match(line: Line, step: Match, by: Carrier) -> Line:
    ours = line.declared
    if ours is None or step.yours != ours.number:
        return line
    if by == "telephone":
        # Only the far Station Master can give this code, so it also counts as his declaration.
        line = receive_declaration(line, replace(ours, number=step.mine, shown=step.shown, short=step.short))
    theirs = line.far_declared
    if theirs is None or step.mine != theirs.number:
        return line
    if step.agreed != match_of(theirs, ours).agreed:
        return line  # its sender misheard this end's declaration, which is no fault of his
    if content(ours) != content(theirs):
        raise Rejection("false-match")
    return _open_if_ready(replace(line, far_matched=True))


def _unmatched(line: Line) -> Line:
    return replace(line, means=None, matched=False, far_matched=False)


def _open_if_ready(line: Line) -> Line:
    ours, theirs = line.declared, line.far_declared
    if ours is None or theirs is None or not (line.matched and line.far_matched):
        return line
    period = (ours.number, theirs.number) if line.outward == "down" else (theirs.number, ours.number)
    state: State = "clear"
    movement = None
    if ours.train and ours.direction:
        state, movement = _declared_train(
            line, Movement(period, ours.direction, 0, ours.train), {ours.shown, theirs.shown}
        )
    return replace(
        _unmatched(line),
        means=ours.means,
        period=period,
        short_period=ours.short and theirs.short,
        state=state,
        movement=movement,
        enquiries=0,
        far_enquiries=0,
        declared=None,
        far_declared=None,
        far_is_new=False,
    )


def _declared_train(line: Line, movement: Movement, said: set[Shown | None]) -> tuple[State, Movement]:
    """It is in the section if either register has its out-report, or if it entered on the instruments."""
    leaves = movement.direction == line.outward
    if "in-section" in said or said == {None}:
        return "sent" if leaves else "coming", replace(movement, delivered=True)
    before = line.movement if line.is_engaged_for(movement.train) else None
    withdrawn = "withdrawn" in said or bool(before and before.withdrawn)
    movement = replace(
        movement, delivered=bool(before and before.delivered), withdrawn=withdrawn, held_over=True
    )
    if withdrawn:
        return "stopped" if leaves else "withdrawing", movement
    return "held-over" if leaves else "awaiting", movement
