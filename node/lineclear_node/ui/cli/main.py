"""The `lineclear` command."""

import io
import sys
from typing import Annotated

import typer

from lineclear_node.ui.cli import (
    acts,
    auditing,
    inspector,
    keys,
    maintenance,
    papers,
    practice,
    running,
    status,
)
from lineclear_node.ui.cli.metavars import use_plain_metavars

use_plain_metavars()
app = typer.Typer(
    help="Signed Line Clear messages between stations when the block instruments fail.",
    epilog="Exit status: 0 done, 1 refused or a fault found, 2 bad usage or input, 3 daemon not reachable.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, and one may be a passphrase
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (practice, running, status, acts, papers, auditing, maintenance, keys):
    app.add_typer(group.app)
app.add_typer(inspector.app, name="inspector", rich_help_panel=keys.PANEL)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"lineclear {version('lineclear')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace"
            )  # a terminal that cannot show a name must not stop an act
    app(prog_name="lineclear")
