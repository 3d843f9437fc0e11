"""Turning a function that builds a request into a command: the shared options, the prompts and the report."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from lineclear_node.client import Client, Declined, Json
from lineclear_node.ui.cli.common import AsJson, StationOption, client_for, print_json, reporting

Build = Callable[..., Json]

_SHARED: list[tuple[str, object, object]] = [
    ("station", StationOption, None),
    (
        "yes",
        Annotated[bool, typer.Option("--yes", "-y", help="Affirm the checks that only you can make.")],
        False,
    ),
    (
        "wait",
        Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for the receipt.")],
        5.0,
    ),
    ("as_json", AsJson, False),
]
_LINE = (
    "line",
    Annotated[str | None, typer.Option(help="Which line of the section, such as up or down.")],
    None,
)


def act_command(
    app: typer.Typer, name: str, panel: str, summary: str | None = None
) -> Callable[[Build], Build]:
    """The function returns the request's fields. Under `then` it may add what to do once the act is done."""

    def register(build: Build) -> Build:
        own = inspect.signature(build).parameters

        @functools.wraps(build)
        def command(
            station: Path | None, yes: bool, wait: float, as_json: bool, line: str | None = None, **given: Any
        ) -> None:
            with reporting(as_json):
                client, fields = client_for(station), build(**given)
                then = fields.pop("then", None)
                done = _perform(client, name, fields | {"yes": yes, "wait_s": wait, "line": line})
                if not as_json:
                    _report(done, fields.get("far"))
                if then:
                    done |= then(client, done, as_json)
                if as_json:
                    print_json(done)

        shared = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
            for key, kind, default in ([_LINE, *_SHARED] if "far" in own else _SHARED)
        ]
        parameters = [*own.values(), *shared]
        command.__dict__["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(name, help=summary, rich_help_panel=panel)(command)
        return build

    return register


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
