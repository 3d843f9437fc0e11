"""What a re-admitted station's new register is told: by its old register, and by each neighbour."""

from collections.abc import Iterator
from dataclasses import replace

from lineclear_node.rules import unauthorised
from lineclear_node.rules.ledger import DangerNote, Ledger, LineRecord, Working
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import recalling
from lineclear_protocol.line.steps import Danger
from lineclear_protocol.line.table import IN_SECTION, State
from lineclear_protocol.phrase import say
from lineclear_protocol.wire import messages, records


def _engaged(record: LineRecord) -> messages.Engaged | None:
    if (movement := record.line.movement) is None:
        return None
    named = {name: getattr(movement, name) for name in messages.Engaged.model_fields if name != "state"}
    return messages.Engaged(state=record.line.state, **named)


def _on_paper(record: LineRecord) -> messages.PaperTrain | None:
    if record.on_paper is None:
        return None
    train, direction = record.on_paper
    return messages.PaperTrain(train=train, direction=direction, has_left=record.paper_train_has_left)


def reminder(name: str, record: LineRecord) -> messages.Reminder:
    report = None
    if danger := record.line.far_danger:
        note = record.far_danger or DangerNote(0)
        report = messages.DangerReport(
            reason=note.reason,
            train=note.train,
            position=note.position,
            without_authority=danger.without_authority,
        )
    return messages.Reminder(
        kind="reminder",
        line=name,
        suspended=record.line.means != "instruments",
        engaged=_engaged(record),
        on_paper=_on_paper(record),
        sure=not record.unknown,
        your_danger=report,
    )


def danger_again(name: str, record: LineRecord, number: int, train: str | None = None) -> messages.Danger:
    """This end's standing danger, as a new message."""
    note = record.danger or DangerNote(0)
    return messages.Danger(
        kind="danger",
        line=name,
        number=number,
        reason=note.reason,
        train=train or note.train,
        position=note.position,
        without_authority=bool(record.line.danger and record.line.danger.without_authority),
    )


def carried(old: Ledger, new: Ledger) -> Iterator[tuple[str, records.Carried | messages.Danger]]:
    """The first entries of a new register, each with its neighbour."""
    for far, name, _ in new.lines():
        record = old.state.neighbours[far].lines.get(name) if far in old.state.neighbours else None
        if record is None:
            continue
        body = records.Carried(
            kind="carried",
            far=far,
            line=name,
            suspended=record.line.means != "instruments",
            engaged=_engaged(record),
            on_paper=_on_paper(record),
            closed_for_good=record.closed_for_good,
        )
        yield far, body
        for number, train in enumerate((record.unauthorised or (None,)) if record.line.danger else (), 1):
            yield far, danger_again(name, record, number, train)


def enter_carried(ledger: Ledger, body: records.Carried) -> None:
    record = ledger.line(body.far, body.line)
    if not record.unknown or record.line.movement or record.on_paper:
        phrase = say("Only a new register takes over what the old one knew.")
        raise Refusal("not-a-new-register", "GR 14.07", phrase)
    if body.engaged:
        state = recalling.FROM_OLD_REGISTER[body.engaged.state]
        record.line = recalling.recall(record.line, state, body.engaged.movement())
    if paper := body.on_paper:
        record.on_paper, record.paper_train_has_left = (paper.train, paper.direction), paper.has_left
    record.closed_for_good = body.closed_for_good and ledger.directory.is_to_close(
        ledger.code, body.far, body.line
    )
    _note(ledger, body.far, record, body)


def check_reminder(record: LineRecord, body: messages.Reminder) -> None:
    if body != reminder(body.line, record):
        raise Refusal("wrong-reminder", "GR 14.07", say("That is not what the register shows of the line."))


def receive_reminder(ledger: Ledger, far: str, record: LineRecord, body: messages.Reminder) -> bool:
    """False if it is no news. A danger is taken over even after a period has opened."""
    is_news = record.unknown and not record.closed_for_good
    if is_news:
        state: State = body.engaged.state if body.engaged else "clear"
        movement = body.engaged.movement() if body.engaged else None
        record.line = recalling.recall_from_far_end(record.line, state, movement, is_sure=body.sure)
        record.unknown = not body.sure
        _note(ledger, far, record, body)
        if body.on_paper and not record.is_on_paper(body.on_paper.train):
            ledger.alarm("far-paper-train", far, body.on_paper.train)
    if (report := body.your_danger) and record.line.dangers == 0:
        record.line = replace(record.line, danger=Danger(1, report.without_authority), dangers=1)
        record.danger = DangerNote(ledger.state.time_ms, report.reason, report.train, report.position)
        if report.without_authority and report.train:
            unauthorised.report(record, report.train)
        is_news = True
    unauthorised.count_trains(record)
    return is_news


def _note(ledger: Ledger, far: str, record: LineRecord, told: messages.Outstanding) -> None:
    if told.suspended and record.line.means == "instruments":
        record.line = replace(record.line, means=None)
    now_ms = record.since_ms = ledger.state.time_ms
    record.working = Working(left_ms=now_ms if record.line.state in IN_SECTION else None)
    if record.line.movement:
        ledger.alarm("recalled", far, record.line.train)
