"""There is no container engine here, so the file's own commands are run as plain processes.

Each service gets a root folder in which only its own volumes are linked. The variables that the file offers
put every listener on loopback.
"""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from lineclear_node.admin.drill.crew import Crew
from lineclear_node.admin.drill.running import wait_until
from lineclear_node.admin.railway.plan import SINGLE_LINE, section_of
from lineclear_node.client import Client
from lineclear_node.files.timetable import Working
from lineclear_node.processes import free_ports, start_process, stop_process
from rigs.live import lineclear, need_mosquitto

ROOT = Path(__file__).parents[2]
CODES = ("KLK", "TSL", "GMM")
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def services(**variables):
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    config = ["docker-compose", "-f", ROOT / "compose.yaml", "config"]
    ran = subprocess.run(
        config, env={"PATH": os.defpath + ":" + os.environ["PATH"]} | variables, capture_output=True
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
    return yaml.safe_load(ran.stdout)["services"]


def mounts(service):
    pairs = (
        v.split(":")[:2] if isinstance(v, str) else (v["source"], v["target"]) for v in service["volumes"]
    )
    return dict(sorted(pairs, key=lambda pair: pair[1]))


class Container:
    def __init__(self, folder, name, service):
        self.service, self.root = service, folder / name
        for volume, target in mounts(service).items():
            (source := folder / "volumes" / volume).mkdir(parents=True, exist_ok=True)
            (link := self.root / target.lstrip("/")).parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(source)
        settings = {name: self._inside(value) for name, value in service.get("environment", {}).items()}
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self._options = {"cwd": self.root / "railway", "env": os.environ | settings | {"PATH": path}}

    def _inside(self, word):
        word = re.sub("^/railway", lambda _: f"{self.root}/railway", word)
        return word.replace("/opt/lineclear/compose", f"{ROOT}/deploy/compose")

    def _command(self, words):
        return [shutil.which(words[0], path=self._options["env"]["PATH"]), *map(self._inside, words[1:])]

    def run(self, *words):
        command = self._command(words or self.service["command"])
        return subprocess.run(command, capture_output=True, text=True, **self._options)

    def start(self):
        return start_process(self._command(self.service["command"]), **self._options)

    def check(self):
        form, *words = self.service["healthcheck"]["test"]
        assert form == "CMD"
        return self.run(*words)


def test_nothing_runs_as_root_or_sees_anothers_secrets():
    found = services()
    made_in_image = re.search(r"install -d -o lineclear -m 700 ([^A-Z]+(?:[A-Z]{3}\s+[^A-Z]*)+)", DOCKERFILE)[
        1
    ]
    for service in found.values():
        assert f"useradd --uid {service['user']} " in DOCKERFILE
        assert (int(service["user"]) > 0, service["read_only"], service["cap_drop"]) == (True, True, ["ALL"])
        assert set(mounts(service).values()) <= set(made_in_image.split())
        assert all("127.0.0.1" in str(port) for port in service.get("ports", []))
    setup = found.pop("setup")
    assert setup["environment"]["BROKER"].split(":")[0] in found
    assert {name: list(mounts(service)) for name, service in found.items()} == {
        name: [name] for name in found
    }
    assert re.findall(r"^FROM (\S+)", DOCKERFILE, re.M)[1:] == ["base", "base"]
    assert re.search(r"^FROM python:\d+\.\d+\.\d+-\S+ AS base", DOCKERFILE, re.M)


def test_its_commands_make_a_railway_that_works_a_train(tmp_path):
    need_mosquitto()
    ports = dict(zip((f"{name}_PORT" for name in ("BROKER", *CODES)), map(str, free_ports(4)), strict=True))
    found = services(BROKER_HOST="localhost", DESK_HOST="127.0.0.1", **ports)
    containers = {name: Container(tmp_path, name, service) for name, service in found.items()}
    setup, volumes = containers.pop("setup"), tmp_path / "volumes"
    (volumes / "klk" / "left-by-an-interrupted-run.key").touch()
    assert (made := setup.run()).returncode == 0, made.stderr
    keys = {path: path.read_bytes() for path in volumes.glob("*/**/*.key") if "stations" not in path.parts}
    assert all(keys.values()) and len(set(keys.values())) == len(keys)
    assert [path.parts[-3] for path in keys if path.name == "inspector.key"] == ["office"]
    assert "already" in setup.run().stdout
    assert keys == {path: path.read_bytes() for path in keys}

    with contextlib.ExitStack() as stack:
        children = {name: container.start() for name, container in containers.items()}
        for child in children.values():
            stack.callback(stop_process, child)
        for name, container in containers.items():
            wait_until(lambda container=container: container.check().returncode == 0, f"{name} to be healthy")
        crew = Crew(lambda code: Client(volumes / code.lower()))
        crew.open([section_of(*ends, SINGLE_LINE, None, None) for ends in (CODES[:2], CODES[1:])])
        crew.work_all([Working("52457", "", "passenger", CODES, None)])
        status = json.loads(containers["klk"].run("lineclear", "status", "--json").stdout)
        assert status["desk"] == f"https://localhost:{ports['KLK_PORT']}"

        assert stop_process(children["broker"]) == 0
        assert containers["broker"].check().returncode == 1
        wait_until(lambda: "no-broker" in containers["klk"].check().stderr, "KLK to be unhealthy")
    lineclear(
        "audit", *(volumes / code.lower() for code in CODES), "--trust", volumes / "office/inspector.pub"
    )

    (volumes / "office/inspector.pub").unlink()
    assert setup.run().returncode == 2
    assert keys == {path: path.read_bytes() for path in keys}
