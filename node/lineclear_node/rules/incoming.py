"""What a neighbour's words do to the ledger, whether they come by link or by telephone."""

from dataclasses import replace

from lineclear_keys.credentials import verify_credential
from lineclear_node.rules import bookkeeping, private_numbers, trust
from lineclear_node.rules.ledger import Ledger, LineRecord, Neighbour
from lineclear_protocol.errors import NotAuthentic, Refusal, Rejection
from lineclear_protocol.line import spoken
from lineclear_protocol.line import transitions as lines
from lineclear_protocol.line.state import Line, end_period
from lineclear_protocol.line.steps import Danger, DangerOver, Declaration, Match, Move, Step
from lineclear_protocol.line.table import INCOMING
from lineclear_protocol.phrase import say
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.entry import Entry
from lineclear_protocol.wire.records import HeardByTelephone, Outcome

_SILENT = frozenset({"ticket", "deliver", "matched", "credential"})  # these ring no bell
_MAX_EARLY = 32


def hear(ledger: Ledger, message: Entry) -> tuple[Outcome, messages.Rejected | None]:
    """The next message in order. It uses up its number whatever it says, so the channel cannot jam."""
    seq, far = trust.admit(ledger, message).seq, message.envelope.station
    neighbour = ledger.state.neighbours[far]
    if seq != neighbour.received + 1:
        raise NotAuthentic("out-of-sequence")
    neighbour.received, neighbour.received_hash = seq, message.hash
    neighbour.heard_early = tuple(early for early in neighbour.heard_early if early > seq)
    body = message.body
    if body is None or body.kind not in _SILENT:
        neighbour.calling_n = ledger.state.n
    try:
        return _obey(ledger, far, message), None
    except Rejection as rejection:
        line = body.line if isinstance(body, messages.OnLine) and body.line in neighbour.lines else None
        _close(neighbour, line)
        ledger.alarm("rejected", far, getattr(body, "train", None), rejection.reason)
        return "rejected", messages.Rejected(kind="rejection", seq=seq, reason=rejection.reason, line=line)


def _obey(ledger: Ledger, far: str, message: Entry) -> Outcome:
    body, neighbour = message.body, ledger.state.neighbours[far]
    if not isinstance(body, messages.Message):
        raise Rejection("bad-schema")
    if isinstance(body, messages.Credential):
        try:
            trust.take_in(ledger, verify_credential(body.wire, ledger.directory.inspector))
        except NotAuthentic:
            raise Rejection("bad-credential") from None
        return "acted"
    holder = trust.holder_at(ledger, far, message.signer)
    if not holder.current and body.kind not in ("danger", "rejection"):
        raise Rejection("signer-revoked")
    if holder.master is None and body.kind not in messages.BY_STATION_KEY:
        raise Rejection("needs-station-master")
    if isinstance(body, messages.Remark):
        return "recorded"
    if isinstance(body, messages.Rejected):
        _close(neighbour, body.line if body.line in neighbour.lines else None)
        ledger.alarm("was-rejected", far, detail=body.reason)
        return "acted"
    book = neighbour.lines.get(body.line)
    if book is None:
        raise Rejection("no-such-line")
    if isinstance(body, messages.OnPaper):
        _close(neighbour, body.line)
        ledger.alarm("far-on-paper", far)
        return "acted"
    if isinstance(body, messages.Notice):
        return _hear_notice(ledger, far, book, body)
    return _hear_step(ledger, far, book, body)


def _hear_step(ledger: Ledger, far: str, book: LineRecord, body: messages.StepBody) -> Outcome:
    step, before = body.step(), book.line
    if ledger.state.neighbours[far].forked and not is_emergency(body):
        return "recorded"
    after = lines.hear(before, step, "link")
    is_late = isinstance(step, Move) and (before.means != "link" or step.period != before.period)
    if isinstance(body, messages.Grant):
        try:
            private_numbers.receive(ledger, far, body.pn)
        except Rejection:
            if not is_late:
                raise
    if is_late and after == before:
        if isinstance(body, messages.Refuse) and body.kind == "withdraw":
            ledger.alarm("late-withdrawal", far, body.train, body.reason)
        return "recorded"
    _take(ledger, far, book, after, step, body)
    return "acted" if after != before or getattr(body, "kind", "") in _SILENT else "recorded"


