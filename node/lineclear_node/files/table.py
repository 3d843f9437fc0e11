"""The one reader of tables, as spreadsheets save them and people type them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from lineclear_node.files.text import explain, read_text
from lineclear_node.files.values import decimal_mark, quoted
from lineclear_protocol.errors import InputError
from lineclear_protocol.terms import tidy
from lineclear_protocol.wire.fields import Name

Columns = Mapping[str, Sequence[str]]  # each column's name, and the other headings that mean it

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_FAULTS_SHOWN = 20
_NO_VALUE = re.compile(r"[-\u2013\u2014]*|n/?a|nan|nil|none|null|\\n", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)")
_NAME: TypeAdapter[str] = TypeAdapter(Name)


@dataclass(frozen=True)
class TableRow:
    line: int
    page: int  # goes up each time the header is repeated
    header: tuple[str, ...]
    cells: tuple[str, ...]

    def __getitem__(self, column: str) -> str:
        """The cell's text; empty if the table has no such column."""
        return self.cells[self.header.index(column)] if column in self.header else ""

    def optional(self, column: str) -> str:
        """A number or time that may be left out: empty also for a dash, NA and the like."""
        return "" if _NO_VALUE.fullmatch(self[column]) else self[column]

    def name(self, column: str) -> str:
        """A name that can stand in a message and on a ticket."""
        text = self[column]
        if not text:
            raise ValueError(f"the {column} is empty")
        if "??" in text or "\ufffd" in text or _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError(f"the {column} {quoted(text)} was spoilt in saving: retype it and save as UTF-8")
        try:
            return _NAME.validate_python(text)
        except ValidationError as error:
            cause = explain(error).removeprefix("The input ").rstrip(".")
            raise ValueError(f"the {column} {quoted(text)} {cause}") from None


@dataclass
class Table:
    """The rows under the header, and the faults found in them so far."""

    path: Path
    delimiter: str
    header: tuple[str, ...]
    rows: list[TableRow] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)

    @contextmanager
    def checking(self, row: TableRow) -> Iterator[None]:
        """Note a ValueError as this row's fault and go on, so that all are reported together."""
        try:
            yield
        except ValueError as error:
            self.faults.append((row.line, str(error)))

    def raise_faults(self) -> None:
        faults = sorted(self.faults)
        report = [f"{self.path}, line {line}: {cause}." for line, cause in faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            report.append(f"{self.path}: and {len(faults) - _FAULTS_SHOWN} more.")
        if report:
            raise InputError("\n".join(report))

    def decimal_mark(self, *columns: str) -> str | None:
        """The decimal mark of these columns, or None if the file does not show it."""
        marks = {decimal_mark(row[column]) for row in self.rows for column in columns} - {None}
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Semicolons come from the countries that write a thousand as 1.000.
        commas = any("," in row[column] for row in self.rows for column in columns)
        return None if commas or self.delimiter == ";" else "."


def read_table(
    path: Path | str, columns: Columns, required: Sequence[str], *, repeating: bool = False
) -> Table:
    """Find the header and read the rows under it. The caller checks each row, then calls `raise_faults`."""
    path = Path(path)
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. It needs a header row with {_listed(required)}.")
    delimiters = _DELIMITERS
    if declared := re.match(r'\s*"?sep=([^\w\n"])"?[,;\t ]*\n', text, re.IGNORECASE):
        delimiters = declared[1] + delimiters
    names = {_heading(word): name for name, others in columns.items() for word in (name, *others)}
    delimiter, header_line, header = _find_header(path, text, delimiters, names, required)
    for name in columns:
        if header.count(name) > 1 and not repeating:
            raise InputError(f"{path}, line {header_line}: more than one column gives the {name}. Keep one.")

    table = Table(path, delimiter, header)
    body = text.split("\n", header_line - 1)[-1]
    page = 1
    for line, cells in islice(_records(path, body, delimiter, header_line), 1, None):
        if _is_filler(cells):
            continue
        if _header(cells, names) == header:
            page += 1
        elif any(cells[len(header) :]):
            cause = "there are more cells than headings"
            table.faults.append((line, f"{cause}: put quotes round a value that holds {delimiter!r}"))
        else:
            table.rows.append(TableRow(line, page, header, (*cells, *[""] * len(header))[: len(header)]))
    return table


def _find_header(
    path: Path, text: str, delimiters: str, names: Mapping[str, str], required: Sequence[str]
) -> tuple[str, int, tuple[str, ...]]:
    """The delimiter, line and column names of the first row that has every required heading."""
    lines = ((number, line) for number, line in enumerate(io.StringIO(text), 1) if line.strip())
    nearest: tuple[int, list[str]] = (0, list(required))
    for number, line in islice(lines, _HEADER_WITHIN_ROWS):
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            header = _header(cells, names)
            missing = [name for name in required if name not in header]
            if not missing:
                return delimiter, number, header
            if len(missing) < len(nearest[1]):
                nearest = (number, missing)
    if nearest[0]:
        raise InputError(f"{path}, line {nearest[0]}: the header lacks {_listed(nearest[1])}.")
    raise InputError(
        f"{path} has no header row with {_listed(required)}. "
        "Add one above the rows, and separate the cells with commas, semicolons or tabs."
    )


def _records(path: Path, text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line on which it begins."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            # A cell may span lines, but two stray quotes must not turn the rows between them into one cell.
            wrapped = [cell for cell in cells if "\n" in cell and delimiter in cell]
            if any(cell.count(delimiter) >= len(cells) - 1 for cell in wrapped):
                raise csv.Error
            yield line, [_cell(cell) for cell in cells]
            line = first_line + reader.line_num
    except csv.Error:
        cause = 'a quote (") does not close its cell, or a cell is far too long'
        raise InputError(f"{path}, line {line}: {cause}.") from None


def _cell(text: str) -> str:
    """The cell's text, without the ="..." or apostrophe that makes a spreadsheet keep 02451 as text."""
    text = tidy(text)
    wrapped = re.fullmatch(r"=\"(.*)\"|'(\d[^']*)", text)
    return (wrapped[1] or wrapped[2] or "").strip() if wrapped else text


def _is_filler(cells: Sequence[str]) -> bool:
    """An empty row, a ruled line or a comment."""
    return not "".join(cells).strip("-=+: ") or cells[0].startswith("# ")


def _header(cells: Sequence[str], names: Mapping[str, str]) -> tuple[str, ...]:
    """The column names, up to the last heading. An unknown heading becomes `?`."""
    header = [names.get(_heading(_cell(cell)), "?") if cell.strip() else "" for cell in cells]
    while header and not header[-1]:
        header.pop()
    return tuple(header)


def _heading(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _listed(names: Sequence[str]) -> str:
    return f"the column{'s' * (len(names) > 1)} {' and '.join(names)}"
