"""Every affirmation, withheld by itself. The rigs affirm everything, so no other test would miss one."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

import lineclear_node
from lineclear_node.acts import ACTS
from lineclear_node.admin.railway import sections
from lineclear_node.rules import affirmations, corrections
from lineclear_node.station.act_context import ActContext
from rigs.by_voice import open_by_telephone, tell
from rigs.wired import refused


def worked(until, then_s=0):
    def prepare(wired):
        wired.work(until=until)
        wired.run(then_s)

    return prepare


def nothing(wired):
    pass


def asked_by_telephone(wired):
    open_by_telephone(wired)
    wired["A"].act("ask", "B", "101")
    tell(wired, "AB", "ask", train="101")


def granted_by_short_code(wired):
    wired.declare("telephone", short=True)
    wired["A"].act("ask", "B", "101")
    tell(wired, "AB", "ask", train="101")
    wired["B"].act("grant", "A", "101")
    tell(wired, "BA", "grant", pn=wired["B"].line("A").train.pn)


def ticketed_by_short_code(wired):
    granted_by_short_code(wired)
    wired["A"].act("ticket", "B", "101")


def incomplete(wired):
    worked("departed", RUNNING_S)(wired)
    wired["B"].act("incomplete", "A", "101")


def returned_in_part(wired):
    incomplete(wired)
    wired["A"].act("returned", "B", "101", proof="tail-lamp")


def cancelled(wired):
    wired.work(until="grant")
    wired["A"].act("cancel", "B", "101", reason="Put back")


def in_danger(wired):
    wired["A"].act("danger", "B")


def without_authority(wired):
    wired["A"].act("danger", "B", "101")


def inserted(wired):
    """A has not heard from B since it started, so its daemon does not close the old line."""
    wired["B"].stop()
    wired["A"].restart()
    wired.order(sections.insert, "C", "Chandan Tal", "AB", None, {})


class Case(NamedTuple):
    prepare: Callable
    post: str
    act: str
    fields: dict
    asked: dict  # all that is asked here: each id, with its clause


RUNNING_S = 600
TRAIN = {"train": "101"}
SEEN = TRAIN | {"proof": "tail-lamp"}
CLEAR = {"reason": "Failed", "last": "100", "clear": True}
OCCUPIED = {"reason": "Failed", "last": "100", "occupied": "101", "towards": "B"}
COUNTER = TRAIN | {"for_train": "202"}
CORRECTION = {"text": "Wrong"}  # of the latest entry
ON_PAPER = TRAIN | {"event": "departed", "towards": "B"}

CONDITIONS = {"conditions": "GR 8.01"}
LAST_TRAIN = {"last-train": "Annexure 1.4"}
MORE_IMPORTANT = {"more-important": "Annexure 1.6"}
REGISTER = {"register": "Annexure 1.4"}
PAPER = {"paper": "GR 14.13"}
OLD_LINE = {"old-line": "GR 8.01"}
COMPLETE = {"complete": "BWM 3.20"}
REST_REMOVED = {"rest-removed": "BWM 3.20"}
DETAINED = {"detained": "GR 14.22"}
BEFORE_DEPARTURE = {"before-departure": "GR 14.07"}
EARLY = {"early": "BWM 3.20"}
STANDS = {"stands": "Annexure 1.8"}
DELIVERY = {"shunting": "Annexure 1.5", "crossing": "GR 14.11", "pilot": "Annexure 1.5"}

CASES = {
    "suspend": Case(nothing, "A", "suspend", CLEAR, REGISTER),
    "telephone": Case(nothing, "A", "telephone", CLEAR, REGISTER),
    "suspend, train unreported": Case(worked("deliver"), "A", "suspend", OCCUPIED, REGISTER),
    "suspend, train reported": Case(worked("departed"), "A", "suspend", OCCUPIED, REGISTER),
    "restore": Case(nothing, "A", "restore", {}, {"instruments": "GR 14.13"}),
    "danger": Case(nothing, "A", "danger", {}, {}),
    "danger-over": Case(in_danger, "A", "danger-over", {}, {"removed": "BWM 3.20"} | CONDITIONS),
    "account": Case(
        without_authority, "A", "account", TRAIN | {"how": "Drawn back"}, {"accounted": "GR 14.08"}
    ),
    "close-line": Case(inserted, "A", "close-line", {}, OLD_LINE),
    "suspend, the old line not closed": Case(
        inserted, "A", "suspend", CLEAR | {"far": "C"}, REGISTER | OLD_LINE
    ),
    "correct a grant": Case(worked("grant"), "B", "correct", CORRECTION, {"line-unchanged": "GR 14.07"}),
    "correct a detail": Case(worked("grant"), "B", "correct", CORRECTION | {"detail_only": True}, {}),
    "paper": Case(nothing, "A", "paper", ON_PAPER, PAPER),
    "paper, the line's train left": Case(worked("deliver"), "A", "paper", ON_PAPER, PAPER),
    "paper, another train arrived": Case(nothing, "B", "paper", ON_PAPER | {"event": "arrived"}, PAPER),
    "paper, the line's train arrived": Case(
        worked("departed"),
        "B",
        "paper",
        ON_PAPER | {"event": "arrived"},
        PAPER | {"paper-arrived": "GR 14.10"},
    ),
    "paper, the line's train cancelled": Case(
        worked("grant"),
        "B",
        "paper",
        ON_PAPER | {"event": "cancelled"},
        PAPER | {"paper-cancelled": "GR 14.22"},
    ),
    "paper, at an inserted station": Case(
        inserted,
        "C",
        "paper",
        TRAIN | {"far": "B", "event": "given", "towards": "C"},
        PAPER | {"far-old-line": "GR 8.01"},
    ),
    "ask": Case(nothing, "A", "ask", TRAIN, {}),
    "ask by telephone": Case(open_by_telephone, "A", "ask", TRAIN, LAST_TRAIN),
    "counter": Case(worked("ask"), "B", "counter", COUNTER, MORE_IMPORTANT),
    "counter with a lesser train": Case(
        worked("ask"),
        "B",
        "counter",
        COUNTER | {"train_class": "goods"},
        MORE_IMPORTANT | {"precedence": "Annexure 1.6"},
    ),
    "counter by telephone": Case(asked_by_telephone, "B", "counter", COUNTER, MORE_IMPORTANT | LAST_TRAIN),
    "grant": Case(worked("ask"), "B", "grant", TRAIN, CONDITIONS),
    "grant by telephone": Case(asked_by_telephone, "B", "grant", TRAIN, CONDITIONS | LAST_TRAIN),
    "replace-pn": Case(worked("grant"), "B", "replace-pn", TRAIN, {"pn-repeats": "BWM 3.22"}),
    "deliver": Case(worked("ticket"), "A", "deliver", TRAIN | {"to": "Pilot"}, DELIVERY),
    "ticket with short codes": Case(granted_by_short_code, "A", "ticket", TRAIN, STANDS),
    "deliver with short codes": Case(
        ticketed_by_short_code, "A", "deliver", TRAIN | {"to": "Pilot"}, STANDS | DELIVERY
    ),
    "arrived": Case(worked("departed", RUNNING_S), "B", "arrived", SEEN, COMPLETE | CONDITIONS),
    "arrived early": Case(worked("departed"), "B", "arrived", SEEN, COMPLETE | CONDITIONS | EARLY),
    "arrived before it left": Case(
        worked("departed"),
        "B",
        "arrived",
        SEEN | {"at": "0759"},
        COMPLETE | BEFORE_DEPARTURE | CONDITIONS | EARLY,
    ),
    "arrived in the minute that it left": Case(
        worked("departed"), "B", "arrived", SEEN | {"at": "0800"}, COMPLETE | CONDITIONS | EARLY
    ),
    "arrived in parts": Case(incomplete, "B", "arrived", SEEN, COMPLETE | REST_REMOVED | CONDITIONS),
    "returned": Case(worked("departed"), "A", "returned", SEEN, COMPLETE | DETAINED),
    "returned before it left": Case(
        worked("departed"), "A", "returned", SEEN | {"at": "0759"}, COMPLETE | BEFORE_DEPARTURE | DETAINED
    ),
    "returned in parts": Case(incomplete, "A", "returned", SEEN, COMPLETE | REST_REMOVED | DETAINED),
    "cancel": Case(worked("grant"), "A", "cancel", TRAIN | {"reason": "Put back"}, DETAINED),
    "ack of a cancellation": Case(cancelled, "B", "ack", TRAIN, {}),
    "ack of a return": Case(returned_in_part, "B", "ack", TRAIN, REST_REMOVED | CONDITIONS),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_an_act_is_refused_while_any_one_of_its_affirmations_is_withheld(wire, case):
    wired = wire(minutes=RUNNING_S // 60).open()
    case.prepare(wired)
    post = wired[case.post]
    state, last_n = post.state.copy(), post.register.last_n()
    subject = {"entry": last_n} if case.act == "correct" else {"far": "AB".replace(case.post, "")}
    fields = subject | case.fields
    for withheld, clause in case.asked.items():
        others = [other for other in case.asked if other != withheld]
        with refused("not-affirmed") as caught:
            post.act(case.act, yes=False, affirm=others, **fields)
        assert ([one.id for one in caught.value.withheld], caught.value.rule) == ([withheld], clause)
        assert (post.state, post.register.last_n()) == (state, last_n)
    plan = post.act(case.act, yes=False, affirm=list(case.asked), **fields)
    assert {one.id: one.clause for one in plan.affirmations} == case.asked
    signed = [made.entry.envelope.affirmed for made in plan.made if made.entry.body.kind == case.act]
    assert set(signed[-1] or ()) == set(case.asked)
    assert case.act in [row.kind for row in post.rows() if row.n > last_n]


def calls(node):
    """Each call under the node, with the last part of the name that it calls."""
    found = (call for call in ast.walk(node) if isinstance(call, ast.Call))
    return [(ast.unparse(call.func).rpartition(".")[2], call) for call in found]


def written_in(node):
    return {
        call.args[0].value
        for name, call in calls(node)
        if name in ("affirm", "Affirmation") and isinstance(call.args[0], ast.Constant)
    }


def asked_by(asker):
    """What a class or function asks, itself or through a function of its module or of the rules."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(asker)))
    known = vars(affirmations) | vars(corrections) | vars(inspect.getmodule(asker))
    known["confirm_line_clear"] = ActContext.confirm_line_clear
    called = {known[name] for name, _ in calls(tree) if inspect.isfunction(known.get(name))} - {asker}
    return written_in(tree).union(*map(asked_by, called))


def test_the_table_has_every_affirmation_in_the_source():
    in_table = {(ACTS[case.act], id) for case in CASES.values() for id in case.asked}
    assert {(declared, id) for declared in set(ACTS.values()) for id in asked_by(declared)} == in_table
    sources = (path.read_text("utf-8") for path in Path(lineclear_node.__file__).parent.rglob("*.py"))
    anywhere = set().union(*(written_in(ast.parse(text)) for text in sources if "ffirm" in text))
    assert anywhere == {id for _, id in in_table}
