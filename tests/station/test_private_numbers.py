"""Private Numbers, given and received (BWM 3.22)."""

import pytest

from lineclear_node.rules import private_numbers
from lineclear_protocol.wire import messages
from rigs.ledgers import ends, revocation, spare_sheet, work
from rigs.wired import refused


def with_sheet(wire, numbers, codes="AB"):
    """B gives up its two sheets, and goes on with one whose numbers the test knows."""
    wired = wire(codes).open()
    for lost in (1, 2):
        wired["B"].act("sheet-lost", sheet=lost, reason="Mislaid")
    inspector = wired.inspector()
    inspector.issue_sheet("B", 3, numbers)
    inspector.deliver()
    wired.run(2)
    return wired


def given(post):
    return [
        (row.train, row.pn) for row in post.rows() if row.kind in ("grant", "replace-pn") and row.by == "B"
    ]


def proof(post, position, sheet=3):
    directory = post.station.ledger.directory
    return post.executor.session.sheet(directory, directory.sheet(post.code, sheet)).proof(position)


def forged_grant(wired, pn, signer=None):
    movement = wired["A"].state.neighbours["B"].lines["single"].line.movement
    subject = {name: getattr(movement, name) for name in ("period", "direction", "enquiry", "train")}
    return wired["B"].forge(
        "A", messages.Grant(kind="grant", line="single", daily=1, pn=pn, **subject), signer
    )


def assert_rejected(wired, wire, reason):
    wired.cut.add(("A", "B"))
    wired["A"].station.receive(wire)
    post = wired["A"]
    assert (post.line("B").state, post.line("B").means) == ("asked", None)
    assert reason in post.alarms()["rejected"]
    assert post.rows()[-1].kind == "rejection"
    with refused("not-open"):
        post.act("ticket", "B", post.line("B").train.train)


def test_numbers_go_in_sheet_order_and_that_of_a_cancelled_train_is_not_given_again(wire):
    wired = with_sheet(wire, [25, 32, 29])
    wired.work("1")
    wired.work("2", until="grant")
    wired["A"].act("cancel", "B", "2", reason="Train cancelled")
    wired["B"].act("ack", "A", "2")
    wired["B"].restart()
    wired.work("2")
    assert given(wired["B"]) == given(wired["A"]) == [("1", 25), ("2", 32), ("2", 29)]
    assert "Private Number 25, two five." in wired["A"].rows("grant")[0].words


def test_a_number_that_is_the_same_as_the_last_is_passed_over_with_the_remark(wire):
    wired = with_sheet(wire, [25, 25, 25, 32])
    wired.work("1")
    wired.work("2")
    assert given(wired["A"]) == [("1", 25), ("2", 32)]
    skipped = wired["B"].rows("pn-skipped")
    assert [(row.signer, "same as last PN" in row.words) for row in skipped] == [("Day Master", True)] * 2


def test_no_neighbour_gets_the_same_number_twice_running_from_a_shared_sheet(wire):
    wired = with_sheet(wire, [25, 32, 25, 41], "ABC")
    wired.work("1", "AB")
    wired.work("2", "CB")
    wired.work("3", "AB")
    assert given(wired["A"]) == [("1", 25), ("3", 41)]


def test_the_spare_sheet_follows_by_itself_and_with_none_left_no_grant_is_given(wire):
    wired = wire(sheet_size=1).open()
    assert "Private Numbers left: 2" in wired["B"].alarms()["low-sheet"]
    wired.work("1")
    assert [sheet.number for sheet in wired["B"].status().sheets] == [2]
    wired["B"].act("sheet-lost", sheet=2, reason="Mislaid")
    with refused("no-sheet"):
        wired.work("2")
    wired["B"].act("refuse", "A", "2", reason="No Private Number")


def test_the_forgery_itself_is_sound(wire):
    wired = with_sheet(wire, [25, 32])
    wired.work(until="ask")
    wired["A"].station.receive(forged_grant(wired, proof(wired["B"], 1)))
    assert wired["A"].line("B").state == "holding"


@pytest.mark.parametrize(
    "guess", [{"number": 26}, {"salt": bytes(16)}, {"position": 2}, {"sheet": 4}, {"path": ()}]
)
def test_a_guessed_number_is_rejected(wire, guess):
    wired = with_sheet(wire, [25, 32])
    wired.work(until="ask")
    guessed = proof(wired["B"], 1).model_copy(update=guess)
    assert_rejected(wired, forged_grant(wired, guessed), "pn-not-genuine")


@pytest.mark.parametrize("position", [1, 2])
def test_a_used_number_is_rejected(wire, position):
    wired = with_sheet(wire, [25, 32, 29])
    wired.work("1")
    wired.work("2")
    wired.work("3", until="ask")
    assert_rejected(wired, forged_grant(wired, proof(wired["B"], position)), "pn-reused")


@pytest.mark.parametrize("post", ["A", "C"])
def test_a_number_from_another_post_is_rejected(wire, post):
    wired = wire("ABC").open()
    wired.work(until="ask")
    assert_rejected(wired, forged_grant(wired, proof(wired[post], 1, sheet=1)), "pn-not-genuine")


