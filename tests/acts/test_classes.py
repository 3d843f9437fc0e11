"""A tower wagon and its like are sent under the class that they rank with, and are called what they are."""

import pytest

from lineclear_node.acts import ACTS
from lineclear_protocol.errors import InputError
from rigs.by_voice import open_by_telephone, tell


def asked(wired, train="7", **fields):
    body = wired["A"].act("ask", "B", train, **fields).made[-1].entry.body
    return body.train_class, body.description


@pytest.mark.parametrize(
    ("fields", "sent"),
    [
        ({"train_class": "Tower Wagon"}, ("light-engine", "Tower wagon")),
        ({"train_class": "tower-wagon", "description": "RU 8812"}, ("light-engine", "Tower wagon RU 8812")),
        ({"train_class": "tower-wagon", "description": "tower car 3"}, ("light-engine", "tower car 3")),
        ({"train_class": "inspection-car"}, ("light-engine", "Inspection car")),
        ({"train_class": "motor-trolley"}, ("light-engine", "Motor trolley")),
        ({"train_class": "ECS"}, ("goods", "Empty rake")),
        ({"train_class": "track-machine"}, ("material", "Track machine")),
        ({"train_class": "relief", "description": "Tower wagon"}, ("relief", "Tower wagon")),
        ({"train": "BOXN/E"}, ("passenger", None)),
        ({"train": "Tower wagon 8812"}, ("light-engine", "Tower wagon")),
        ({"description": "Track machine"}, ("material", "Track machine")),
        ({"description": "Twin City Passenger"}, ("passenger", "Twin City Passenger")),
    ],
)
def test_what_is_sent(wired, fields, sent):
    assert asked(wired, **fields) == sent


def test_the_far_end_is_told_what_it_is(wired):
    asked(wired, train_class="tower-wagon")
    assert "7 Down, Tower wagon, ranking as light engine" in wired["B"].rows("ask")[0].words


def test_a_description_leaves_room_for_the_vehicle(wired):
    with pytest.raises(InputError, match="at most 52 characters"):
        asked(wired, train_class="tower-wagon", description="x" * 53)
    assert len(asked(wired, train_class="tower-wagon", description="x" * 52)[1]) == 64


def test_its_rank_is_heard_by_telephone(wired):
    asked(open_by_telephone(wired), train_class="track-machine")
    tell(wired, "AB", "ask", train="7")
    assert wired["B"].line("A").train.train_class == "material"


@pytest.mark.parametrize(("theirs", "is_queried"), [("passenger", True), ("goods", False)])
def test_it_has_the_precedence_of_its_rank(wired, theirs, is_queried):
    asked(wired, train_class=theirs)
    plan = wired["B"].act("counter", "A", "7", for_train="8", train_class="tower-wagon")
    assert ("precedence" in [one.id for one in plan.affirmations]) == is_queried


@pytest.mark.parametrize("act", ["ask", "counter"])
def test_a_form_must_ask_for_the_class(act):
    declared = ACTS[act].FIELDS["train_class"]
    assert declared.needed and "tower-wagon" in declared.choices
