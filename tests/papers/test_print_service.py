"""What the daemon records about a printing, and what it does when one goes wrong."""

import asyncio
import os
import sys

import pytest

from lineclear_node.register.store import StorageError
from lineclear_node.ui.papers import jobs, print_service, worker
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire import records
from papers.paper_rig import Pdf, needs_poppler
from rigs.wired import refused

TICKET = jobs.Ticket(far="B", train="101")


@pytest.fixture
def post(wired):
    wired.work(until="ticket")
    return wired["A"]


@pytest.fixture
def meanwhile(monkeypatch):
    """Papers are made in this process. Each event in the list happens while one of them is being made."""
    events = []

    async def in_process(order):
        made = worker.make(order)
        await asyncio.sleep(0)
        if events:
            events.pop(0)()
        return made

    monkeypatch.setattr(print_service, "_in_worker", in_process)
    return events


def run(post, *wanted):
    async def together():
        one = print_service.PrintService()
        return await asyncio.gather(*(one.print(post.station, each) for each in wanted))

    return asyncio.run(together())


@needs_poppler
def test_of_two_printings_at_once_one_is_the_original_and_the_other_is_marked(post, meanwhile):
    original, reprint = (Pdf(pdf, label.issue) for label, pdf in run(post, TICKET, TICKET))
    assert (original.issue.printing, reprint.issue.printing) == ("original", "reprint")
    assert "REPRINT" not in original.text
    assert all("REPRINT 1" in page and "A-DOWN-1-00001" in page for page in reprint.pages)
    assert [row.serial for row in post.rows("printed")] == ["A-DOWN-1-00001"] * 2
    assert post.wired.audit().clean


def test_a_restart_does_not_bring_the_original_back(post, meanwhile):
    run(post, TICKET)
    post.restart(sign_on=None)
    post.wired.run(5)
    assert run(post, TICKET)[0][0].issue.printing == "reprint"


def test_a_withdrawal_while_the_type_is_being_set_stops_the_authority(post, meanwhile):
    meanwhile.append(lambda: post.wired["B"].act("withdraw", "A", "101", reason="Cattle"))
    assert run(post, TICKET)[0][0].issue.standing == "withdrawn"
    assert post.rows("printed") == []


def test_a_section_that_never_rests_is_not_waited_for(post, meanwhile):
    meanwhile += [lambda: post.wired["B"].act("remark", "A", text="More")] * 4
    with refused("not-printed"):
        run(post, TICKET)
    assert post.rows("printed") == []


def test_a_barred_station_writes_nothing(post, meanwhile):
    draft = post.station.draft()
    draft.add(post.station.signer(), records.Barred(kind="barred", evidence=b""))
    post.station.commit(draft)
    before = post.state.n
    assert run(post, TICKET)[0][0].issue.standing == "barred"
    assert post.state.n == before


def test_no_ticket_is_given_if_its_printing_cannot_be_recorded(post, meanwhile):
    meanwhile.append(lambda: post.register._db.execute("PRAGMA query_only = ON"))
    with pytest.raises(StorageError):
        run(post, TICKET)


def test_a_worker_that_fails_does_not_use_up_the_original(post, monkeypatch):
    for broken in ((sys.executable, "-c", "raise SystemExit(9)"), ("/nowhere/python",)):
        with monkeypatch.context() as patch, refused("not-printed"):
            patch.setattr(print_service, "_WORKER", broken)
            run(post, TICKET)
    assert run(post, TICKET)[0][0].issue.printing == "original"


def test_a_worker_that_hangs_is_ended(post, monkeypatch):
    started, start = [], asyncio.create_subprocess_exec

    async def noting(*command, **options):
        started.append(await start(*command, **options))
        return started[-1]

    monkeypatch.setattr(asyncio, "create_subprocess_exec", noting)
    monkeypatch.setattr(print_service, "_WORKER", ("sleep", "100"))
    monkeypatch.setattr(print_service, "TIMEOUT_S", 1.0)
    with refused("not-printed") as caught:
        run(post, TICKET)
    assert "took more than" in str(caught.value)
    with pytest.raises(ProcessLookupError):
        os.kill(started[0].pid, 0)
    assert post.rows("printed") == []


def test_a_stranger_is_named_as_one(post):
    with pytest.raises(InputError, match="Z is not a neighbour of A"):
        run(post, jobs.Day(far="Z"))
