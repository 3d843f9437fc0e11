import pytest

from lineclear_protocol.wire.sequence import Place, place

HELD = {2: b"second", 3: b"third"}  # the first has been pruned


@pytest.mark.parametrize(
    ("seq", "content", "expected"),
    [
        (4, b"new", Place.NEXT),
        (5, b"new", Place.EARLY),
        (3, b"third", Place.REPEAT),
        (2, b"second", Place.REPEAT),
        (1, b"any", Place.REPEAT),
        (3, b"other", Place.FORK),
        (2, b"third", Place.FORK),
    ],
)
def test_a_message_has_one_place(seq, content, expected):
    assert place(seq, content, 3, HELD.get) is expected
