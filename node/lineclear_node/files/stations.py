"""The stations of a railway, listed in the Down direction."""

from dataclasses import dataclass, replace
from pathlib import Path

from lineclear_node.files.table import TableRow, read_table
from lineclear_node.files.values import decimal_number, station_code
from lineclear_protocol.errors import InputError

_COLUMNS = {
    "code": ("station code", "stn code"),
    "name": ("station name", "stn name"),
    "km": ("kms", "kilometres", "distance km"),
    "minutes": ("min", "mins", "running time", "running time min", "running time minutes"),
}


@dataclass(frozen=True)
class StationRow:
    code: str
    name: str
    km: float | None
    minutes: float | None  # running time from the row before; None for the first


def read_stations(path: Path | str) -> list[StationRow]:
    table = read_table(path, _COLUMNS, required=("code", "name"))
    mark = table.decimal_mark("km", "minutes")
    stations: list[StationRow] = []
    lines: dict[str, int] = {}
    for row in table.rows:
        with table.checking(row):
            code = station_code(row["code"])
            if lines.setdefault(code, row.line) != row.line:
                raise ValueError(f"station {code} is already on line {lines[code]}")
            minutes = _number(row, "minutes", mark)
            if row is not table.rows[0] and minutes == 0:
                raise ValueError("a running time cannot be 0 minutes: leave it empty if it is not known")
            if row is table.rows[0] and minutes and not table.rows[-1].optional("minutes"):
                raise ValueError("minutes is the running time from the row before: move each one down a row")
            stations.append(StationRow(code, row.name("name"), _number(row, "km", mark), minutes))
    table.raise_faults()
    if len(stations) < 2:
        raise InputError(f"{path}: a railway needs at least two stations, and this lists {len(stations)}.")
    return [replace(stations[0], minutes=None), *stations[1:]]


def _number(row: TableRow, column: str, mark: str | None) -> float | None:
    text = row.optional(column)
    return decimal_number(text, column, mark) if text else None
