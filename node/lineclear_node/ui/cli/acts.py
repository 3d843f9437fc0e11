"""A command for each of the Station Master's acts, built from its declaration."""

import sys
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from lineclear_node.acts import ACTS, COMMANDS
from lineclear_node.acts.declaration import Field
from lineclear_node.client import Client, Declined, Json
from lineclear_node.text import classes, labels
from lineclear_node.ui.cli import common
from lineclear_node.ui.cli.common import AsJson, StationOption, ask_passphrase, print_json, reporting
from lineclear_node.ui.cli.papers import ticket_saver

_PDF = Field(default=None, metavar="FILE", help="Save the printed form here.")
_SHARED = {
    "station": (StationOption, None),
    "yes": (
        Annotated[bool, typer.Option("--yes", "-y", help="Affirm the checks that only you can make.")],
        False,
    ),
    "wait_s": (
        Annotated[float, typer.Option("--wait", metavar="SECONDS", help="How long to wait for the receipt.")],
        5.0,
    ),
    "as_json": (AsJson, False),
}


def add_command(app: typer.Typer, act: str) -> None:
    declared = ACTS[act].fields_of(act)

    def command(station: Path | None, as_json: bool, pdf: str | None = None, **fields: Any) -> None:
        with reporting(as_json):
            client = common.client_for(station)
            fields |= {n: list(map(one.parse, fields[n] or ())) for n, one in declared.items() if one.parse}
            if "passphrase" in declared:
                fields["passphrase"] = ask_passphrase(fields["name"])
            save = None if pdf is None else ticket_saver(Path(pdf))
            assumed = _assume_class(fields)
            done = _perform(client, act, fields | assumed) | ({"assumed": assumed} if assumed else {})
            if not as_json:
                _report(done, fields.get("far"))
            done |= save(client, done, as_json) if save else {}
            if as_json:
                print_json(done)

    offered = ({"pdf": _PDF} if act == "ticket" else {}) | {
        n: f for n, f in declared.items() if f.option != ""
    }
    in_order = sorted(offered, key=lambda name: (offered[name].option != "<>", name == "line"))
    kinds = {name: _kind_and_default(name, offered[name]) for name in in_order} | _SHARED
    parameters = [
        Parameter(n, Parameter.KEYWORD_ONLY, annotation=k, default=d) for n, (k, d) in kinds.items()
    ]
    common.set_parameters(command, parameters)
    app.command(act, help=COMMANDS[act].help, rich_help_panel=COMMANDS[act].panel)(command)


def _kind_and_default(name: str, one: Field) -> tuple[object, object]:
    """Every value goes to the daemon as it was typed, so that it is checked in one place."""
    summary = one.help or f"{one.label}{': ' if one.choices else ''}{', '.join(one.choices)}."
    option = one.option or f"--{name.replace('_', '-')}"
    if option == "<>":
        return Annotated[str, typer.Argument(metavar=name.upper(), help=summary)], Parameter.empty
    if one.default is False:
        return Annotated[bool, typer.Option(option, help=summary)], False
    hint = f" {one.hint}" if one.hint and not one.help else ""
    described = typer.Option(option, metavar=one.metavar, help=summary + hint)
    if one.parse:
        return Annotated[list[str] | None, described], None
    if one.needed and isinstance(one.default, str):  # the command says what it has assumed
        return Annotated[str | None, described], None
    is_required = one.default is ... or (one.needed and one.shown is None)
    return Annotated[str | None, described], Parameter.empty if is_required else one.default


def _assume_class(fields: Json) -> Json:
    """It is said before the act, so that it is seen before anything is affirmed."""
    if fields.get("train_class", "") is not None:
        return {}
    choice = classes.assumed(fields.get("for_train") or fields["train"], fields["description"])
    print(
        f"No class was given, so {labels.CLASSES[choice]} is assumed. "
        "Give the class with --class, as in --class goods.",
        file=sys.stderr,
    )
    return {"train_class": choice}


def _perform(client: Client, act: str, fields: Json) -> Json:
    while True:
        try:
            return client.act(act, **fields)
        except Declined as declined:
            if declined.code == "not-affirmed" and "affirm" not in fields:
                fields |= _affirm(client.preview(act, **fields), declined)
            elif (
                declined.code == "needs-code"
                and sys.stdin.isatty()
                and (code := _prompt(f"{declined}\nCode: "))
            ):
                fields["code"] = code
            else:
                raise


def _affirm(preview: Json, declined: Declined) -> Json:
    print(*preview["words"], sep="\n", file=sys.stderr)
    for check in preview["checks"]:
        if _prompt(f"  {check['text']} [y/N] ").lower() not in ("y", "yes", "हाँ", "हां"):
            text = f"Nothing was done, because this was not affirmed (--yes affirms it): {check['text']}"
            raise Declined(declined.problem | {"text": text})
    return {"affirm": [check["id"] for check in preview["checks"]], "expect": preview["stamp"]}


def _prompt(question: str) -> str:
    print(question, end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not sys.stdin.isatty():
        print(file=sys.stderr)
    return answer.strip()


def _report(done: Json, far: str | None) -> None:
    several_lines = len({entry["line"] for entry in done["entries"]} - {None}) > 1
    for entry in done["entries"]:
        line = f"[{entry['line']} line] " if several_lines and entry["line"] else ""
        print(f"{entry['clock']}  entry {entry['n']}  {line}{entry['words']}")
    if not done["entries"]:
        print("You are already signed on.")
    for spoken in done["spoken"]:
        print(f"Read out on the telephone: {spoken['words']} Code {spoken['code']}")
    if done["received"] is not None:
        name = (far or "the far end").upper()
        print(
            f"Received by {name}."
            if done["received"]
            else f"NOT YET received by {name}. It is recorded, and will be sent until it is."
        )
