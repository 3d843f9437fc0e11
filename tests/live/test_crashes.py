"""Daemons killed, and the broker stopped, under a train."""

import pytest

from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import wait_until
from lineclear_node.client import Declined
from rigs.live import audit_of

STEPS = [
    ("A", "ask", {}),
    ("B", "grant", {}),
    ("A", "ticket", {}),
    ("A", "deliver", {"to": "Loco Pilot"}),
    ("A", "departed", {}),
    ("B", "arrived", {"proof": "tail-lamp"}),
]
FAR = {"A": "B", "B": "A"}


def line(running, code):
    return running.client(code).status()["sections"][0]["lines"][0]


def test_both_daemons_are_killed_at_every_step_and_the_train_completes(opened):
    crew = Crew(opened.client)
    for code, act, fields in STEPS:
        assert crew.act(code, act, far=FAR[code], train="101", wait_s=60, **fields)["received"]
        before = {code: line(opened, code) | {"spoken": []} for code in FAR}
        for code in FAR:
            opened.kill(code)
        opened.start(*FAR)
        opened.wait_for_links(FAR)
        for code in FAR:
            crew.sign_on(code)
        assert {code: line(opened, code) for code in FAR} == before
    assert line(opened, "A")["is_clear"]
    assert audit_of(opened).clean


def test_a_message_that_was_never_received_outlives_its_senders_death(opened):
    opened.kill("B")
    assert opened.client("A").act("ask", far="B", train="101", wait_s=0)["received"] is False
    opened.kill("A")
    opened.start(*FAR)
    wait_until(lambda: line(opened, "B")["state"] == "called", "the enquiry to arrive")
    assert [row["kind"] for row in opened.client("B").register(train="101")] == ["ask"]


def test_trains_go_on_by_telephone_while_the_broker_is_stopped(opened):
    crew = Crew(opened.client)

    def act(post, name, train=None, **fields):
        return crew.act(post, name, far=FAR[post], train=train, **fields)

    def read_out(code, done, **said):
        """The far end enters each code that this one's desk has shown, and shows its own in turn."""
        for spoken in done["spoken"]:
            read_out(FAR[code], act(FAR[code], "hear", code=spoken["code"], **said))

    def with_echo(name, train, **fields):
        with pytest.raises(Declined) as needed:
            act("B", name, train, **fields)
        answer = act("A", "echo", train, challenge=needed.value.problem["challenge"])
        act("B", name, train, code=answer["spoken"][0]["code"], **fields)

    for code, name, fields in STEPS[:-1]:
        act(code, name, "101", wait_s=60, **fields)
    opened.broker.stop()
    wait_until(
        lambda: all(opened.client(c).status()["sections"][0]["link"] == "down" for c in FAR), "silence"
    )

    read_out("B", act("B", "arrived", "101", proof="tail-lamp"))
    declared = {"reason": "Link dead", "last": "101", "clear": True}
    act("B", "telephone", **declared)
    read_out("A", act("A", "telephone", **declared))
    read_out("B", act("B", "ask", "202"), train="202")
    granted = act("A", "grant", "202")
    read_out("A", granted, pn=granted["entries"][-1]["pn"])
    with_echo("ticket", "202")
    with_echo("deliver", "202", to="Loco Pilot")
    read_out("B", act("B", "departed", "202"))
    read_out("A", act("A", "arrived", "202", proof="tail-lamp"))
    assert [line(opened, code)["is_clear"] for code in FAR] == [True, True]

    opened.broker.start()
    opened.wait_for_links(FAR)
    for code in FAR:
        act(code, "suspend", reason="Link is back", last="202", clear=True)
    wait_until(
        lambda: [line(opened, code)["means"] for code in FAR] == ["link", "link"], "the line to reopen"
    )
    for code, name, fields in STEPS:
        act(code, name, "303", wait_s=60, **fields)
    assert [train["train"] for train in line(opened, "A")["last_trains"]] == ["303", "202", "101"]
    assert audit_of(opened).clean
