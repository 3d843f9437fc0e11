"""The command line and the API of real daemons."""

import http.client
import itertools
import json
import shlex
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest

from lineclear_keys import tls
from lineclear_node.admin.drill.running import wait_until
from lineclear_node.admin.railway.inspector import Inspector
from lineclear_node.client import Declined
from rigs.live import lineclear, lineclear_json, live_railway
from rigs.plans import corridor

# Every act that scripts are promised, in a lawful order.
DAY = """
A sign-on 'Day Master'
B sign-on 'day master'
A suspend B --reason 'Cable cut' --last 100 --occupied 02451 --towards b
B suspend A --reason 'Cable cut' --last 100 --occupied 02451 --towards B
B hand-over 'Night Master' --still-occupied 'Long delay'
B arrived A 02451 --proof tail-lamp
A ask B 1 --class goods
B counter A 1 --for 2 --class express
A refuse B 2 --reason Shunting
A ask B 3
B grant A 3
A ticket B 3
A deliver B 3 --to 'Loco Pilot'
B withdraw A 3 --reason 'Rail broken'
A cancel B 3 --reason Withdrawn --ticket-recovered
B ack A 3
B danger A
B danger-over A
B ask A 4
A grant B 4
B ticket A 4
B deliver A 4 --to 'Loco Pilot'
B departed A 4
B returned A 4 --proof tail-lamp
A ack B 4
A restore B
B restore A
A sign-off
"""


def request(running, method, path, body=None, *, token=None):
    contact = json.loads((running.railway.station("A").path / "daemon.json").read_text())
    connection = http.client.HTTPConnection(urlsplit(contact["api"]).netloc, timeout=60)
    headers = {"Authorization": f"Bearer {token or contact['token']}", "Content-Type": "application/json"}
    connection.request(method, path, body, headers)
    response = connection.getresponse()
    answer = response.status, json.load(response)
    connection.close()
    return answer


def test_a_days_work_by_the_command_line_on_mosquitto(tmp_path):
    with live_railway(tmp_path / "the railway", corridor(), mosquitto=True) as running:
        folders = {code: running.railway.station(code).path for code in "AB"}
        script = [shlex.split(line) for line in DAY.strip().splitlines()]
        for code, *act in script:
            done = lineclear_json(*act, "--yes", "--wait", 60, LINECLEAR_STATION=folders[code])
            assert done["received"] is not False
            running.wait_for_links("AB")
        exported = lineclear("export", folders["A"], "--format", "jsonl").stdout.splitlines()
    rows = [json.loads(line) for line in exported]
    expected = [
        (act[0], code) for code, *act in script if code == "A" or act[0] not in ("sign-on", "hand-over")
    ]
    assert [
        (row["kind"], row["by"]) for row in rows if row["signer"] and row["kind"] != "pn-skipped"
    ] == expected
    assert all({"n", "time", "far", "line", "train", "pn", "serial"} <= row.keys() for row in rows)

    assert "Z is not a neighbour" in lineclear("export", folders["A"], "--far", "z", status=2).stderr
    assert lineclear("export", folders["A"], "--train", "2451").stderr == "No entry fits.\n"

    trust = running.railway.public_key_file
    signed = lineclear("export", folders["A"], "--format", "signed", binary=True).stdout
    (tmp_path / "A").write_bytes(signed)
    assert "The audit is clean." in lineclear("audit", tmp_path / "A", folders["B"], "--trust", trust).stdout
    (tmp_path / "A").write_bytes(signed.replace(b"Shunting", b"Shouting"))
    assert lineclear_json("audit", tmp_path / "A", "--trust", trust, status=1)["faults"][0]["station"] == "A"

    log = (folders["A"] / "daemon.log").read_text()
    assert json.loads(log.splitlines()[-1])["event"] == "daemon.stopped"
    assert "practice" not in log.replace(str(tmp_path), "")


def test_each_failure_has_its_exit_status_and_names_its_cause(opened):
    here = ("--station", opened.railway.station("A").path)
    assert "A daemon is already running" in lineclear("run", here[1], status=2).stderr
    assert "Z is not a neighbour" in lineclear("ask", "Z", "1", *here, status=2).stderr
    assert "64 characters" in lineclear("ask", "B", "x" * 65, *here, status=2).stderr
    assert "LINECLEAR_STATION" in lineclear("status", status=2).stderr
    refusal = lineclear("ticket", "B", "1", *here, status=1).stderr
    assert refusal.startswith("Refused: No train is being dealt with") and refusal.endswith("[GR 14.24]\n")

    opened.client("B").act("ask", far="A", train="2", wait_s=60)
    assert "not affirmed" in lineclear("grant", "B", "2", *here, stdin="n\n", status=1).stderr
    assert "Private Number" in lineclear("grant", "B", "2", *here, stdin="y\n").stdout
    assert "Line Clear is given to Bela Ghat for 2 Up." in lineclear("status", *here).stdout

    opened.stop("B")
    assert "NOT YET received by B" in lineclear("danger", "b", "--wait", 0, *here).stdout
    opened.kill("A")
    assert "No daemon is running" in lineclear("status", *here, status=3).stderr


def test_the_api_needs_its_token_streams_events_and_refuses_bad_input(opened):
    assert request(opened, "GET", "/v1/status", token="guess")[0] == 401
    assert request(opened, "POST", "/v1/acts", '{"act": "danger", "far": "B"}', token="guess")[0] == 401
    for body in ("", "[", "[" * 30_000, '{"act": "fly"}', '{"act": "ask", "far": "B", "train": "\\u0007"}'):
        status, problem = request(opened, "POST", "/v1/acts", body)
        assert (status, problem["error"]) == (400, "input")
    assert request(opened, "POST", "/v1/acts", " " * 70_000)[0] == 413

    client = opened.client("A")
    before = client.status()["entries"]
    preview = client.preview("ask", far="B", train="101")
    assert client.status()["entries"] == before
    assert (
        client.act("ask", far="B", train="101", expect=preview["stamp"])["entries"][0]["words"]
        == preview["words"][0]
    )
    with pytest.raises(Declined, match="Things have changed"):
        client.act("ask", far="B", train="101", expect=preview["stamp"])
    entries = (data for name, data in client.events(after=before) if name == "entry")
    assert next(entries)["kind"] == "ask"
    opened.client("B").act("refuse", far="A", train="101", reason="Shunting")
    assert [row["kind"] for row in itertools.islice(entries, 1)] == ["refuse"]

    soon = tls.issue_station(
        Inspector.unlock(opened.railway, "practice").authority, "A", datetime.now(UTC), 59
    )
    opened.railway.station("A").certificate_file.write_bytes(soon.cert_pem)
    wait_until(lambda: "certificate" in [alarm["code"] for alarm in client.status()["alarms"]], "the warning")


def test_a_class_that_is_assumed_is_said(opened):
    def ask(*more):
        station = opened.railway.station("A").path
        ran = lineclear("ask", "B", "BOXN/E", "--yes", *more, LINECLEAR_STATION=station)
        opened.client("B").act("refuse", far="A", train="BOXN/E", reason="Shunting", wait_s=60)
        return ran

    assert "so passenger is assumed. Give the class with --class" in ask("--wait", 60).stderr
    done = json.loads(ask("--wait", 60, "--json").stdout)
    assert done["assumed"] == {"train_class": "passenger"} and "passenger?" in done["entries"][-1]["words"]
    ran = ask("--wait", 60, "--json", "--class", "passenger")
    assert "assumed" not in ran.stdout + ran.stderr
