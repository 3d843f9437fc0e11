"""Restarts: the state is rebuilt, and what was not received is sent again."""

import sqlite3

import pytest

from lineclear_node.register.store import FORMAT, StorageError
from lineclear_protocol.errors import InputError


def meddle(post, statement):
    post.stop()
    database = sqlite3.connect(post.folder.register_file)
    database.executescript(statement)
    database.close()


@pytest.mark.parametrize("damage", ["DELETE FROM snapshot", "UPDATE snapshot SET state = '{}'"])
def test_the_state_is_rebuilt_from_the_entries(wired, damage):
    wired.work("1")
    wired.work("2", until="deliver")
    wired["B"].act("danger", "A", reason="Cattle")
    before = wired["A"].state.copy()
    meddle(wired["A"], damage)
    wired["A"].start()
    assert wired["A"].state == before


def test_a_restart_gives_back_the_very_same_state(wired):
    wired["A"].act("danger", "B")
    wired["A"].act("danger-over", "B")
    wired.work(until="deliver")
    before = wired["A"].state.copy()
    wired["A"].stop()
    wired["A"].start()
    assert wired["A"].state == before


def test_a_damaged_register_is_named_and_not_used(wired):
    meddle(wired["A"], "DELETE FROM snapshot; DELETE FROM entry WHERE n = 5")
    with pytest.raises(StorageError, match="damaged at entry 5"):
        wired["A"].start()


def test_a_register_of_a_newer_format_is_refused(wired):
    meddle(wired["A"], f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match=f"has format {FORMAT + 1} and this lineclear reads {FORMAT}"):
        wired["A"].start()


def test_what_was_not_received_is_sent_again_after_a_restart_and_takes_effect_once(wired):
    wired.sever()
    for count in range(40):
        wired["A"].act("remark", "B", text=str(count))
    wired["A"].restart()
    wired.mend()
    assert [row.words.split()[-1] for row in wired["B"].rows("remark")] == [str(count) for count in range(40)]


def test_a_backlog_that_holds_a_danger_goes_at_once_when_the_link_is_back(wired):
    wired.sever()
    wired["A"].act("remark", "B", text="First")
    wired["A"].act("danger", "B")
    wired["A"].act("danger-over", "B")
    wired.run(60)
    wired.cut.clear()
    wired.steady_s += 8
    channel = wired["A"].station.channels["B"]
    channel.tick()
    wired.in_flight.reverse()
    for _ in range(len(wired.in_flight)):  # all before one receipt
        wired["B"].station.receive(wired.in_flight.popleft()[1])
    wired["B"].station.flush()
    wired.carry()
    assert channel.unreceipted == 0
