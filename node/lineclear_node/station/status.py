"""All that a station shows, as plain data. A face draws it and decides nothing."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, Field

from lineclear_node.rules import incoming, outgoing, private_numbers, trains
from lineclear_node.rules.ledger import LineRecord
from lineclear_node.station import alarms
from lineclear_node.station.executor import Executor, stamp
from lineclear_node.text import labels, line_state
from lineclear_node.text.locale import Locale
from lineclear_protocol.errors import Refusal
from lineclear_protocol.line import danger, opening
from lineclear_protocol.line.state import Worked
from lineclear_protocol.line.steps import Declaration, Match, Means, Move, Step
from lineclear_protocol.line.table import ENQUIRIES, OUTGOING, MoveKind, State
from lineclear_protocol.phrase import Phrase, say
from lineclear_protocol.terms import Direction, TrainClass

# The step that takes a train forward. In the other states it is the far end's turn.
_NEXT: dict[State, MoveKind] = {
    "clear": "ask",
    "holding": "ticket",
    "ticketed": "deliver",
    "stopped": "cancel",
    "called": "grant",
    "coming": "arrived",
    "cancelled": "ack",
}


class StepView(BaseModel):
    act: str
    next: bool = Field(False, description="The one step that takes things forward")
    barred: str | None = Field(None, description="Why it cannot be taken now")


class TrainView(BaseModel):
    train: str
    direction: Direction
    outward: bool
    train_class: TrainClass | None
    description: str | None
    daily: int
    pn: int | None
    serial: str | None
    delivered: bool
    left: str | None
    intact_register_sent: bool


class LastTrainView(BaseModel):
    train: str
    direction: Direction | None
    left: str | None
    cleared: str | None


class SpokenView(BaseModel):
    step: str
    words: str
    code: str
    answered: bool = Field(False, description="The far end has shown that it has heard this")


class LineView(BaseModel):
    name: str
    worked: Worked
    means: Means | None = Field(description="null while the line is closed")
    state: State = Field(description="Of the line table. It means a clear line only if `is_clear` says so")
    is_clear: bool
    words: str
    since: str | None
    train: TrainView | None
    danger: bool
    far_danger: bool
    declared: str | None
    far_declared: str | None
    last_trains: list[LastTrainView]
    steps: list[StepView]
    spoken: list[SpokenView] = Field(description="Codes to read over the telephone, oldest first")


class SectionView(BaseModel):
    far: str
    name: str
    outward: Direction
    gates: list[str]
    link: Literal["up", "down"]
    confirmed: bool
    challenge: int | None = Field(
        description="To read out, while the neighbour has not confirmed this register"
    )
    sent: int
    receipted: int
    received: int
    calling: int | None = Field(description="The entry of a message that nobody has attended to")
    stamp: str
    lines: list[LineView]


class AlarmView(BaseModel):
    code: str
    text: str
    far: str | None = None
    urgent: bool = False
    n: int | None = None


class DutyView(BaseModel):
    name: str
    since: str
    locked: bool = Field(description="His key is closed: the daemon has restarted, or he is not enrolled")


class SheetView(BaseModel):
    number: int
    size: int
    left: int


class StationView(BaseModel):
    station: str
    name: str
    railway: str
    practice: bool
    time: str
    entries: int
    barred: bool
    duty: DutyView | None
    masters: list[str]
    sheets: list[SheetView] = Field(description="The sheet in use, then the spare")
    sections: list[SectionView]
    alarms: list[AlarmView]
    dropped: dict[str, int] = Field(description="Messages that changed nothing, by reason, since the start")


def station_view(executor: Executor, locale: Locale, more_alerts: Iterable[alarms.Alert] = ()) -> StationView:
    station, ledger = executor.station, executor.station.ledger
    directory, duty, now_ms = ledger.directory, ledger.state.duty, station.clock.now_ms()
    alerts = [*alarms.standing(ledger, station.channels, now_ms, station.clock.steady_s()), *more_alerts]
    if station.storage_fault:
        phrase = say("Nothing can be recorded, so nothing can be sent. {fault}", fault=station.storage_fault)
        alerts.append(alarms.Alert("storage", phrase, urgent=True))
    shown = {(a.code, locale.text(a.phrase).strip(), a.far, a.urgent, a.n): None for a in alerts}
    return StationView(
        station=station.code,
        name=directory.name_of(station.code),
        railway=directory.railway.name if directory.railway else "",
        practice=bool(directory.railway and directory.railway.practice),
        time=locale.local(now_ms).isoformat(timespec="seconds"),
        entries=ledger.state.n,
        barred=ledger.state.barred,
        duty=DutyView(name=duty.name, since=locale.clock(duty.since_ms), locked=not executor.session)
        if duty
        else None,
        masters=list(dict.fromkeys(master.name for master in directory.masters_of(station.code))),
        sheets=[
            SheetView(number=s.number, size=s.size, left=s.size - at + 1)
            for s, at in private_numbers.unused(ledger)
        ],
        sections=[_section(executor, far, locale) for far in station.channels],
        alarms=[
            AlarmView(code=code, text=text, far=far, urgent=urgent, n=n)
            for code, text, far, urgent, n in sorted(shown, key=lambda alarm: not alarm[3])
        ],
        dropped=dict(station.dropped),
    )


def _section(executor: Executor, far: str, locale: Locale) -> SectionView:
    ledger, channel = executor.station.ledger, executor.station.channels[far]
    neighbour, section = ledger.state.neighbours[far], ledger.directory.section(ledger.code, far)
    return SectionView(
        far=far,
        name=ledger.directory.name_of(far),
        outward=next(iter(neighbour.lines.values())).line.outward,
        gates=list(section.gates) if section else [],
        link="up" if channel.is_up() else "down",
        confirmed=channel.confirmed,
        challenge=None if channel.confirmed else executor.telephone.head_challenge(far),
        sent=neighbour.sent,
        receipted=channel.receipted,
        received=neighbour.received,
        calling=neighbour.calling_n,
        stamp=stamp(ledger, far),
        lines=[_line(executor, far, name, book, locale) for name, book in neighbour.lines.items()],
    )


def _line(executor: Executor, far: str, name: str, book: LineRecord, locale: Locale) -> LineView:
    line, ledger = book.line, executor.station.ledger

    def clock(ms: int | None) -> str | None:
        return locale.clock(ms) if ms else None

    def declared(declaration: Declaration | None) -> str | None:
        return locale.text(line_state.declaration_words(declaration)) if declaration else None

    train = None
    if movement := line.movement:
        train = TrainView(
            train=movement.train,
            direction=movement.direction,
            outward=movement.direction == line.outward,
            train_class=movement.train_class,
            description=book.working.description,
            daily=book.working.daily,
            pn=movement.pn,
            serial=book.working.serial,
            delivered=movement.delivered,
            left=clock(book.working.left_ms),
            intact_register_sent=book.working.intact_register_sent,
        )
    in_doubt = ledger.state.barred or not executor.station.channels[far].confirmed
    said = locale.text(line_state.line_words(book, ledger.directory.name_of(far)))
    is_clear = line.is_open and line.state == "clear" and not line.in_danger
    return LineView(
        name=name,
        worked=line.worked,
        means=line.means,
        state=line.state,
        is_clear=is_clear and not in_doubt,
        words=locale.text(say("Not known, until this register is confirmed."))
        if is_clear and in_doubt
        else said,
        since=clock(book.since_ms),
        train=train,
        danger=line.danger is not None,
        far_danger=line.far_danger is not None,
        declared=declared(line.declared),
        far_declared=declared(line.far_declared),
        last_trains=[
            LastTrainView(
                train=t.train, direction=t.direction, left=clock(t.left_ms), cleared=clock(t.cleared_ms)
            )
            for t in book.last_trains
        ],
        steps=_steps(executor, far, book, locale),
        spoken=[
            view
            for step in book.said
            if is_spoken(executor, far, book) and (view := spoken_view(executor, far, name, step, locale))
        ],
    )


def is_spoken(executor: Executor, far: str, book: LineRecord) -> bool:
    """Codes are offered whenever the link may not be carrying this line's steps."""
    channel, line = executor.station.channels[far], book.line
    by_telephone = line.means == "telephone" or bool(line.declared and line.declared.means == "telephone")
    return (
        by_telephone
        or not channel.is_up()
        or (line.means is None and line.movement is not None)
        or bool(line.far_declared and line.far_declared.train)
    )


