import os
import signal

from chaos.faults import another_broker, has_alarm
from chaos.watcher import Watcher
from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import wait_until
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.broker import Broker, read_settings
from lineclear_node.files.timetable import Working
from rigs.live import ForkedRailway, audit_of, need_mosquitto
from rigs.plans import corridor


def test_either_of_two_brokers_dies_under_a_train_and_nothing_is_lost(tmp_path):
    need_mosquitto()
    plan = corridor()
    railway = create_railway(tmp_path / "railway", plan)
    first, second = read_settings(railway.broker).address, Broker(another_broker(railway), mosquitto=True)
    for code in "AB":
        file = railway.station(code).settings_file
        file.write_text(file.read_text().replace(f'"{first}"', f'"{first}", "{second.address}"'))
    acknowledged, to_kill = [], []

    def on_act(code, done):
        assert done["received"] is not False
        acknowledged.extend((code, row) for row in done["entries"])
        if done["entries"][-1]["kind"] == "grant":
            os.kill(to_kill.pop().pid, signal.SIGKILL)

    with second, ForkedRailway(railway) as running:
        crew = Crew(running.client, on_act)
        crew.open(plan.sections)
        for train, broker in (("101", running.broker), ("102", second)):
            wait_until(
                lambda: not any(has_alarm(running.client(c), "no-broker") for c in "AB"), "both brokers"
            )
            to_kill.append(broker)
            crew.work_all([Working(train, "", "passenger", ("A", "B"), None)])
            assert not broker.running and has_alarm(running.client("A"), "no-broker")
            broker.start()
    watcher = Watcher({code: railway.station(code).register_file for code in "AB"})
    assert watcher.judge(acknowledged, [("101", "A", "B"), ("102", "A", "B")]) == []
    assert audit_of(running).clean
