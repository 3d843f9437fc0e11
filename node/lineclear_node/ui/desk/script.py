"""The telephone as a script: what to say now on a line, and whether to listen for a code."""

from dataclasses import dataclass

from lineclear_node.station.views import LineView, SectionView, SpokenView
from lineclear_node.ui.desk.recent import OPENINGS, Recent
from lineclear_protocol.line.table import NEEDS_OPEN_PERIOD


@dataclass(frozen=True)
class Script:
    say: SpokenView | None
    may_be_known: bool  # the far end has perhaps had it already
    earlier: list[SpokenView]  # oldest first


def script(section: SectionView, line: LineView, recent: Recent) -> Script | None:
    """None if the link does all the work on this line."""
    is_needed = line.means == "telephone" or (section.link == "down" and line.means != "instruments")
    codes = [one for one in line.spoken if line.means == "telephone" or one.step not in NEEDS_OPEN_PERIOD]
    latest = codes[-1] if codes and _is_to_be_said(section, line, recent, codes[-1]) else None
    if not (is_needed or latest or (section.link == "down" and line.far_danger)):
        return None
    may_be_known = bool(latest and latest.step == "matched" and not recent.is_ours(recent.steps(line)[0]))
    return Script(latest, may_be_known, [one for one in codes if one is not latest])


def _is_to_be_said(section: SectionView, line: LineView, recent: Recent, spoken: SpokenView) -> bool:
    """Until the far end speaks next, or the link shows that it has carried the step."""
    for row in recent.steps(line):
        if recent.is_ours(row) and row.kind == spoken.step:
            is_carried = (row.seq or 0) <= section.receipted
            is_move = spoken.step not in (*OPENINGS, "matched", "danger", "danger-over")
            return not spoken.answered and (not is_carried or (is_move and line.means != "link"))
        if not recent.is_ours(row) and (row.kind, spoken.step) != ("matched", "matched"):
            return False
    return False
