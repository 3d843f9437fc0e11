"""Setting a railway up, and running its broker and its stations."""

from pathlib import Path
from typing import Annotated

import typer

from lineclear_node.ui.cli.common import AsJson, StationArgument, ask_passphrase, print_json, reporting

app = typer.Typer()

PANEL = "Setting up and running"
Railway = Annotated[Path, typer.Argument(metavar="DIR", help="The railway's folder.", show_default=False)]
Double = Annotated[bool, typer.Option("--double", help="An Up line and a Down line in each section.")]
Mosquitto = Annotated[bool, typer.Option("--mosquitto", help="Use Mosquitto, not the embedded broker.")]


@app.command(rich_help_panel=PANEL)
def init(
    folder: Railway,
    stations: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="code,name[,km,minutes] in the Down direction.", show_default=False
        ),
    ],
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Time zone, broker, junctions, third lines and gates.")
    ] = None,
    double: Double = False,
    practice: Annotated[
        bool, typer.Option("--practice", help="Ready to use, with published passphrases.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Make a new railway: the Inspector's key, the broker's folder and a folder for each station."""
    from lineclear_node.admin.railway.masters import PRACTICE_MASTERS, PRACTICE_PASSPHRASE
    from lineclear_node.admin.railway.plan import RailwaySettings, plan_railway
    from lineclear_node.admin.railway.setup import create_railway
    from lineclear_node.files.stations import read_stations
    from lineclear_node.files.text import read_toml

    with reporting(as_json):
        plan = plan_railway(
            read_stations(stations), read_toml(settings, RailwaySettings) if settings else None, double=double
        )
        railway = create_railway(
            folder, plan, None if practice else ask_passphrase("the Inspector", twice=True)
        )
    folders = {code: str(railway.station(code).path) for code in plan.stations}
    if as_json:
        print_json(
            {"railway": plan.name, "practice": practice, "timezone": plan.timezone, "stations": folders}
        )
        return
    print(
        f"Made {plan.name}: {len(folders)} stations, {len(plan.sections)} sections, "
        f"time zone {plan.timezone}."
    )
    print(f"Start the broker:    lineclear broker {folder}")
    print(f"Start each station:  lineclear run {next(iter(folders.values()))}")
    if practice:
        masters = " or ".join(map(repr, PRACTICE_MASTERS))
        print(f"PRACTICE. Sign on as {masters}, passphrase {PRACTICE_PASSPHRASE!r}.")
    else:
        print(
            f"Carry each folder in {railway.stations} to its station. Keep {railway.private} away from them."
        )
        print("Each Station Master then runs `lineclear new-key`, and you run `lineclear inspector enrol`.")


@app.command(rich_help_panel=PANEL)
def broker(folder: Railway, mosquitto: Mosquitto = False, as_json: AsJson = False) -> None:
    """Run the railway's broker in the foreground."""
    import structlog

    from lineclear_node import logs
    from lineclear_node.broker import run_foreground

    logs.configure(as_json=as_json)
    own_folder = folder if (folder / "broker.toml").exists() else folder / "broker"
    with reporting(as_json):
        status = run_foreground(
            own_folder, mosquitto, lambda at: structlog.get_logger().info("broker.started", address=at)
        )
    raise typer.Exit(status)


@app.command(rich_help_panel=PANEL)
def run(
    folder: StationArgument,
    as_json: AsJson = False,
) -> None:
    """Run a station's daemon in the foreground."""
    from lineclear_node import daemon, logs

    logs.configure(as_json=as_json)
    with reporting(as_json):
        daemon.run(folder)
