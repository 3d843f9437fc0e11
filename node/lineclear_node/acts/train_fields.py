"""Every field that names a train is understood here, before its act is written.

A train that is already known keeps the spelling that it has, so that both ends go on naming it alike. A new
train is entered without its direction. A direction that is not the train's own is queried.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from lineclear_node.acts.declaration import ACTS, Act, OfEngagedTrain, ToFar
from lineclear_node.acts.section import Account, Danger, Declare
from lineclear_node.acts.train import Ask, Counter, Ticket
from lineclear_node.acts.voice import Hear, Paper
from lineclear_node.rules import train_names
from lineclear_node.rules.ledger import LineRecord
from lineclear_node.rules.telephone import WrongCode
from lineclear_node.rules.train_names import Known
from lineclear_node.text import labels
from lineclear_protocol.errors import InputError
from lineclear_protocol.line.table import BY_SENDING_END
from lineclear_protocol.terms import Direction, opposite, same_name
from lineclear_protocol.wire import records

if TYPE_CHECKING:
    from lineclear_node.station.act_context import ActContext

_NEVER_QUERIED = ("withdraw",)  # like a danger, it stops a train and must not wait
_MOST_CHARACTERS = 500  # of a danger's position


def write(act: Act, ctx: "ActContext") -> None:
    """The declaration's own `write`, with each train as it is to be entered."""
    if isinstance(act, Hear) and act.train:
        _hear(act, act.train, ctx)
    else:
        _write_with(act, dict(_understood(act, ctx)) if isinstance(act, ToFar) else {}, ctx)


def _write_with(request: Any, fields: dict[str, str], ctx: "ActContext") -> None:
    ACTS[request.act].write(request.model_copy(update=fields), ctx)


def _understood(act: ToFar, ctx: "ActContext") -> Iterator[tuple[str, str]]:
    if not any(getattr(act, name, None) for name in ("train", "last")):
        return
    lines = list(ctx.lines(act.line).values())
    outward = lines[0].line.outward
    match act:
        case Ask():
            yield "train", _meant(act.train, [], outward)
            ours = ctx.lines(act.line, lambda line: line.carries(outward))
            named = train_names.read(act.train)
            if named.directions and not named.is_number and len(ours) == 1:
                yield "line", next(iter(ours))  # "LE Up" is not the "LE" that is on the Down line
            if act.last:
                yield "last", _meant(act.last, _last_trains(ours.values()))
        case OfEngagedTrain():
            way = outward if act.act in BY_SENDING_END else opposite(outward)
            yield "train", _engaged(act.train, lines, way, query=act.act not in _NEVER_QUERIED)
            if isinstance(act, Counter):
                yield "for_train", _meant(act.for_train, [], outward)
            if isinstance(act, Ticket) and act.crossing:
                yield "crossing", _crossing(act.crossing, ctx, opposite(outward))
        case Declare():
            yield "last", _declared_last(act.last, lines, ctx)
            if act.occupied:
                yield "occupied", _declared_train(act.occupied, lines, _towards(act.towards, ctx, outward))
        case Paper():
            yield "train", _meant(act.train, _outstanding(lines), _towards(act.towards, ctx, outward))
        case Account():
            yield "train", _meant(act.train, [Known(name) for one in lines for name in one.unauthorised])
        case Danger():
            yield from _in_danger(act, act.train or "", lines, ctx)
        case _:
            yield "train", _engaged(getattr(act, "train", ""), lines, opposite(outward))


def _meant(typed: str, known: Iterable[Known], runs: Direction | None = None, *, query: bool = True) -> str:
    """`runs` is the way that the act itself says the train runs. Without it, a known train's own counts."""
    named, found = train_names.read(typed), train_names.find(typed, known, runs)
    if found and same_name(found.train, typed):
        return typed
    runs = runs or (found.direction if found else None)
    if query and runs and not named.allows(runs):
        raise InputError(labels.wrong_direction(typed, named.train, runs))
    return found.train if found else named.train


def _movements(lines: Iterable[LineRecord]) -> list[Known]:
    return [Known(one.train, one.direction) for record in lines if (one := record.line.movement)]


def _outstanding(lines: list[LineRecord]) -> list[Known]:
    known = _movements(lines) + [Known(*record.on_paper) for record in lines if record.on_paper]
    for record in lines:
        known += map(Known, record.unauthorised)
        notes = (record.line.danger and record.danger, record.line.far_danger and record.far_danger)
        known += [Known(note.train) for note in notes if note and note.train]
    return known


