"""What needs the Station Master's attention. No alarm frees a line, and none is needed to block one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lineclear_node.rules import private_numbers
from lineclear_node.rules.ledger import Ledger, LineRecord
from lineclear_node.station.channel import Channel
from lineclear_node.text import line_state
from lineclear_protocol.line import opening
from lineclear_protocol.line.table import IN_SECTION
from lineclear_protocol.phrase import Moment, Phrase, say
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import messages

UNRECEIPTED_S = 20.0  # the interval at which an unanswered bell is repeated (GR 14.06)
SKEW_MS = 60_000
LOW_SHEET = 30
_GOODS = frozenset({"fast-goods", "goods", "material"})


@dataclass(frozen=True)
class Alert:
    code: str
    phrase: Phrase
    far: str | None = None
    urgent: bool = False  # a train may be in danger now
    n: int | None = None  # the entry that raised it, if it stands until it is attended to


_RECORDED: dict[str, tuple[bool, Phrase]] = {
    "withdrawn": (True, say("{far} has WITHDRAWN Line Clear for {train}. Stop the train. {detail}")),
    "left-before-withdrawal": (
        True,
        say("{train} is IN THE SECTION although Line Clear was withdrawn. Speak to {far} at once. {detail}"),
    ),
    "late-withdrawal": (
        True,
        say("A withdrawal for {train} has come late from {far}. Ask whether it still matters. {detail}"),
    ),
    "pn-replaced": (
        True,
        say(
            "{far} has cancelled the Private Number on the ticket for {train}. "
            "Cancel that ticket and ask again."
        ),
    ),
    "far-incomplete": (True, say("{train} has arrived INCOMPLETE at {far}. {detail}")),
    "rejected": (
        True,
        say("A message from {far} broke the rules ({detail}). The line is closed until you both declare it."),
    ),
    "was-rejected": (
        True,
        say(
            "{far} has rejected a message of yours ({detail}). The line is closed until you both declare it."
        ),
    ),
    "far-on-paper": (
        True,
        say(
            "{far} has dealt with a train on paper. Hold any ticket, and compare registers before you reopen."
        ),
    ),
    "readmitted": (
        True,
        say(
            "This register is new, and knows of no earlier train. "
            "Ask {far} what is on the line or has Line Clear."
        ),
    ),
    "far-overdue": (False, say("{far} asks why {train} is overdue.")),
    "early-arrival": (
        False,
        say("{far} reported {train} in under half the running time. Ask, if you doubt it."),
    ),
    "paper-pn-repeated": (
        False,
        say(
            "The Private Number from {far} for {train} is the same as the last. "
            "Have it cancelled and take the next."
        ),
    ),
}


def due_ms(ledger: Ledger, far: str, book: LineRecord) -> int | None:
    """Running time plus 10 minutes, or 20 for a goods train (GR 6.04)."""
    section, movement = ledger.directory.section(ledger.code, far), book.line.movement
    if not (
        section and section.running_s and movement and book.line.state in IN_SECTION and book.working.left_ms
    ):
        return None
    return (
        book.working.left_ms
        + section.running_s * 1000
        + (20 if movement.train_class in _GOODS else 10) * 60_000
    )


def overdue_enquiries(ledger: Ledger, now_ms: int) -> Iterator[tuple[str, messages.Notice]]:
    """One for each overdue train (Annexure 1.5 d)."""
    for far, name, book in ledger.books():
        due, movement = due_ms(ledger, far, book), book.line.movement
        may_speak = not (ledger.state.barred or ledger.state.neighbours[far].forked)
        if due and movement and now_ms > due and may_speak and not book.working.overdue_sent:
            period, direction, enquiry, train = (
                movement.period,
                movement.direction,
                movement.enquiry,
                movement.train,
            )
            yield (
                far,
                messages.Notice(
                    kind="overdue",
                    line=name,
                    period=period,
                    direction=direction,
                    enquiry=enquiry,
                    train=train,
                ),
            )


def standing(
    ledger: Ledger, channels: Mapping[str, Channel], now_ms: int, steady_s: float
) -> Iterator[Alert]:
    if ledger.state.barred:
        phrase = say("This station is BARRED: its register is an old or copied one. Call the Inspector.")
        yield Alert("barred", phrase, urgent=True)
    for far, _, book in ledger.books():
        yield from _of_line(ledger, far, book, now_ms)
    for alarm in ledger.state.alarms:
        urgent, phrase = _RECORDED[alarm.code]
        far_name = ledger.directory.name_of(alarm.far)
        filled = say(phrase.template, far=far_name, train=alarm.train or "", detail=alarm.detail or "")
        yield Alert(alarm.code, filled, alarm.far, urgent, alarm.n)
    for channel in channels.values():
        yield from _of_channel(ledger, channel, steady_s)
    left = sum(sheet.size - position + 1 for sheet, position in private_numbers.unused(ledger))
    if left <= LOW_SHEET:
        yield Alert(
            "low-sheet", say("Private Numbers left: {left}. Ask the Inspector for a fresh sheet.", left=left)
        )


def _of_line(ledger: Ledger, far: str, book: LineRecord, now_ms: int) -> Iterator[Alert]:
    line, name = book.line, ledger.directory.name_of(far)
    for danger, note, by in (
        (line.danger, book.danger, ledger.code),
        (line.far_danger, book.far_danger, far),
    ):
        if danger:
            raised = line_state.danger_words(ledger.directory.name_of(by), note)
            if danger.without_authority:
                yield Alert(
                    "without-authority",
                    say("A train is in the section WITHOUT AUTHORITY. {raised}", raised=raised),
                    far,
                    True,
                )
            else:
                yield Alert("danger", raised, far, urgent=True)
    if (
        line.declared
        and line.far_declared
        and opening.content(line.declared) != opening.content(line.far_declared)
    ):
        ours, theirs = (
            line_state.declaration_words(line.declared),
            line_state.declaration_words(line.far_declared),
        )
        yield Alert(
            "disagree",
            say("The declarations differ. Yours: {ours} {far}: {theirs}", ours=ours, far=name, theirs=theirs),
            far,
        )
    if line.movement is None:
        return
    train, due = line.movement.train, due_ms(ledger, far, book)
    if due and now_ms > due:
        yield Alert(
            "overdue",
            say("{train} has been overdue since {time}. Find out why.", train=train, time=Moment(due)),
            far,
        )
    if book.on_paper and not same_name(book.on_paper[0], train):
        phrase = say(
            "{other} is outstanding on paper, and this line is ALSO engaged for {train}.",
            other=book.on_paper[0],
            train=train,
        )
        yield Alert("two-trains", phrase, far, urgent=True)
    if book.working.incomplete:
        yield Alert("incomplete", say("Part of {train} is still in the section.", train=train), far)
    if book.working.pn_repeated and line.state == "holding":
        phrase = say(
            "This Private Number is the same as the last. {far} must cancel it and give the next.", far=name
        )
        yield Alert("pn-repeated", phrase, far)


def _of_channel(ledger: Ledger, channel: Channel, steady_s: float) -> Iterator[Alert]:
    far, name = channel.far, ledger.directory.name_of(channel.far)
    if ledger.state.neighbours[far].forked:
        yield Alert(
            "fork",
            say("{far} has sent two different messages under one number. Call the Inspector.", far=name),
            far,
            True,
        )
    if channel.far_in_doubt:
        yield Alert(
            "far-in-doubt",
            say("The register at {far} is an old or copied one. Call the Inspector.", far=name),
            far,
            True,
        )
    if channel.doubt and not ledger.state.barred:
        yield Alert(
            "doubt",
            say("{far} holds entries of this station that are not in this register.", far=name),
            far,
            True,
        )
    if not channel.is_up():
        yield Alert("silent", say("Nothing is heard from {far} over the link.", far=name), far)
    elif abs(channel.skew_ms) > SKEW_MS:
        minutes = round(abs(channel.skew_ms) / 60_000)
        yield Alert(
            "clocks-apart",
            say("The clocks here and at {far} are {minutes} minutes apart.", far=name, minutes=minutes),
            far,
        )
    if channel.waiting_since_s is not None and steady_s - channel.waiting_since_s > UNRECEIPTED_S:
        phrase = say(
            "Messages that {far} has not received over the link: {count}.",
            far=name,
            count=channel.unreceipted,
        )
        yield Alert("not-received", phrase, far)
