"""Finding out what is wrong with an installation."""

from pathlib import Path
from typing import Annotated

import typer

from lineclear_node.ui.cli.common import REFUSED, UNREACHABLE, AsJson, StationOption, client_for, reporting
from lineclear_node.ui.cli.running import PANEL

app = typer.Typer()

_MARKS = {"ok": ("ok", "green"), "fault": ("FAULT", "red"), "unchecked": ("?", "yellow")}


@app.command(rich_help_panel=PANEL)
def doctor(
    folder: Annotated[Path | None, typer.Argument(metavar="STATION_FOLDER", show_default=False)] = None,
    station: StationOption = None,
    connect: Annotated[
        bool,
        typer.Option(
            "--connect",
            help="If no daemon runs here, sign in to the brokers as the station. "
            "Not on a copy of a station that is running elsewhere.",
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check the clock, certificates, disk, sheets, brokers and neighbours, and say what to do."""
    from lineclear_node import logs
    from lineclear_node.admin.doctor.examination import examine

    logs.configure(as_json=as_json)
    with reporting(as_json):
        report = examine(client_for(folder or station).folder, connect=connect)
    if as_json:
        print(report.model_dump_json())
    else:
        for finding in report.findings:
            mark, colour = _MARKS[finding.result]
            typer.secho(f"{mark:<6}", fg=colour, nl=False)
            print(f"{finding.check:<12}{finding.text}")
            if finding.remedy:
                print(f"{'':<18}{finding.remedy}")
    if any(finding.result == "fault" for finding in report.findings):
        raise typer.Exit(REFUSED)
    raise typer.Exit(0 if report.running else UNREACHABLE)
