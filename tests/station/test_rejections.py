"""An authentic message that is unlawful closes the line. One that is only late is recorded."""

from lineclear_protocol.wire import messages
from lineclear_protocol.wire.entry import Address
from rigs.ledgers import CLOSED, FIRST_CLOSED, OPEN, ends
from spec.railway import body

REMARK = messages.Remark(kind="remark", text="Hello")


def test_an_authentic_message_that_cannot_be_read_closes_the_line_and_does_not_jam_the_channel(wired):
    post, first = wired["A"], wired["B"].state.neighbours["A"].sent + 1
    post.station.receive(wired["B"].forge("A", REMARK, body=b"\xc1"))
    assert (post.line("B").means, "bad-schema" in post.alarms()["rejected"]) == (None, True)
    post.station.receive(wired["B"].forge("A", REMARK, to=Address(station="A", series=1, seq=first + 1)))
    assert post.rows()[-1].words.endswith("Message: Hello")


def test_an_unlawful_message_uses_its_number_and_closes_its_line_at_both_ends():
    a, b = ends()
    rejection = a.hear(message := b.forge("grant"))
    assert (rejection.seq, rejection.reason, rejection.line) == (7, "no-such-enquiry", "main")
    assert (a.neighbour.received, a.neighbour.received_hash) == (7, message.hash)
    assert (a.means(), a.alarms) == (FIRST_CLOSED, ["rejected"])
    assert a.draft.made[-1].entry.body.outcome == "rejected"
    assert a.act("rejection", "station", seq=7, reason="no-such-enquiry", line="main") == "acted"
    assert (b.means(), b.alarms) == (FIRST_CLOSED, ["was-rejected"])


def test_what_names_no_known_line_closes_them_all():
    for what, reason in (("attend", "bad-schema"), (None, "bad-schema"), ("danger", "no-such-line")):
        a, b = ends()
        message = {
            "attend": b.forge_entry("B master", body("attend", up_to=0), 7),
            None: b.forge_entry("B master", body("attend", up_to=0), 7, body=b"\xc1"),
            "danger": b.forge("danger", line="siding"),
        }[what]
        assert (a.receive(message), a.means(), a.neighbour.calling_n) == (reason, CLOSED, a.state.n)
    a, b = ends()
    b.act("rejection", "station", seq=1, reason="no-such-line", line="siding")
    assert a.means() == CLOSED


def test_a_late_grant_is_only_recorded_whatever_its_number_and_a_late_withdrawal_sounds_the_alarm():
    a, b = ends("ask")
    false = b.pn().model_copy(update={"number": 33})
    closed = a.twin()
    closed.act("paper", event="cancelled")
    for end, period in ((a, (0, 0)), (closed, (1, 1))):
        for kind, more in (("grant", {"pn": false}), ("refuse", {}), ("withdraw", {})):
            late = b.forge(kind, period=period, train="999", **more)
            late = b.forge_entry("B master", late.body, end.neighbour.received + 1)
            assert (end.receive(late), end.line.state) == ("recorded", "asked")
            assert end.alarms == ["late-withdrawal"] * (kind == "withdraw")
    assert a.means() == OPEN
