"""Which entry a replay blames, and in what words."""

import pytest

from lineclear_node.rules import applying, checkpoint
from lineclear_node.rules.replay import Broken, Replay
from lineclear_protocol.errors import NotAuthentic
from lineclear_protocol.wire.frame import digest
from spec.railway import ISSUED, Book, body, public

INSPECTOR = public("inspector")


def broken(wires, base=None, **options):
    replay = Replay(INSPECTOR, base)
    with pytest.raises(Broken) as caught:
        for wire in wires:
            replay.take(wire, **options)
        replay.finish()
    return caught.value


def failing(error):
    def verify(_):
        raise error

    return verify


def pruned(**changes):
    """The base after entry 7, and the checkpoint that follows it."""
    book = Book("A")
    base = checkpoint.pack_base(book.draft.ledger)
    named = {"through": 7, "hash": book.state.hash, "base": digest(base)} | changes
    return base, book.write("master", "checkpoint", latest_ms=1, **named).wire


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        ("bad-signature", "has been altered"),
        ("chain-broken", "does not follow"),
        ("unknown-signer", "did not sign"),
        ("unknown-version", "upgrade"),
        ("wrong-register", "another station"),
        ("not-admitted", "begins a series"),
        ("wrong-signer", "signed by a key"),
        ("out-of-sequence", "left out or repeated"),
        ("cut-short", "(cut-short)"),
    ],
)
def test_each_fault_is_put_in_words(reason, words):
    fault = broken([b""], verify=failing(NotAuthentic(reason)))
    assert (fault.n, fault.code) == (1, "altered") and words in str(fault)
    assert fault.args == (str(fault),)


def test_the_first_entry_that_cannot_be_believed_is_named():
    wires = Book("A").wires
    assert broken([*wires[:3], wires[4]]).n == 4
    assert broken([b""], pruned()[0]).n == 8


def test_a_series_that_the_inspector_has_not_given_fails_at_its_first_entry():
    book = Book("A")
    book.state = applying.blank("A", 2, INSPECTOR).state
    first = book.forge("A station", body("credential", wire=ISSUED["A station"]), series=2)
    fault = broken([first.wire])
    assert fault.n == 1 and "begins a series" in str(fault)


def test_a_base_is_believed_only_with_the_checkpoint_that_names_it():
    base, wire = pruned()
    replay = Replay(INSPECTOR, base)
    replay.take(wire)
    replay.finish()
    assert (replay.base_n, replay.checkpoint.through) == (7, 7)
    fault = broken([pruned(through=6)[1]], base)
    assert (fault.n, fault.code) == (8, "no-checkpoint")


@pytest.mark.parametrize("error", [KeyError, ValueError, TypeError])
def test_an_error_in_the_rules_is_blamed_on_the_register_only_if_it_began_from_a_base(error):
    assert broken([b""], pruned()[0], verify=failing(error)).code == "altered"
    with pytest.raises(error):
        Replay(INSPECTOR, None).take(b"", failing(error))
