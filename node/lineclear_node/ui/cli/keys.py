"""What a Station Master does with his own key."""

from pathlib import Path
from typing import Annotated

import typer

from lineclear_node.ui.cli.common import (
    AsJson,
    StationOption,
    ask_new_passphrase,
    ask_passphrase,
    client_for,
    report,
    reporting,
    typed,
)

app = typer.Typer()

PANEL = "Keys"
_Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]


@app.command(rich_help_panel=PANEL)
def new_key(
    name: _Name,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The application to send.", show_default=False)],
    station: StationOption = None,
    as_json: AsJson = False,
) -> None:
    """Make your own key, under your own passphrase, and an application for the Inspector to countersign."""
    from lineclear_node.acts import values
    from lineclear_node.admin.railway import masters
    from lineclear_node.station.folder import StationFolder

    with reporting(as_json):
        folder, name = StationFolder(client_for(station).folder), typed(values.Name, name, "NAME")
        fingerprint = masters.new_key(folder, name, ask_passphrase(name, twice=True), out).fingerprint
    text = f"Send {out} to the Inspector, and tell him its fingerprint yourself: {fingerprint}"
    report(text, as_json, fingerprint=fingerprint)


@app.command(rich_help_panel=PANEL)
def passphrase(name: _Name, station: StationOption = None, as_json: AsJson = False) -> None:
    """Change your passphrase."""
    from lineclear_node.acts import values
    from lineclear_node.admin.railway import masters
    from lineclear_node.station.folder import StationFolder

    with reporting(as_json):
        folder, name = StationFolder(client_for(station).folder), typed(values.Name, name, "NAME")
        masters.change_passphrase(folder, name, ask_passphrase(name), ask_new_passphrase(name))
    report("The passphrase is changed. An older backup still opens with the old one.", as_json)
