"""Eight accidents, each as an analogue in this product's terms. Only Mukerian was on paper Line Clear."""

import itertools

import pytest

from lineclear_protocol.errors import Refusal
from lineclear_protocol.wire import messages
from lineclear_protocol.wire.frame import SIGNATURE_BYTES
from rigs.wired import NIGHT, refused


def unsent(wired, code, *act, **fields):
    """The act's message, signed and recorded but not yet carried."""
    wired.cut |= set(itertools.permutations(wired.posts, 2))
    wire = wired[code].act(*act, **fields).made[-1].entry.wire
    wired.cut.clear()
    return wire


def gets_ticket(post, far, train):
    try:
        post.act("ticket", far, train)
    except Refusal:
        return False
    return True


def test_mukerian_2004_one_grant_heard_by_both_ends_makes_one_ticket(wired):
    down = unsent(wired, "A", "ask", "B", "2475", train_class="express")
    up = unsent(wired, "B", "ask", "A", "1JMP")
    wired["B"].station.receive(down)
    wired["A"].station.receive(up)
    grant = unsent(wired, "B", "grant", "A", "2475")
    for post in wired:
        post.station.receive(grant)
    assert gets_ticket(wired["A"], "B", "2475")
    assert not gets_ticket(wired["B"], "A", "1JMP")
    assert not gets_ticket(wired["B"], "A", "2475")


@pytest.mark.parametrize("order", ["A", "B", "AB", "BA"])
def test_warngau_1975_an_offer_is_never_an_acceptance(wired, order):
    offers = {"B": unsent(wired, "A", "ask", "B", "3591"), "A": unsent(wired, "B", "ask", "A", "3594")}
    for hearer in order:
        wired[hearer].station.receive(offers[hearer])
        assert not gets_ticket(wired["A"], "B", "3591")
        assert not gets_ticket(wired["B"], "A", "3594")
    wired.run(10)
    wired["A"].act("grant", "B", "3594")
    assert not gets_ticket(wired["A"], "B", "3591")
    assert not gets_ticket(wired["B"], "A", "3591")
    assert gets_ticket(wired["B"], "A", "3594")


def test_thorpe_1874_an_unsigned_order_is_nothing_and_a_countermand_frees_nothing(wired):
    wired.work("Mail", until="ask")
    order = unsent(wired, "B", "grant", "A", "Mail")
    wired["A"].station.receive(order[:-SIGNATURE_BYTES] + bytes(SIGNATURE_BYTES))
    assert not gets_ticket(wired["A"], "B", "Mail")

    wired["A"].station.receive(order)
    wired.work("Mail", after="grant", until="deliver")
    unsent(wired, "B", "withdraw", "A", "Mail", reason="The express is here")
    with refused("line-withdrawing"):
        wired["B"].act("ask", "A", "Express")
    wired["A"].act("departed", "B", "Mail")
    with refused("line-coming"):
        wired["B"].act("ask", "A", "Express")


def test_radstock_1876_no_train_goes_on_silence_or_on_a_third_stations_word(wire):
    wired = wire("ABC").open()
    wired.work("Relief", "BA", until="ask")
    wired.work("Special", "BC", until="ask")
    granted = wired["C"].act("grant", "B", "Special").made[-1].entry.body
    in_the_name_of_a = messages.Grant(**dict(granted) | {"train": "Relief", "direction": "up"})
    wired["B"].station.receive(wired["A"].forge("B", in_the_name_of_a, wired["C"].executor.session.signer))
    wired.run(3600)
    assert not gets_ticket(wired["B"], "A", "Relief")

    wired["B"].act("danger", "A", "Relief", position="Gone without a ticket")
    assert "WITHOUT AUTHORITY" in wired["A"].alarms()["without-authority"]
    with refused("train-without-authority"):
        wired["A"].act("suspend", "B", reason="Reopening", last="100", clear=True)
    wired["B"].act("danger-over", "A")
    with refused("not-open"):
        wired["A"].act("ask", "B", "Excursion")


def test_winsford_1948_a_train_stopped_in_the_section_is_not_cleared_by_time_or_by_another_name(wire):
    wired = wire(minutes=10).open()
    wired.work("Passenger", until="departed")
    with refused("line-coming"):
        wired["B"].act("arrived", "A", "Goods", proof="tail-lamp")
    with refused("not-affirmed") as caught:
        wired["B"].act(
            "arrived", "A", "Passenger", proof="tail-lamp", yes=False, affirm=["complete", "conditions"]
        )
    assert "under half the running time" in str(caught.value)
    wired.run(21 * 60)
    assert "overdue" in wired["B"].alarms()
    with refused("line-sent"):
        wired["A"].act("ask", "B", "Postal")


def test_shigaraki_1991_one_end_alone_cannot_declare_a_failure(wire):
    wired = wire().sign_on()
    wired["A"].act("suspend", "B", reason="The signal will not clear", last="100", clear=True)
    wired.run(3600)
    for act in ("ask", "ticket"):
        with refused("not-open"):
            wired["A"].act(act, "B", "534D")


def test_bad_aibling_2016_nobody_overrides_the_block_and_danger_shows_whether_it_arrived(wired):
    wired.work("79506", "BA", until="departed")
    wired["A"].act("take-over", name=NIGHT, reason="To be rid of the train")
    wired["A"].act("correct", entry=wired["A"].rows("grant")[0].n, text="Never given")
    declared = {"reason": "Override", "last": "100", "clear": True}
    for act, fields in (
        ("suspend", declared),
        ("telephone", declared),
        ("restore", {}),
        ("ask", {"train": "79505"}),
    ):
        with refused("line-coming"):
            wired["A"].act(act, "B", **fields)

    unsent(wired, "A", "danger", "B", yes=False)
    assert wired["A"].section("B").receipted < wired["A"].section("B").sent
    wired.run(5)
    assert wired["A"].section("B").receipted == wired["A"].section("B").sent
    assert wired["B"].line("A").far_danger


def test_rangapani_2024_a_following_train_waits_and_its_ticket_bears_the_form_and_the_speed(wire):
    wired = wire(double=True).open()
    wired.work("13174", until="departed")
    with refused("line-sent"):
        wired.work("Goods", until="ask")
    wired.work("13174", after="departed")
    wired.work("Goods", until="grant")
    wired["A"].act("ticket", "B", "Goods", signals=[{"type": "starter", "number": "S3"}])
    words = wired["A"].rows("ticket")[-1].words
    assert "T/D 1425" in words
    assert "15 km/h" in words
