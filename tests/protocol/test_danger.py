from itertools import permutations

import pytest

from lineclear_protocol.line import transitions as rules
from lineclear_protocol.line.steps import Danger, DangerOver
from lineclear_protocol.versions import VERSIONS
from protocol.line_rig import DELIVERED, HOLDING, TICKETED, ends, refusal, reopen, settle


@pytest.mark.parametrize("raiser", [0, 1])
@pytest.mark.parametrize(
    ("after", "who", "kind"),
    [("a:ask", 1, "grant"), (HOLDING, 1, "replace-pn"), (HOLDING, 0, "ticket"), (TICKETED, 0, "deliver")],
)
def test_danger_at_either_end_bars_authority_until_that_end_lifts_it(after, who, kind, raiser):
    pair = ends(after=after)
    pair[raiser].raises_danger()
    settle(*pair)
    assert refusal(pair[who].does, kind).code == "danger"
    assert "only Taksal can lift it" in str(refusal(pair[1 - raiser].lifts_danger))
    pair[raiser].lifts_danger()
    settle(*pair)
    pair[who].does(kind)


def test_a_train_can_be_reported_under_danger_but_the_instruments_are_not_restored():
    a, b = ends(after=DELIVERED)
    a.raises_danger()
    b.raises_danger()
    a.does("departed")
    settle(a, b)
    a.hear(b.does("arrived"))
    reopen(a, b)
    assert a.line.danger and a.line.far_danger
    a.lifts_danger()
    assert refusal(a.declares, "instruments").code == "danger"


def test_dangers_are_numbered_in_order():
    a, _ = ends()
    assert refusal(a.lifts_danger).code == "no-danger"
    a.raises_danger()
    for wrong in (Danger(1), Danger(3), DangerOver(2), DangerOver(0)):
        assert refusal(a.act, wrong).code == "wrong-danger"


@pytest.mark.parametrize(
    ("steps", "standing", "means"),
    [
        ((Danger(1), DangerOver(1)), None, "link"),
        ((Danger(1), DangerOver(1), Danger(2)), Danger(2), "link"),
        ((Danger(1, True), DangerOver(1)), None, None),
        ((Danger(1, True), Danger(2), DangerOver(2)), None, None),
    ],
)
@pytest.mark.parametrize(("by", "version"), [("link", 1), ("telephone", 2)])
def test_dangers_come_out_the_same_in_any_order_and_however_often(steps, standing, means, by, version):
    for order in permutations(steps):
        a, _ = ends()
        for _ in range(2):
            for step in order:
                a.line = rules.receive(a.line, step, by, VERSIONS[version])
            assert (a.line.far_danger, a.line.far_dangers, a.line.means) == (
                standing,
                steps[-1].number,
                means,
            )


@pytest.mark.parametrize(("version", "standing"), [(1, None), (2, Danger(1))])
def test_a_signed_danger_with_a_used_number_is_shown_from_version_2(version, standing):
    a, _ = ends(after=TICKETED)
    for spoken in (Danger(1), DangerOver(1)):
        a.hear(spoken, "telephone")
    assert rules.receive(a.line, Danger(1), "link", VERSIONS[version]).far_danger == standing


def test_the_signed_copy_of_a_lifted_danger_bars_the_ticket_until_its_lifting_follows():
    a, b = ends(after=HOLDING)
    assert a.accepts(b.raises_danger()) and a.accepts(b.lifts_danger())
    a.hear(a.inbox.pop(0))
    assert refusal(a.does, "ticket").code == "danger"
    a.hear_all()
    a.does("ticket")


def test_the_signed_copies_of_an_old_danger_and_its_lifting_leave_a_later_danger_standing():
    a, b = ends()
    first, lifted, second = b.raises_danger(), b.lifts_danger(), b.raises_danger()
    assert a.accepts(second)
    for copy in (first, lifted):
        a.hear(copy)
        assert (a.line.far_danger, a.line.far_dangers) == (second, 2)


def test_an_overtaken_report_of_a_train_without_authority_still_stops_the_ticket():
    a, b = ends(after=HOLDING)
    b.raises_danger(without_authority=True)
    a.line = rules.receive_early(a.line, b.raises_danger())
    b.lifts_danger()
    settle(a, b)
    assert refusal(a.does, "ticket").code == "not-open"


def test_a_train_without_authority_must_be_declared():
    a, b = ends()
    report = b.raises_danger(without_authority=True)
    settle(a, b)
    b.raises_danger()
    for end in (a, b):
        assert end.line.means is None
        assert refusal(end.declares).code == "train-without-authority"
    reopen(a, b, train="909", direction="up")
    a.hear(report)
    assert (a.line.means, a.line.state, a.line.in_danger) == ("link", "coming", True)


def test_a_second_ordinary_danger_is_still_ordinary():
    a, _ = ends()
    a.raises_danger()
    a.raises_danger()
    assert (a.line.danger, a.line.means) == (Danger(2), "link")


def test_danger_is_heard_early_and_on_a_forked_number_but_its_lifting_is_not():
    a, _ = ends()
    a.line = rules.receive_early(a.line, Danger(1))
    assert rules.receive_early(a.line, DangerOver(1)).far_danger == Danger(1)
    a.hear(DangerOver(1))
    assert rules.receive_early(a.line, Danger(1)).far_danger is None
    assert rules.receive_early(a.line, Danger(1), forked=True).far_danger == Danger(2)
    assert rules.receive_early(a.line, Danger(5), forked=True).far_danger == Danger(5)
