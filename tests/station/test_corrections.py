"""Striking through an entry that the line depends on (GR 14.07)."""

import pytest

from lineclear_node.rules import corrections
from rigs.ledgers import ends
from rigs.wired import refused


def correct(post, kind, **fields):
    return post.act("correct", entry=post.rows(kind)[-1].n, text="That did not happen", **fields)


def asked(end, kind, n=None, line="main"):
    return [one.id for one in corrections.check(end.ledger, n or end.state.n, kind, end.far, line)]


@pytest.mark.parametrize("code", "AB")
def test_a_false_arrival_is_not_struck_through_until_both_ends_hold_the_line(wired, code):
    post, far = wired[code], "AB".replace(code, "")
    wired.work()
    with refused("entry-relied-on") as caught:
        correct(post, "arrived")
    assert "raise danger" in str(caught.value)
    post.act("danger", far, "101")
    correct(post, "arrived")
    assert not wired["A"].line("B").is_clear and not wired["B"].line("A").is_clear
    with refused("not-open"):
        wired.work("103")
    wired.declare(occupied="101", towards="B")
    wired.work(after="departed")
    post.act("danger-over", far)
    wired.works_on()


def test_a_detail_of_an_arrival_is_corrected_and_the_entry_says_that_it_is_no_more(wired):
    wired.work()
    correct(wired["B"], "arrived", detail_only=True)
    correct(wired["B"], "sign-on")
    assert ["A detail only" in row.words for row in wired["B"].rows("correct")] == [True, False]
    assert wired["B"].line("A").is_clear


def test_an_arrival_is_relied_on_until_the_next_train_has_come_through(wired):
    wired.work()
    first = wired["B"].rows("arrived")[0].n
    wired.work("102", until="departed")
    with refused("entry-relied-on"):
        wired["B"].act("correct", entry=first, text="It was 110")
    wired.work("102", after="departed")
    wired["B"].act("correct", entry=first, text="It was 110")


def test_the_end_of_a_train_on_paper_is_relied_on_like_any_other(wired):
    a, entries = wired["A"], []
    for event in ("cancelled", "arrived"):
        a.act("paper", "B", "707", event=event, towards="A")
        entries.append(a.rows("paper")[-1].n)
        with refused("entry-relied-on"):
            correct(a, "paper")
    a.act("correct", entry=entries[0], text="It was 708")


@pytest.mark.parametrize(
    "kind", ["arrived", "returned", "cancel", "ack", "danger-over", "account", "close-line"]
)
def test_every_entry_that_frees_a_line_is_relied_on_whatever_the_far_end_has_raised(kind):
    a, b = ends()
    b.act("danger")
    with refused("entry-relied-on"):
        asked(a, kind)
    assert asked(a, kind, line=None) == asked(b, kind) == []


@pytest.mark.parametrize(
    ("kinds", "when_clear", "when_engaged"),
    [
        (("suspend", "telephone", "restore"), ["line-unchanged"], ["line-unchanged"]),
        (("grant", "replace-pn", "departed"), [], ["line-unchanged"]),
        (("ask", "refuse", "ticket", "danger"), [], []),
    ],
)
def test_for_other_entries_of_a_line_he_affirms_that_the_line_is_as_shown(kinds, when_clear, when_engaged):
    clear, engaged, on_paper = ends()[0], ends("departed")[0], ends()[0]
    on_paper.act("paper", event="departed")
    for kind in kinds:
        assert asked(clear, kind) == when_clear
        assert asked(engaged, kind) == asked(on_paper, kind) == when_engaged
