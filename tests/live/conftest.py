import pytest

from lineclear_node.admin.drill.crew import Crew
from rigs.live import live_railway
from rigs.plans import corridor


@pytest.fixture
def opened(tmp_path):
    """Real daemons at A and B, signed on, with the line open."""
    plan = corridor()
    with live_railway(tmp_path / "railway", plan) as running:
        Crew(running.client).open(plan.sections)
        yield running
