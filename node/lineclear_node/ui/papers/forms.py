"""T/A 1425 (the enquiry), T/B 1425 (the reply) and T/1410 (Train Intact Arrival Register)."""

from collections.abc import Iterator
from datetime import date

from lineclear_node.acts import COMMANDS
from lineclear_node.text import classes, labels
from lineclear_node.ui.papers.history import History, TrainStep, chosen, histories, is_engaged
from lineclear_node.ui.papers.jobs import Forms
from lineclear_node.ui.papers.source import Data, Paper, Source, day_words
from lineclear_protocol.errors import InputError
from lineclear_protocol.line.table import ENQUIRIES
from lineclear_protocol.wire import messages, records

_FORMS = {
    "enquiries": ("T/A 1425", "Line Clear Enquiry", "enquiry sent"),
    "replies": ("T/B 1425", "Line Clear Reply", "enquiry received"),
    "t1410": ("T/1410", "Train Intact Arrival Register", "T/1410 sent to a Guard"),
}
_REPLIES = ("grant", "refuse")
_BY_TELEPHONE = "Told by telephone"

# A numbered item of a form. A value of None is a space to be filled in by hand.
Item = tuple[str, str | None]


def forms(source: Source, wanted: Forms) -> Paper:
    number, title, what = _FORMS[wanted.paper]

    def fits(step: TrainStep) -> bool:
        if wanted.paper == "t1410":
            return step.kind == "t1410"
        return step.kind in ENQUIRIES and step.own == (wanted.paper == "enquiries")

    day, firsts = chosen(source, wanted, fits)
    if not firsts:
        raise InputError(f"The register has no {what}{_selection_words(source, wanted, day)}.")
    fill = _intact_arrival if wanted.paper == "t1410" else _enquiry_or_reply
    books: dict[str, list[Data]] = {}  # a separate book for each block section
    for history in histories(source, firsts):
        books.setdefault(history.first.key.far, []).append(fill(source, history) | _common(source, history))
    data: Data = {"form": number, "title": title, "books": list(books.values())}
    return Paper("forms", f"{number} {source.ledger.code} {day}", data)


def _selection_words(source: Source, wanted: Forms, day: date) -> str:
    train = f" for {wanted.train}" if wanted.train else ""
    section = f" in the section to {source.station(wanted.far)}" if wanted.far else ""
    return train + section + (f" on {day_words(day)}" if wanted.day or not wanted.train else "")


def _common(source: Source, history: History) -> Data:
    key, entry = history.first.key, history.first.entry
    return {
        "serial": f"{source.ledger.code}-{entry.envelope.series}-{entry.envelope.n}",
        "section": f"Section between {source.station()} and {source.station(key.far)}, {key.line} line",
        "corrections": [
            f"Register entry {step.entry.envelope.n} ({COMMANDS[step.kind].step or 'T/1410'}) "
            f"is struck through. Correction: {text}"
            for step in history.steps
            for text in source.corrections(step.entry)
        ],
    }


def _enquiry_or_reply(source: Source, history: History) -> Data:
    ask, far = history.first, history.first.key.far
    asker, answerer = (None, far) if ask.own else (far, None)
    reply = history.one(*_REPLIES) or history.countered_by
    signed = history.signed(ask)
    enquiry = signed.body if signed and isinstance(signed.body, messages.Ask) else None
    grants = history.all("grant", "replace-pn")
    pn = _pn_words(source, grants, with_time=not ask.own)
    gates = _gates_words(history, grants)
    sender, recipient = _post(source, history, ask, asker), _post(source, history, reply, answerer)
    items: list[Item] = [
        ("Date and means", f"{day_words(source.day_of(ask.time_ms))}. {_means(source, history)}."),
        ("From and to", f"From {sender}\nTo {recipient}"),
        ("Last train", _last_train(source, far, enquiry.last) if enquiry else "Agreed by telephone"),
        ("Line Clear asked for", _asked_words(source, ask, enquiry)),
    ]
    if ask.own:
        replied = f"{source.station(far)}, at {_time(source, reply, ask)}" if reply else "None"
        items += [("Reply from", replied), ("Private Number received", pn), ("Gates closed", gates)]
    else:
        items += [("Gates closed", gates), ("Private Number given", pn)]
    signer = ask if ask.own else reply
    cancellations = list(_cancellations(source, history))
    return {
        "items": items,
        "cancelled": cancellations,
        "remarks": list(_remarks(source, history, answered=bool(reply or cancellations))),
        "mark": "Cancelled" if cancellations else "Refused" if history.one("refuse") else None,
        "signatures": [("Station Master's signature", signer and source.master(signer.entry))],
    }


def _post(source: Source, history: History, step: TrainStep | None, code: str | None) -> str:
    signed = step and (step.signed if step is history.countered_by else history.signed(step))
    name = signed and source.master(signed)
    return f"{f'{name}, ' if name else 'the '}Station Master, {source.station(code)}"


def _time(source: Source, step: TrainStep, since: TrainStep, at_ms: int | None = None) -> str:
    """The step's time. The date is added if it differs from the date of `since`."""
    ms = step.time_ms if at_ms is None else at_ms
    if source.pages.locale.minute(ms).date() == source.day_of(since.time_ms):
        return f"{source.clock(ms)} hours"
    return source.when(ms)


def _means(source: Source, history: History) -> str:
    ask = history.first
    incoming = ask if not ask.own else history.one("grant")
    spoken = incoming.signed is None if incoming else _was_declared_by_telephone(source, ask)
    return "By telephone, with spoken codes" if spoken else "By signed message"