def spoken_view(
    executor: Executor, far: str, line_name: str, step: Step, locale: Locale
) -> SpokenView | None:
    book = executor.station.ledger.state.neighbours[far].lines[line_name]
    code = executor.code_for(far, line_name, step)
    if code is None or _goes_by_link(book, step):
        return None
    name = incoming.step_name(step)
    details: list[Phrase] = []
    if isinstance(step, Move):
        details.append(say("Train: {train}.", train=labels.train_words(step.train, step.direction)))
        if step.train_class:
            details.append(say("Class: {name}.", name=labels.CLASSES[step.train_class]))
        if step.pn:
            details.append(say("Private Number {pn}.", pn=labels.pn_words(step.pn)))
    elif isinstance(step, Declaration):
        details.append(line_state.declaration_words(step))
    said = labels.sentences(say("{step}.", step=labels.STEPS[name]), *details)
    return SpokenView(step=name, words=locale.text(said), code=str(code), answered=_is_answered(book, step))


def _goes_by_link(book: LineRecord, step: Step) -> bool:
    """No code opens the link. A match is spoken only with the declaration that it is for."""
    spoken = [said.number for said in book.said if isinstance(said, Declaration) and said.means != "link"]
    if isinstance(step, Match):
        return step.mine not in spoken
    return isinstance(step, Declaration) and step.means == "link"


