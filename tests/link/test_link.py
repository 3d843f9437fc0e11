import asyncio
import os
import signal
import time

from lineclear_node.link import inbox
from lineclear_protocol.wire.frame import MAX_MESSAGE_BYTES
from link.rig import on_loop, until


@on_loop
async def test_messages_of_every_size_make_the_round_trip_in_order(railway, broker):
    wires = [b"", bytes(range(256)), b"x" * MAX_MESSAGE_BYTES, *(b"%d" % n for n in range(2000))]
    async with railway.station("A", broker.port) as a, railway.station("10-X", broker.port) as far:
        far.handle = far.link.publish
        assert all(a.link.publish("10-X", wire) for wire in wires)
        await until(lambda: len(a.heard) == len(wires))
        assert a.heard == [("10-X", wire) for wire in wires]
        assert {type(wire) for _, wire in a.heard} == {bytes}
        assert (a.connects, a.drops, a.link.status()[0].error) == (1, {}, None)
    assert a.connected() == [False]
    assert not a.link.publish("10-X", b"after the stop")


@on_loop
async def test_oversize_and_strangers_are_dropped_by_name(railway, broker):
    async with (
        railway.station("A", broker.port) as a,
        railway.station("B", broker.port, neighbours=("C",)) as b,
        railway.plain_client("C", broker.port) as c,
    ):
        assert not a.link.publish("B", bytes(MAX_MESSAGE_BYTES + 1))
        assert not a.link.publish("B/#", b"not a code")
        assert a.link.publish("B", b"from a stranger")
        c.publish("lineclear/B/C", bytes(MAX_MESSAGE_BYTES + 1))
        c.publish("lineclear/B/C", b"fits")
        await until(lambda: b.heard and b.drops.total() == 2)
        assert b.heard == [("C", b"fits")]
        assert b.drops == {"oversize": 1, "unknown-sender": 1}
        c.publish("lineclear/B/C", bytes(40_000))
        await until(lambda: not c.is_connected())
        assert (b.connects, b.drops.total()) == (1, 2)


@on_loop
async def test_a_failing_callback_does_not_end_the_link(railway, broker):
    async with (
        railway.station("A", broker.port) as a,
        railway.station("B", broker.port, handle=lambda *_: 1 / 0) as b,
    ):
        await a.tell(b, b"one")
        await a.tell(b, b"two")
        assert b.connects == 1


@on_loop
async def test_it_reconnects_after_the_broker_is_killed_and_queues_nothing(railway, mosquitto):
    with railway.broker(mosquitto) as broker:
        async with railway.station("A", broker.port) as a, railway.station("B", broker.port) as b:
            os.kill(broker.pid, signal.SIGKILL)
            await until(lambda: "no broker is listening" in (a.link.status()[0].error or ""))
            assert not a.link.publish("B", b"while it was down")
            await until(lambda: not broker.running)
            broker.start()
            await a.tell(b, b"back")
            assert set(b.heard) == {("A", b"back")}
            assert (a.connects, b.connects) == (2, 2)


@on_loop
async def test_one_of_two_brokers_dies(railway, broker):
    with railway.broker() as other:
        ports = (other.port, broker.port)
        async with railway.station("A", *ports) as a, railway.station("B", *ports) as b:
            a.link.publish("B", b"both")
            await until(lambda: len(b.heard) == 2)
            os.kill(other.pid, signal.SIGKILL)
            assert all(a.link.publish("B", b"%d" % n) for n in range(50))
            await until(lambda: len(b.heard) == 52 and a.connected() == [False, True])
            assert [wire for _, wire in b.heard[2:]] == [b"%d" % n for n in range(50)]


@on_loop
async def test_a_frozen_broker_gets_a_bounded_backlog_that_arrives_whole(railway, broker):
    async with railway.station("A", broker.port) as a, railway.station("B", broker.port) as b:
        wire = os.urandom(MAX_MESSAGE_BYTES)
        os.kill(broker.pid, signal.SIGSTOP)
        try:
            taken = sum(a.link.publish("B", wire) for _ in range(5000))
        finally:
            os.kill(broker.pid, signal.SIGCONT)
        assert 0 < taken < 1000  # the link's own backlog and the kernel's buffers
        await a.tell(b, b"thawed")
        assert set(b.heard) == {("A", wire), ("A", b"thawed")}
        assert a.connects == 1


@on_loop
async def test_a_flood_does_not_keep_another_neighbour_out(railway, broker):
    flood = 3 * inbox.QUEUE_MESSAGES
    async with (
        railway.station("A", broker.port) as a,
        railway.station("B", broker.port, handle=lambda *_: time.sleep(0.002)) as b,
        railway.station("C", broker.port) as c,
    ):
        for number in range(flood):
            a.link.publish("B", b"rubbish")
            if number % 100 == 0:
                await asyncio.sleep(0)
        await until(lambda: b.drops["flood"])
        c.link.publish("B", b"danger")
        await until(lambda: ("C", b"danger") in b.heard)
        assert len(b.heard) < inbox.QUEUE_MESSAGES / 2  # it passed a full queue of rubbish


@on_loop
async def test_two_stations_with_one_identity_are_seen_to_flap(railway, broker):
    async with railway.station("C", broker.port) as first:
        assert not first.link.status()[0].flapping
        async with railway.station("C", broker.port, wait=False) as second:
            await until(lambda: first.link.status()[0].flapping or second.link.status()[0].flapping)
