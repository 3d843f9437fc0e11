"""Acts on a whole section: opening, restoring, danger, and what is told on paper."""

from lineclear_node.station import requests
from lineclear_node.station.acts.pen import Pen, the_one
from lineclear_protocol.errors import InputError
from lineclear_protocol.line.state import Line
from lineclear_protocol.phrase import say
from lineclear_protocol.terms import same_name
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.frame import Signer

CONDITIONS = say(
    "The conditions for Line Clear hold: the last train has arrived complete, the signals are back at ON, "
    "and the line is clear for the adequate distance."
)
_YET_TO_LEAVE = ("asked", "holding", "ticketed", "stopped")


def declare(pen: Pen, request: requests.Declare) -> None:
    if request.clear == (request.occupied is not None) or (request.occupied is None) != (
        request.towards is None
    ):
        raise InputError(
            say("Declare the line either clear, or occupied by a train and the station it runs towards.")
        )
    books = pen.lines(request.far, request.line)
    direction = occupied = None
    if request.towards:
        direction = pen.direction(request.far, request.towards)
        occupied = request.line or the_one(
            [n for n, b in books.items() if b.line.carries(direction)] or list(books)
        )
    pen.checks["register"] = say(
        "I have read this from my own register, and not taken it from the other station."
    )
    if occupied and books[occupied].line.state in _YET_TO_LEAVE:
        pen.checks["has-left"] = say(
            "{train} has left this station, though I have not reported it. "
            "If it is still here, do not declare: recover its ticket and cancel.",
            train=request.occupied,
        )
    for name, book in books.items():
        body = messages.Declare(
            kind=request.act,
            line=name,
            number=book.line.declarations + 1,
            reason=request.reason,
            last=request.last,
            train=request.occupied if name == occupied else None,
            direction=direction if name == occupied else None,
        )
        pen.write(body, request.far)


def restore(pen: Pen, request: requests.Restore) -> None:
    books = pen.lines(request.far, request.line)
    pen.checks["instruments"] = say(
        "The block instruments have been tested and may be used, and the line is clear."
    )
    for name in [name for name, book in books.items() if book.line.means != "instruments"] or list(books):
        number, last = books[name].line.declarations + 1, next(iter(books[name].last_trains), None)
        pen.write(messages.Restore(kind="restore", line=name, number=number, last=last), request.far)


def raise_danger(pen: Pen, request: requests.Danger, signer: Signer) -> None:
    train = request.train
    everywhere = pen.lines(request.far, None).values()
    unknown = train is not None and not any(_has_authority(book.line, train) for book in everywhere)
    for name, book in pen.lines(request.far, request.line).items():
        # Raising it again, to add to it, never makes less of the danger that stands.
        standing = book.danger if book.line.danger else None
        was_unknown = bool(book.line.danger and book.line.danger.without_authority)
        body = messages.Danger(
            kind="danger",
            line=name,
            number=book.line.dangers + 1,
            reason=request.reason or (standing.reason if standing else None),
            train=train or (standing.train if standing else None),
            position=request.position or (standing.position if standing else None),
            without_authority=was_unknown or (unknown and book.line.means != "instruments"),
        )
        pen.draft.add(signer, body, request.far)


def _has_authority(line: Line, train: str) -> bool:
    if line.movement is None or not same_name(line.movement.train, train):
        return False
    return line.state in ("given", "withdrawing", "coming") or (
        line.movement.delivered and line.state != "cancelling"
    )


def lift_danger(pen: Pen, request: requests.DangerOver) -> None:
    books = pen.lines(request.far, request.line)
    pen.checks["removed"] = say(
        "The cause of the danger has been removed, or the train has arrived complete."
    )
    pen.checks["conditions"] = CONDITIONS
    for name in [name for name, book in books.items() if book.line.danger] or list(books):
        number = max(books[name].line.dangers, 1)
        pen.write(messages.DangerOver(kind="danger-over", line=name, number=number), request.far)


def record_paper(pen: Pen, request: requests.Paper) -> None:
    far, books = request.far, pen.lines(request.far, request.line)
    direction = pen.direction(far, request.towards)
    name = the_one([name for name, book in books.items() if book.line.carries(direction)] or list(books))
    if (request.event == "received") != (request.pn is not None):
        raise InputError(say("Enter the Private Number with a Line Clear received, and with nothing else."))
    if request.event in ("given", "received") and (request.event == "given") == (request.towards == far):
        raise InputError(
            say("Line Clear is given for a train towards this station, and received for one leaving it.")
        )
    pen.checks["paper"] = say("The far daemon is out of use. I am working on paper, where nothing checks me.")
    body = records.Paper(
        kind="paper",
        far=far,
        line=name,
        event=request.event,
        train=request.train,
        direction=direction,
        at_ms=pen.when_ms(request.at),
        pn=pen.draw_pn(far) if request.event == "given" else None,
        pn_received=request.pn,
    )
    is_news = books[name].on_paper is None and books[name].line.means != "instruments"
    pen.write(body)
    if is_news and not pen.ledger.state.barred:
        # The far daemon may be alive after all. It can make no ticket until it has heard this.
        pen.write(messages.OnPaper(kind="on-paper", line=name), far)
