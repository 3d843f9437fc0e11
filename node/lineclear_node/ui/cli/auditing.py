"""The audit and the exports."""

import itertools
import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineclear_node.ui.cli.common import REFUSED, AsJson, StationArgument, Trust, fail, print_json, reporting
from lineclear_protocol.errors import InputError

if TYPE_CHECKING:
    from lineclear_node.admin.audit.export import Selection
    from lineclear_node.admin.audit.verdict import Verdict

app = typer.Typer()

PANEL = "Audit and records"
_From = Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.")]
_To = Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day.")]
_Train = Annotated[str | None, typer.Option("--train", help="One train only.")]


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    SIGNED = "signed"


def show_verdict(verdict: "Verdict", *, brief: bool = False) -> None:
    if not brief:
        for register in verdict.registers:
            name = f"{register.name} ({register.station}), series {register.series}"
            verified = f"entries {register.first} to {register.last}, witnessed to {register.witnessed}"
            print(f"{name}: {verified}." if register.last else f"{register.station}: nothing verified.")
        for notice in verdict.notices:
            print(f"Note: {notice}")
    for fault in verdict.faults:
        typer.secho(f"FAULT: {fault}", fg="red")
    typer.secho(verdict.summary(), fg="green" if verdict.clean else "red", bold=True)


@app.command(rich_help_panel=PANEL)
def audit(
    sources: Annotated[
        list[Path], typer.Argument(metavar="STATION_FOLDER_OR_SIGNED_EXPORT", show_default=False)
    ],
    trust: Trust,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an inquiry report in HTML.")
    ] = None,
    from_day: _From = None,
    to_day: _To = None,
    train: _Train = None,
    as_json: AsJson = False,
) -> None:
    """Verify registers, replay the rules, and compare neighbours. Days and train narrow the report only."""
    from lineclear_node.admin.audit import auditor

    with reporting(as_json):
        selection = _selection(from_day, to_day, None, train)
        verdict = auditor.audit(sources, trust)
        if as_json:
            print_json(verdict.model_dump())
        else:
            show_verdict(verdict)
        if report:
            from lineclear_node.admin.audit.report import write_report

            trains = write_report(report, verdict, trust, selection)
            print(f"The report is in {report}. Trains in it: {trains}.", file=sys.stderr)
    raise typer.Exit(0 if verdict.clean else REFUSED)


@app.command(rich_help_panel=PANEL)
def export(
    folder: StationArgument,
    form: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.JSONL,
    from_day: _From = None,
    to_day: _To = None,
    far: Annotated[str | None, typer.Option(metavar="CODE", help="One section only.")] = None,
    train: _Train = None,
    recovered: Annotated[
        bool, typer.Option("--recovered", help="What `recover` took from the neighbours, instead.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a station's register to standard output, whether or not its daemon is running."""
    from lineclear_node.admin.audit import export as exports
    from lineclear_node.admin.maintenance.recovery import recovered_rows
    from lineclear_node.rules.replay import Broken
    from lineclear_node.station.folder import StationFolder

    with reporting(as_json):
        selection, out = _selection(from_day, to_day, far, train), sys.stdout.buffer
        if form != Format.SIGNED:
            write = exports.write_csv if form == Format.CSV else exports.write_jsonl
            station = StationFolder(folder)
            if selection.far:
                exports.check_neighbour(station, selection.far)
            chosen = filter(selection.has, (recovered_rows if recovered else exports.rows)(station))
            try:
                first = list(itertools.islice(chosen, 1))
                if not first:
                    print("No entry fits.", file=sys.stderr)
                write(out, itertools.chain(first, chosen))
            except Broken as fault:
                text = f"The export stops at entry {fault.n}. {fault} Run an audit."
                fail({"error": "fault", "text": text}, REFUSED, as_json)
        elif recovered or selection != exports.Selection():
            raise InputError("A signed export is of the whole register, since a part could not be verified.")
        elif out.isatty():
            raise InputError("A signed export is not text. Send it to a file with: > FILE")
        else:
            exports.write_signed(out, StationFolder(folder))
        out.flush()


def _selection(from_day: str | None, to_day: str | None, far: str | None, train: str | None) -> "Selection":
    from lineclear_node.admin.audit.export import Selection
    from lineclear_node.files.values import station_code
    from lineclear_protocol.terms import tidy

    try:
        selection = Selection(_day(from_day), _day(to_day), far and station_code(far), train and tidy(train))
    except ValueError as error:
        raise InputError(f"{error}.") from None
    if selection.from_day and selection.to_day and selection.from_day > selection.to_day:
        raise InputError("The day given with --from is later than the day given with --to.")
    return selection


def _day(typed: str | None) -> date | None:
    try:
        return None if typed is None else date.fromisoformat(typed.strip())
    except ValueError:
        raise InputError(f"{typed!r} is not a day. Write it as YYYY-MM-DD.") from None
