"""The signed exports among the vectors of version 1: some authentic, and some with one fault each."""

from lineclear_keys import credentials
from lineclear_node.rules.checkpoint import MONTH_MS, pack_base
from lineclear_protocol.wire.frame import digest
from spec.railway import TRAIN, Book, body, issue, one_train, public, sheet, signer, station

DANGER = {"line": "main", "number": 1}


def pruned(version=1):
    """A's register with all but its last two entries destroyed, and the base that stands for them."""
    a, _ = one_train(version)
    base, through, latest_ms = pack_base(a.draft.ledger), a.state.n, a.draft.now_ms
    marks = {"through": through, "hash": a.state.hash, "latest_ms": latest_ms, "base": digest(base)}
    a.draft.now_ms += MONTH_MS
    a.write("master", "remark", "B", text="Nothing to report")
    a.write("master", "checkpoint", **marks)
    return a, base, a.wires[through:]


def troubled():
    """B hears an unreadable message, an early danger and a fork, and A is re-admitted with a new key."""
    a, b = Book("A", 1), Book("B", 1)
    rejection = b.hear(a.forge("A station", body("danger", **DANGER), 1, body=b"\xc1"))
    b.draft.add(signer("B station"), rejection, "A")
    for seq, forked in ((3, False), (1, True)):
        message = a.forge("A station", body("danger", **DANGER), seq)
        b.draft.receive_out_of_turn(signer("B station"), message, forked=forked)
    b.write("station", "credential", wire=issue(20, station("A", "second station", series=2)))
    b.write("master", "remark", "A", text="Counting from 1 again")
    b.hear(a.forge("A second station", body("danger", **DANGER), 1, series=2))
    return b


def authentic():
    a, b = one_train()
    yield "a train, at the end that sent it", a, 1, a.export([*a.wires, b.pulse()])
    yield "a train, at the end that received it", b, 1, b.export([*b.wires, a.pulse()])
    a, base, kept = pruned()
    yield "with a base", a, a.state.n - 1, a.export(kept, base)
    b = troubled()
    yield "a rejection, an early danger, a fork and a re-admission", b, 1, b.export(b.wires)


def faulty():
    """Each is sealed afresh where it can be, so that only the step named finds its fault."""
    a, b = Book("A", 1), Book("B", 1)
    wires, whole = a.wires, a.export(a.wires)
    remark, danger = body("remark", text="Hello"), body("danger", **DANGER)

    def then(by, what, seq=None, **changes):
        return a.export([*a.wires, a.forge(by, what, seq, **changes).wire])

    def heard(message):
        return then("A station", body("heard", outcome="acted", wire=message.wire))

    yield "not an export", "1", whole.replace(b"export", b"Export", 1)
    yield "an entry altered", "2.1", a.export([*wires[:-1], wires[-1].replace(b"sign-on", b"sign-in")])
    yield "a body that cannot be read", "2.1", then("A master", remark, 1, body=b"\xc1")
    yield "an entry removed", "2.2", a.export([wires[0], *wires[2:]])
    yield "an entry that follows another chain", "2.2", then("A master", remark, 1, prev=b.state.hash)
    stranger = body("credential", wire=issue(20, station("B"), by="A station"))
    yield "a credential that the Inspector did not sign", "2.3", then("A station", stranger)
    yield "signed by the neighbour's key", "2.4", then("B station", danger, 1)
    yield "a Station Master's act under the station key", "2.4", then("A station", remark, 1)
    yield "a message left out", "2.5", then("A master", remark, 2)
    yield "a heard message out of sequence", "2.6", heard(b.forge("B station", danger, 2))
    yield "a heard message that the hearer signed", "2.6", heard(b.forge("A station", danger, 1))
    given = {"far": "B", "line": "main", "event": "given", "train": TRAIN["train"], "direction": "up"}
    guessed = body("paper", at_ms=0, pn=sheet("A").proof(1).model_copy(update={"number": 26}), **given)
    yield "a PN that is not on the sheet", "2.7", then("A master", guessed)
    sender, receiver = one_train()
    grant = body("grant", daily=1, pn=sheet("B").proof(2).model_copy(update={"number": 33}), **TRAIN)
    message = receiver.forge("B master", grant, sender.state.neighbours["B"].received + 1)
    last = sender.forge("A station", body("heard", outcome="acted", wire=message.wire))
    yield "a heard grant whose PN is not on the sheet", "2.7", sender.export([*sender.wires, last.wire])
    yield "a neighbour's pulse that the station signed", "4", a.export([*wires, b.pulse(by="A station")])
    yield "sealed by the neighbour", "5", a.export(wires, by="B station")
    yield "the last entry cut out under the seal", "5", whole.replace(wires[-1], b"")
    yield "bytes after the seal", "5", whole + b"\n"
    revocation = credentials.Revocation(station="A", key=public("A master"), reason="Lost")
    a.write("station", "credential", wire=issue(20, revocation))
    yield "signed by a revoked key", "2.4", then("A master", remark, 1)
    a.write("second station", "credential", wire=issue(21, station("A", "second station")))
    printed = body("printed", far="B", train=TRAIN["train"], serial="A-DOWN-1-00001")
    yield "signed by a station key that has been replaced", "2.4", then("A station", printed)
    a, base, kept = pruned()
    false = base.replace(b"Amrai".hex().encode(), b"Amraj".hex().encode())
    yield "with a base that holds an altered credential", "1", a.export(kept, false)
    yield "with a base that no checkpoint vouches for", "3", a.export(kept, base + b" ")


def exports():
    return listed(authentic(), faulty())


def listed(good, bad):
    return [
        {"name": name, "station": book.code, "first": first, "last": book.state.n, "file": file}
        for name, book, first, file in good
    ] + [{"name": name, "fault": step, "file": file} for name, step, file in bad]