def _is_answered(book: LineRecord, step: Step) -> bool:
    """Whether the line has gone on in a way that shows that the far end has heard it."""
    if not isinstance(step, Move):
        return False
    line = book.line
    if line.movement is None or not line.movement.is_subject_of(step):
        return step.kind not in ("arrived", "ack", "refuse")
    if step.kind in ENQUIRIES:
        return line.movement.pn is not None
    return step.kind == "grant" and line.state == "coming"


def _steps(executor: Executor, far: str, book: LineRecord, locale: Locale) -> list[StepView]:
    ledger, line = executor.station.ledger, book.line
    name, delivered = ledger.directory.name_of(far), bool(line.movement and line.movement.delivered)
    if line.means == "instruments":
        acts = ["suspend", "telephone"]
    else:
        acts = [kind for kind in OUTGOING[line.state] if not (kind == "deliver" and delivered)]
        acts += ["incomplete", "t1410"] if line.state == "coming" else []
        acts += ["suspend", "telephone", "restore"]
        if not line.carries(line.outward):
            acts = [act for act in acts if act not in ("ask", "counter")]
    acts += ["danger-over"] if line.danger else []

    def barred(act: str) -> str | None:
        try:
            outgoing.check_in_standing(ledger, far)
            if act == "danger-over":
                danger.check_lift(line, name)
            elif act == "restore":
                opening.check(line, Declaration(0, "instruments"), name)
            for kind in OUTGOING[line.state]:
                if kind == act:
                    trains.check(ledger, far, book, kind)
        except Refusal as refusal:
            return locale.text(refusal.phrase)
        return None

    views = [StepView(act=act, barred=barred(act)) for act in acts]
    wanted = _wanted(book, delivered)
    if wanted == "suspend" and not executor.station.channels[far].is_up():
        wanted = "telephone"
    for view in views:
        view.next = view.act == wanted and view.barred is None
    return views


def _wanted(book: LineRecord, delivered: bool) -> str | None:
    line = book.line
    if line.state == "ticketed" and delivered:
        return (
            "cancel"
            if line.in_danger or not line.is_open or (line.movement and line.movement.held)
            else "departed"
        )
    if line.is_open or line.state in ("coming", "cancelled", "stopped"):
        return (
            "cancel"
            if line.movement and line.movement.held and line.state != "sent"
            else _NEXT.get(line.state)
        )
    if line.state in ("asked", "holding", "ticketed"):
        return "cancel"
    if line.declared and not line.far_declared:
        return None
    means = line.far_declared.means if line.far_declared else "link"
    return {"link": "suspend", "telephone": "telephone", "instruments": "restore"}[means]
