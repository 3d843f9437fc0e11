"""Turns the files of broker-config/ and a folder's settings into the configuration that the broker reads."""

import os
import re
from pathlib import Path
from string import Template

from lineclear_keys.tls import BROKER_NAME
from lineclear_node.broker.folder import Settings
from lineclear_node.files.disk import SECRET, write_file
from lineclear_node.files.values import join_address
from lineclear_protocol.errors import InputError

_HEADING = "# Written at each start from broker.toml. Changes made here are lost.\n"


def _source(name: str) -> str:
    here = Path(__file__).resolve().parent
    installed = here / "config" / name  # a wheel carries broker-config/ here
    path = installed if installed.exists() else here.parents[2] / "broker-config" / name
    return path.read_text(encoding="utf-8")


def render_nats(folder: Path, settings: Settings) -> str:
    """Write the configuration and give its name within the folder."""
    station = Template(_source("nats-station.conf"))
    cluster = settings.cluster
    text = Template(_source("nats.conf")).substitute(
        server=cluster.server if cluster else "lineclear",
        address=settings.address,
        replicas=3 if cluster else 1,
        stations="".join(station.substitute(code=code) for code in dict.fromkeys(settings.stations)),
    )
    if cluster:
        text += Template(_source("nats-cluster.conf")).substitute(
            address=join_address(settings.host, cluster.port),
            broker_name=BROKER_NAME,
            routes=", ".join(f'"nats-route://{route}"' for route in cluster.routes),
        )
    write_file(folder / "nats.conf", (_HEADING + text).encode())
    return "nats.conf"


def render_mosquitto(folder: Path, settings: Settings) -> str:
    """Write the configuration and give its name within the folder."""
    if settings.cluster:
        raise InputError("Mosquitto cannot run as a cluster: remove [cluster] from broker.toml or use NATS.")
    listener = f"listener {settings.port} {settings.host}"
    text = re.sub(r"(?m)^listener .*$", listener, _source("mosquitto.conf"))
    if os.geteuid() == 0:
        text += "\n# Otherwise Mosquitto changes user before it reads the key.\nuser root\n"
    write_file(folder / "mosquitto.acl", (_HEADING + _source("mosquitto.acl")).encode(), SECRET)
    write_file(folder / "mosquitto.conf", (_HEADING + text).encode())
    return "mosquitto.conf"
