"""What the papers call a train, and how it is typed to find them."""

import pytest

from lineclear_node.ui.papers import jobs
from lineclear_protocol.errors import InputError
from papers.paper_rig import needs_poppler, printed, ticket_of

pytestmark = needs_poppler


def test_a_tower_wagon_that_is_typed_with_its_direction(wired):
    wired["A"].act("ask", "B", "8812 DN", train_class="tower-wagon")
    wired.work("8812", after="ask", until="ticket")
    enquiries = printed(wired["A"], jobs.Forms(paper="enquiries", train="8812 Down"))
    for paper in (ticket_of(wired["A"], "8812 Dn"), enquiries):
        assert paper.lacks("8812 Down", "Tower wagon, ranking as light engine") == []
        assert "passenger" not in paper.text


@pytest.mark.parametrize(
    "wanted", [jobs.Ticket(far="B", train="101 UP"), jobs.Forms(paper="enquiries", train="101 UP")]
)
def test_a_wrong_direction_is_queried(wired, wanted):
    wired.work(until="ticket")
    with pytest.raises(InputError, match="says Up, but that train runs Down"):
        printed(wired["A"], wanted)