def test_the_receiver_rejects_the_same_number_twice_running(wire):
    wired = with_sheet(wire, [25, 25])
    wired.work("1")
    wired.work("2", until="ask")
    assert_rejected(wired, forged_grant(wired, proof(wired["B"], 2)), "pn-same-as-last")


def test_a_genuine_number_under_the_station_key_is_rejected(wire):
    wired = with_sheet(wire, [25])
    wired.work(until="ask")
    wire = forged_grant(wired, proof(wired["B"], 1), wired["B"].station.signer())
    assert_rejected(wired, wire, "needs-station-master")


def test_a_number_that_repeats_one_received_on_paper_is_cancelled_and_the_next_is_given(wire):
    wired = with_sheet(wire, [25, 32])
    wired["A"].act("paper", "B", "99", event="received", towards="B", pn=25)
    wired["A"].act("paper", "B", "99", event="arrived", towards="B")
    wired.declare(last="99")
    wired.work(until="grant")
    assert "pn-repeated" in wired["A"].alarms()
    with refused("pn-repeated"):
        wired.work(after="grant")
    wired["B"].act("replace-pn", "A", "101")
    wired.work(after="grant")
    assert wired["A"].rows("ticket")[0].pn == 32
    assert wired.audit().clean


def test_the_folder_and_the_status_do_not_give_away_unused_numbers(wire):
    numbers = [25, 32, 29, 37, 23, 12, 31, 10]
    wired = with_sheet(wire, numbers)
    files = [path for path in wired["B"].folder.path.rglob("*") if path.is_file()]
    assert not any(bytes(numbers) in path.read_bytes() for path in files)
    assert wired["B"].status().sheets[0].model_dump() == {"number": 3, "size": 8, "left": 8}


def test_a_number_that_repeats_one_received_on_paper_gives_no_ticket_until_it_is_replaced():
    a, b = ends()
    for alarms in ([], ["paper-pn-repeated"]):
        a.act("paper", event="received", line="loop", pn_received=25)
        assert a.alarms == alarms
    work(a, b, "grant")
    with refused("pn-repeated"):
        a.act("ticket")
    a.twin().unsent("cancel")
    b.act("replace-pn")
    work(a, b, after="grant")
    assert a.neighbour.pn_received == 32


def test_numbers_are_scored_out_in_order_and_passed_over_only_if_they_repeat():
    a, b = ends("ask")
    with refused("pn-out-of-order"):
        b.act("grant", pn=b.pn(2))
    with refused("pn-out-of-order"):
        b.act("grant", pn=a.pn(1))
    with refused("pn-skipped"):
        b.act("pn-skipped")
    b.unsent("grant")
    b.unsent("replace-pn")
    with refused("pn-repeats"):
        b.act("replace-pn")
    b.act("pn-skipped")
    b.unsent("replace-pn")
    b.unsent("replace-pn")
    with refused("no-sheet"):
        b.act("replace-pn", pn=b.pn(1))


def test_the_last_number_is_the_last_issued_or_the_last_given_to_that_neighbour():
    def last(end):
        return [number for number in (25, 32, 91) if private_numbers.same_as_last(end.ledger, "A", number)]

    a, b = ends()
    work(a, b, "departed")
    b.act("paper", event="given", line="loop", pn=b.pn())
    b.act("pn-skipped")
    b.act("t1410")
    assert last(b) == [25, 32, 91]
    _, b = ends("ask")
    b.act("paper", event="given", line="loop", pn=b.pn())
    b.unsent("grant")
    assert last(b) == [32]


def test_the_spare_sheet_follows_a_lost_or_cancelled_one():
    _, b = ends("grant")
    b.take_in(spare_sheet("B").subject)
    assert [(sheet.number, position) for sheet, position in private_numbers.unused(b.ledger)] == [
        (1, 2),
        (2, 1),
    ]
    with refused("wrong-sheet"):
        b.act("sheet-lost", sheet=2, reason="Lost")
    cancelled = b.twin()
    cancelled.take_in(revocation("B", sheet=1), serial=21)
    b.act("sheet-lost", sheet=1, reason="Lost")
    for end in (b, cancelled):
        with refused("pn-out-of-order"):
            end.act("replace-pn", pn=end.pn(2))
        end.unsent("replace-pn", pn=spare_sheet("B").proof(1))
        assert end.state.pn_place == (2, 1)


def test_a_later_sheet_is_fresh_unless_it_is_cancelled():
    a, b = ends("arrived")
    work(a, b, "ask")
    a.take_in(spare_sheet("B").subject)
    cancelled = a.twin()
    cancelled.take_in(revocation("B", sheet=2), serial=21)
    grant = b.forge("grant", pn=spare_sheet("B").proof(1))
    assert (a.receive(grant), cancelled.receive(grant)) == ("acted", "pn-sheet-cancelled")
    assert a.receive(b.forge("replace-pn", pn=b.pn(4))) == "pn-reused"
