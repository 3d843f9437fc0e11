"""What the desk offers so that it need not be typed: a train from the other side, his last declaration."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from lineclear_node.register.pages import Pages
from lineclear_node.register.store import StorageError
from lineclear_node.station.views import LineView, SectionView, StationView
from lineclear_node.ui.desk.recent import Recent
from lineclear_protocol.wire import messages, records
from lineclear_protocol.wire.entry import message_in

_ENTRIES_OF_A_TRAIN = 12
_OFFERED_MS = 6 * 3_600_000  # a train that came in before that has ended its run here


class Train(NamedTuple):
    train: str
    train_class: str
    description: str


def trains(view: StationView, section: SectionView, pages: Pages, now_ms: int) -> list[Train]:
    """Those that are coming, or have just come, from the other side of the station."""
    lines = [line for other in view.sections if other.outward != section.outward for line in other.lines]
    named = [line.train.train for line in lines if line.train and line.state in ("given", "coming")]
    named += [
        last.train for line in lines for last in line.last_trains[:2] if last.direction == section.outward
    ]
    sent_on = {
        line.train.train for one in view.sections for line in one.lines if line.train and line.train.outward
    }
    with contextlib.suppress(StorageError):
        return [
            one for name in dict.fromkeys(named) if name not in sent_on for one in _train(pages, name, now_ms)
        ]
    return []


def _train(pages: Pages, name: str, now_ms: int) -> Iterator[Train]:
    """As the neighbour asked for it, unless it has left here since."""
    for entry in reversed(pages.entries(train=name, newest=_ENTRIES_OF_A_TRAIN)):
        if isinstance(entry.body, messages.Departed) or now_ms - entry.envelope.time_ms > _OFFERED_MS:
            return
        message = message_in(entry)
        if message and isinstance(asked := message.body, messages.Ask):
            yield Train(asked.train, asked.train_class, asked.description or "")
            return
        if isinstance(entry.body, records.HeardByTelephone) and entry.body.train_class:
            yield Train(name, entry.body.train_class, "")
            return


def declaration(view: StationView, section: SectionView, line: LineView, pages: Pages) -> dict[str, str]:
    """What he typed in his own declaration, while that waits to open the line."""
    if (ours := Recent(pages, section).own_declaration(line)) is None:
        return {}
    typed = {"reason": ours.reason, "last": ours.last, "clear": "no" if ours.train else "yes"}
    if ours.train:
        towards = section.far if ours.direction == section.outward else view.station
        typed |= {"occupied": ours.train, "towards": towards}
    return typed
