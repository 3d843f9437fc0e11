"""Backup, recovery and pruning."""

import time
from pathlib import Path
from typing import Annotated

import typer

from lineclear_node.ui.cli.auditing import PANEL
from lineclear_node.ui.cli.common import AsJson, StationArgument, ask_passphrase, report, reporting, typed
from lineclear_protocol.errors import InputError

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def backup(
    folder: StationArgument,
    to: Annotated[Path, typer.Option(metavar="FOLDER", help="A new folder.", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Copy a station's folder, whether or not its daemon is running. The copy holds its keys: guard it."""
    from lineclear_node.admin.maintenance.backup import back_up
    from lineclear_node.station.folder import StationFolder

    with reporting(as_json):
        last = back_up(StationFolder(folder), to)
    report(f"Copied to {to}, with the register up to entry {last}.", as_json, entries=last)


@app.command(rich_help_panel=PANEL)
def recover(
    folder: StationArgument,
    exports: Annotated[list[Path] | None, typer.Argument(metavar="NEIGHBOURS_SIGNED_EXPORT")] = None,
    as_json: AsJson = False,
) -> None:
    """After re-admission: set the old register aside, and take in what the neighbours hold of it."""
    from lineclear_node.admin.maintenance import recovery
    from lineclear_node.station.folder import StationFolder

    with reporting(as_json):
        retired = recovery.set_aside(StationFolder(folder))
        recovered = recovery.take_in(StationFolder(folder), exports or [])
    told = [
        f"The old register is kept as {retired}." if retired else "There is no old register to set aside."
    ]
    for neighbour in recovered:
        told.append(f"From {neighbour.far}: {neighbour.messages} messages. Its register says:")
        told += [f"  {name} line: {words}" for name, words in neighbour.lines.items()]
    told.append("Start the daemon. Both ends must then declare each line afresh.")
    facts = [neighbour.model_dump() for neighbour in recovered]
    report("\n".join(told), as_json, retired=retired and str(retired), recovered=facts)


@app.command(rich_help_panel=PANEL)
def prune(
    folder: StationArgument,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The Station Master who signs for it.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be destroyed.")] = False,
    as_json: AsJson = False,
) -> None:
    """Destroy the entries and PN sheets that have passed their time. Stop the daemon first."""
    from lineclear_node.acts import values
    from lineclear_node.admin.maintenance import retention
    from lineclear_node.station.folder import StationFolder

    now_ms = time.time_ns() // 10**6
    with reporting(as_json):
        if dry_run:
            due = retention.due(StationFolder(folder), now_ms)
        elif by is None:
            raise InputError("Name the Station Master who signs for it with --by, or use --dry-run.")
        else:
            name = typed(values.Name, by, "--by")
            due = retention.prune(StationFolder(folder), name, ask_passphrase(name), now_ms)
    items = [f"entries {due.first_n} to {due.through_n}"] if due.entries else []
    items += [f"PN sheet {number}" for number in due.sheets]
    text = f"{'Would destroy' if dry_run else 'Destroyed'}: {', '.join(items)}."
    report(
        text if items else "Nothing has passed its time.",
        as_json,
        dry_run=dry_run,
        entries=due.entries,
        through=due.through_n if due.entries else None,
        sheets=due.sheets,
    )
