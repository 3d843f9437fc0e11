"""What the Inspector has issued to each station. Reading it needs no passphrase."""

from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import BaseModel

from lineclear_keys import tls
from lineclear_keys.directory import Directory
from lineclear_node.admin.railway.inspector import RailwayFolder
from lineclear_node.files.disk import read_bytes
from lineclear_node.rules.sheet_issue import in_hand
from lineclear_node.station.folder import read_inspector


class Certificate(BaseModel):
    until: date
    renew_now: bool

    def __str__(self) -> str:
        return f"certificate until {self.until}{': RENEW IT NOW' if self.renew_now else ''}"


class Post(BaseModel):
    name: str
    series: int
    neighbours: list[str]
    masters: list[str]
    sheets: list[int]
    holds: list[str]
    certificate: Certificate


class Inventory(BaseModel):
    stations: dict[str, Post]
    brokers: dict[str, Certificate]


def read(railway: RailwayFolder) -> Inventory:
    issued = railway.credentials()
    directory, posts = Directory(read_inspector(railway.public_key_file), issued), {}
    for code, station in directory.stations.items():
        posts[code] = Post(
            name=station.name,
            series=station.series,
            neighbours=list(directory.sections_in_use(code)),
            masters=[master.name for master in directory.masters_of(code)],
            sheets=[sheet.number for sheet in in_hand(directory, code)],
            holds=directory.holds_on(code),
            certificate=_certificate(railway.certificate_copy(code)),
        )
    brokers = {folder.name: _certificate(folder / "broker.crt") for folder in railway.brokers()}
    return Inventory(stations=posts, brokers=brokers)


def _certificate(path: Path) -> Certificate:
    ends = tls.expires(read_bytes(path, "A certificate"))
    return Certificate(until=ends.date(), renew_now=ends - datetime.now(UTC) < tls.RENEW_WITHIN)
