"""Opening, reopening and restoring."""

import pytest

from rigs.wired import refused

DECLARED = {"reason": "Instruments failed", "last": "100"}


def test_a_line_opens_only_when_both_declarations_agree(wire):
    wired = wire().sign_on()
    wired["A"].act("suspend", "B", clear=True, **DECLARED)
    wired["B"].act("suspend", "A", clear=True, **DECLARED | {"last": "99"})
    assert "last train 100" in wired["B"].alarms()["disagree"]
    assert "last train 99" in wired["B"].alarms()["disagree"]
    with refused("not-open"):
        wired.work()
    wired["B"].act("suspend", "A", clear=True, **DECLARED)
    wired.work()


def test_a_train_found_in_the_section_must_arrive_before_another_goes(wire):
    wired = wire().sign_on()
    wired.declare(occupied="55", towards="B")
    with refused("line-sent"):
        wired.work()
    wired.work("55", after="departed")
    wired.work()


@pytest.mark.parametrize("until", ["grant", "ticket", "deliver", "departed"])
def test_neither_end_can_declare_clear_or_restore_over_an_outstanding_train(wired, until):
    wired.work(until=until)
    for here, far in ("AB", "BA"):
        code = f"line-{wired[here].line(far).state}"
        for act in ("suspend", "telephone"):
            with refused(code):
                wired[here].act(act, far, clear=True, **DECLARED)
        with refused(code):
            wired[here].act("restore", far)


def test_reopening_keeps_the_train_and_the_danger(wired):
    wired.work(until="departed")
    wired["B"].act("danger", "A")
    wired.declare(occupied="101", towards="B")
    line = wired["A"].line("B")
    assert (line.means, line.state, line.far_danger) == ("link", "sent", True)


def test_restoring_the_instruments_needs_both_ends(wired):
    wired.work()
    wired["A"].act("restore", "B")
    assert [post.line("AB".replace(post.code, "")).means for post in wired] == [None, None]
    wired["B"].act("restore", "A")
    assert [post.line("AB".replace(post.code, "")).means for post in wired] == ["instruments"] * 2
    with refused("not-open"):
        wired.work("102")