def _hear_notice(ledger: Ledger, far: str, book: LineRecord, body: messages.Notice) -> Outcome:
    movement = book.line.movement
    if not movement or (movement.period, movement.enquiry) != (body.period, body.enquiry):
        return "recorded"
    if body.kind == "incomplete":
        book.working = replace(book.working, incomplete=True)
    ledger.alarm(f"far-{body.kind}", far, body.train, body.detail)
    return "acted"


def _take(
    ledger: Ledger, far: str, book: LineRecord, line: Line, step: Step, source: bookkeeping.Source
) -> None:
    before = book.line
    bookkeeping.change(ledger, book, line, step, source)
    if not isinstance(step, Move):
        return
    row = INCOMING[before.state].get(step.kind)
    if step.kind == "withdraw" or (row and row.alarm):
        has_left = line.state in ("sent", "coming")
        code = "pn-replaced" if step.pn else "left-before-withdrawal" if has_left else "withdrawn"
        ledger.alarm(code, far, step.train, getattr(source, "reason", None))
    if getattr(source, "early", False):
        ledger.alarm("early-arrival", far, step.train)
    if step.pn is not None:
        neighbour = ledger.state.neighbours[far]
        book.working = replace(book.working, pn_repeated=step.pn == neighbour.pn_received)
        neighbour.pn_received = step.pn


def is_emergency(body: object) -> bool:
    return isinstance(body, messages.Danger) or (
        isinstance(body, messages.Refuse) and body.kind == "withdraw"
    )


def hear_out_of_turn(ledger: Ledger, message: Entry, *, forked: bool) -> bool:
    """A message ahead of a gap, or on a number already used. False if it is no news, and needs no entry."""
    seq, far = trust.admit(ledger, message).seq, message.envelope.station
    neighbour, body = ledger.state.neighbours[far], message.body
    is_news = forked and not neighbour.forked
    if is_news:
        neighbour.forked = True
        _close(neighbour, None)
    holder = trust.holder_at(ledger, far, message.signer)
    may_send = isinstance(body, messages.Danger) or (holder.master is not None and holder.current)
    if (
        is_emergency(body)
        and may_send
        and isinstance(body, messages.StepBody)
        and body.line in neighbour.lines
    ):
        book, step = neighbour.lines[body.line], body.step()
        after = lines.hear_early(book.line, step, forked=forked and book.line.far_danger is None)
        first_time = (
            not forked and seq not in neighbour.heard_early and len(neighbour.heard_early) < _MAX_EARLY
        )
        if after != book.line or (first_time and isinstance(step, Move)):
            is_news = True
            neighbour.heard_early = (*neighbour.heard_early, seq)[-_MAX_EARLY:]
            _take(ledger, far, book, after, step, body)
    if is_news:
        neighbour.calling_n = ledger.state.n
    return is_news


def step_name(step: Step) -> str:
    match step:
        case Move():
            return step.kind
        case Declaration():
            return {"link": "suspend", "telephone": "telephone", "instruments": "restore"}[step.means]
        case Match():
            return "matched"
        case Danger():
            return "danger"
        case DangerOver():
            return "danger-over"


def telephoned(far: str, line_name: str, step: Step, at_ms: int) -> HeardByTelephone:
    """The entry for a step whose spoken code has checked."""
    move = step if isinstance(step, Move) else None
    return HeardByTelephone(
        kind="hear",
        far=far,
        line=line_name,
        step=step_name(step),
        numbers=spoken.numbers_of(step),
        period=move.period if move else None,
        direction=getattr(step, "direction", None),
        enquiry=move.enquiry if move else None,
        train=getattr(step, "train", None),
        train_class=move.train_class if move else None,
        pn=move.pn if move else None,
        without_authority=isinstance(step, Danger) and step.without_authority,
        at_ms=at_ms,
    )


def hear_by_telephone(ledger: Ledger, book: LineRecord, body: HeardByTelephone) -> None:
    steps = spoken.expected(book.line, body.numbers, body.train, body.pn)
    step = next((s for s in steps if telephoned(body.far, body.line, s, body.at_ms) == body), None)
    try:
        after = book.line if step is None else lines.hear(book.line, step, "telephone")
    except Rejection:
        after = book.line
    if step is None or after == book.line:
        raise Refusal(
            "code-not-due", "GR 14.20", say("That code has been entered already, or is out of its turn.")
        )
    _take(ledger, body.far, book, after, step, body)


def _close(neighbour: Neighbour, line_name: str | None) -> None:
    for name, book in neighbour.lines.items():
        if line_name in (name, None):
            book.line = end_period(book.line)
