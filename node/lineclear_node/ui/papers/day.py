"""A day of the Train Signal Register."""

from itertools import pairwise

from lineclear_node.register.rows import Row
from lineclear_node.ui.papers.jobs import Day
from lineclear_node.ui.papers.source import Data, Paper, Source, day_words

_DUTY_CHANGES = {"sign-on": "On", "take-over": "On", "sign-off": "Off"}
_NOT_BLOCK_WORKING = frozenset({"credential", "printed"})


def register(source: Source, wanted: Day) -> Paper:
    day = wanted.day or source.day_of(source.now_ms)
    found = [entry.envelope.n for entry in source.backward(day=day)]
    rows: list[Row] = []
    for entry in source.onward(min(found)) if found else ():
        if entry.envelope.n > found[0]:
            break
        if source.day_of(entry.envelope.time_ms) == day:
            rows.append(source.pages.row(entry))
    rows = [row for row in rows if wanted.far is None or row.far in (wanted.far, None)]
    data: Data = {
        "title": "Train Signal Register",
        "day": day_words(day),
        "section": f"Section to {source.station(wanted.far)}" if wanted.far else "All sections",
        "rows": [_line(source, row, before) for before, row in pairwise([None, *rows]) if row],
        "closed": day < source.day_of(source.now_ms),
    }
    ends = f"{source.ledger.code} to {wanted.far}" if wanted.far else source.ledger.code
    return Paper("register", f"Register {ends} {day}", data)


def is_red(row: Row) -> bool:
    """All that is done while the instruments are suspended is entered in red."""
    return (row.far is not None and row.kind not in _NOT_BLOCK_WORKING) or row.kind == "barred"


def _line(source: Source, row: Row, before: Row | None) -> Data:
    return {
        "n": str(row.n),
        "clock": row.clock,
        "section": ", ".join(part for part in (row.far, row.line) if part),
        "by": f"{row.by}, {row.signer}" if row.signer else row.by,
        "words": row.words,
        "red": is_red(row),
        "struck_by": [str(n) for n in row.struck_by if n <= source.ledger.state.n],
        "duty": _duty_line(row, before),
    }


def _duty_line(row: Row, before: Row | None) -> list[str]:
    """Who signs on the line under this row. A hand-over and its sign-on share one."""
    if row.kind not in _DUTY_CHANGES:
        return []
    changes = [before, row] if before and before.kind == "hand-over" else [row]
    return [f"{_DUTY_CHANGES.get(c.kind, 'Off')} duty at {c.clock}: {c.signer}" for c in changes]