def _was_declared_by_telephone(source: Source, ask: TrainStep) -> bool:
    for entry in source.backward(far=ask.key.far, before_n=ask.entry.envelope.n):
        if isinstance(entry.body, messages.Declare) and entry.body.line == ask.key.line:
            return entry.body.kind == "telephone"
    return False


def _last_train(source: Source, far: str, last: messages.LastTrain) -> str:
    section = source.ledger.directory.section(source.ledger.code, far)
    origin, destination = "", "the end of the section"
    if section and last.direction:
        ends = section.ends if last.direction == "down" else section.ends[::-1]
        origin, destination = f" {source.station(ends[0])}", source.station(ends[1])
    parts = [str(labels.train_words(last.train, last.direction))]
    if last.left_ms is not None:
        parts.append(f"left{origin} at {source.clock(last.left_ms)} hours")
    if last.cleared_ms is not None:
        parts.append(f"reached {destination} at {source.clock(last.cleared_ms)} hours")
    return ", ".join(parts)


def description(enquiry: object) -> str:
    """The train's name, if it has one, and its class."""
    train_class = getattr(enquiry, "train_class", None)
    name = getattr(enquiry, "description", None)
    return str(classes.described(name, train_class)) if train_class else name or ""


def daily_number(ask: TrainStep) -> int:
    body = ask.body
    return body.numbers[-1] if isinstance(body, records.HeardByTelephone) else getattr(body, "daily", 0)


def _asked_words(source: Source, ask: TrainStep, enquiry: messages.Ask | None) -> str:
    kind = "Counter enquiry" if ask.kind == "counter" else "Enquiry"
    return (
        f"{labels.train_words(ask.train, ask.key.direction)}, {description(enquiry or ask.body)}\n"
        f"{kind} {daily_number(ask)} of the day, at {_time(source, ask, ask)}"
    )


def _pn_words(source: Source, grants: list[TrainStep], *, with_time: bool) -> str:
    lines = [
        f"{labels.pn_words(grant.pn or 0)}"
        + (f", at {source.clock(grant.time_ms)} hours" if with_time or grant is not grants[0] else "")
        + ("" if grant is grants[-1] else " (cancelled: same as the last)")
        for grant in grants
    ]
    return "\n".join(lines) or "None"


def _gates_words(history: History, grants: list[TrainStep]) -> str:
    signed = [history.signed(grant) for grant in grants]
    gates = [gate for entry in signed if entry for gate in getattr(entry.body, "gates", ())]
    lines = dict.fromkeys(f"Gate {gate.gate}: Private Number {labels.pn_words(gate.pn)}" for gate in gates)
    return "\n".join(lines) or ("None" if all(signed) else _BY_TELEPHONE)


def _reason(history: History, step: TrainStep) -> str:
    signed = history.signed(step)
    return f"Reason: {getattr(signed and signed.body, 'reason', _BY_TELEPHONE.lower())}"


def _cancellations(source: Source, history: History) -> Iterator[str]:
    ask = history.first
    for step in history.all("cancel"):
        yield f"Cancelled at {_time(source, step, ask)}. {_reason(history, step)}"
    for step in history.all("returned"):
        yield f"Cancelled at {_time(source, step, ask)}. Reason: the train came back complete."
    if counter := history.countered_by:
        yield (
            f"Cancelled at {_time(source, counter, ask)}. Reason: counter enquiry for the more important "
            f"train {labels.train_words(counter.train, counter.key.direction)}."
        )


def _remarks(source: Source, history: History, *, answered: bool) -> Iterator[Item]:
    ask = history.first
    if refusal := history.one("refuse"):
        yield "Refused", f"At {_time(source, refusal, ask)}. {_reason(history, refusal)}"
    if withdrawal := history.one("withdraw"):
        yield "Withdrawn", f"At {_time(source, withdrawal, ask)}. {_reason(history, withdrawal)}"
    if (ticket := history.one("ticket")) and isinstance(body := ticket.body, messages.Ticket):
        yield "Ticket", f"{labels.ticket_form(body.direction)}, serial {body.serial}"
    if ack := history.one("ack"):
        when = _time(source, ack, ask)
        yield "Cancellation acknowledged", f"At {when}. The train is and shall be detained."
    if not answered and not is_engaged(source, ask.key):
        crossed = history.crossed_by and f" It crossed with the enquiry for {history.crossed_by.train}."
        yield "Lapsed", f"The enquiry lapsed without a reply.{crossed or ''}"


def _intact_arrival(source: Source, history: History) -> Data:
    sent, arrival = history.first, history.one("arrived")
    report = arrival.body if arrival and isinstance(arrival.body, messages.Arrived) else None
    proved = report if report and report.proof == "t1410" else None
    train = labels.train_words(sent.train, sent.key.direction)
    items: list[Item] = [
        ("Date and time", source.when(sent.time_ms)),
        ("Train", f"{train}, from {source.station(sent.key.far)}"),
        ("Standing on line", getattr(sent.body, "reception_line", None)),
        ("Station Master's Private Number", str(labels.pn_words(sent.pn or 0))),
        ("Guard's Private Number", str(labels.pn_words(proved.proof_pn or 0)) if proved else None),
        ("Arrived complete at", _time(source, sent, sent, proved.at_ms) if proved else None),
    ]
    signatures = [
        ("Station Master's signature", source.master(sent.entry)),
        ("Guard's full signature: the train has arrived complete", proved and proved.proved_by),
    ]
    return {"items": items, "cancelled": None, "remarks": [], "mark": None, "signatures": signatures}