def _last_trains(lines: Iterable[LineRecord]) -> list[Known]:
    """On the instruments, the same train may since have come back without an entry here."""
    return [
        Known(last.train, None if record.line.means == "instruments" else last.direction)
        for record in lines
        for last in record.last_trains[:1]
    ]


def _towards(code: str | None, ctx: "ActContext", outward: Direction) -> Direction | None:
    return {ctx.far: outward, ctx.ledger.code: opposite(outward)}.get(code or "")


def _engaged(typed: str, lines: list[LineRecord], way: Direction, *, query: bool = True) -> str:
    """Two lines may have a train of one name. The act is for the one that runs `way`."""
    alike = [one for one in _movements(lines) if train_names.same_train(one.train, typed)]
    return _meant(typed, [one for one in alike if one.direction == way] or alike, query=query)


def _crossing(typed: str, ctx: "ActContext", inward: Direction) -> str:
    """It comes the other way. At a junction it may come from any neighbour, and so run either way."""
    known: list[Known] = []
    for _, _, record in ctx.ledger.lines():
        seen = _outstanding([record]) + [Known(last.train, last.direction) for last in record.last_trains]
        known += [one for one in seen if one.direction == record.line.inward]
    coming = [one for one in _movements(record for _, _, record in ctx.ledger.lines()) if one in known]
    for trains in (coming, known):
        if train_names.find(typed, trains):
            return _meant(typed, trains)
    is_junction = len(ctx.ledger.directory.sections_in_use(ctx.ledger.code)) > 2
    return _meant(typed, [], None if is_junction else inward)


def _in_quotes(typed: str) -> str | None:
    """By telephone, only the Station Master can learn how a release 1 neighbour spells a train."""
    return typed[1:-1].strip() or None if typed[0] == typed[-1] == '"' else None


def _declared_last(typed: str, lines: list[LineRecord], ctx: "ActContext") -> str:
    """Two declarations agree only if they spell it alike, so the neighbour's spelling is taken."""
    if exact := _in_quotes(typed):
        return exact
    ours = _last_trains(lines)
    _meant(typed, ours)  # for its query
    theirs = [Known(said.last) for record in lines if (said := record.line.far_declared) and said.last]
    if found := train_names.find(typed, theirs):
        return found.train
    is_as_registered = any(same_name(one.train, typed) for one in ours)
    may_be_release_1 = ctx.facts.speaks.get(ctx.far) in (1, None)
    return typed if is_as_registered and may_be_release_1 else train_names.read(typed).train


def _declared_train(typed: str, lines: list[LineRecord], runs: Direction | None) -> str:
    """A train that this register holds must be declared as it is spelt here."""
    ours = _outstanding([record for record in lines if runs is None or record.line.carries(runs)])
    theirs = [Known(said.train) for record in lines if (said := record.line.far_declared) and said.train]
    return _in_quotes(typed) or _meant(typed, ours if train_names.find(typed, ours, runs) else theirs, runs)


def _in_danger(
    act: Danger, typed: str, lines: list[LineRecord], ctx: "ActContext"
) -> Iterator[tuple[str, str]]:
    """Nothing is queried, and no direction that would be news to the far end is lost."""
    named = train_names.read(typed)
    found = train_names.find(typed, _outstanding(list(ctx.lines(None).values())))
    if found and (same_name(found.train, typed) or train_names.runs_as_named(found, named)):
        yield "train", found.train
    elif named.is_number:  # "Goods Up" stays whole: it may be a second train, facing "Goods"
        yield "train", found.train if found else named.train
        earlier = (record.danger.position for record in lines if record.line.danger and record.danger)
        position = act.position or next(filter(None, earlier), "")
        for direction in sorted(named.directions):
            running = f"running {labels.DIRECTIONS[direction]}"
            position = position if running in position else ", ".join(filter(None, (position, running)))
        if named.directions and len(position) <= _MOST_CHARACTERS:
            yield "position", position


def _hear(act: Hear, typed: str, ctx: "ActContext") -> None:
    """A code covers the name as its speaker spells it, and release 1 keeps a direction in the name."""
    named = train_names.read(typed)
    known = _meant(typed, _movements(ctx.lines(act.line).values()), query=False)
    *others, last = dict.fromkeys([known, named.train, typed])
    for train in (*others, last):
        try:
            _write_with(act, {"train": train}, ctx)
            break
        except WrongCode:
            if train == last:
                raise
    heard = ctx.draft.made[-1].entry.body
    if isinstance(heard, records.HeardByTelephone) and heard.train and heard.step not in _NEVER_QUERIED:
        _meant(typed, [Known(heard.train, heard.direction)])  # for its query
