"""What every command shares: its options, its output, and its exit status."""

import contextlib
import getpass
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from lineclear_node.client import Client, Declined, Json, Unreachable
from lineclear_protocol.errors import InputError, Refusal

REFUSED, BAD_INPUT, UNREACHABLE = 1, 2, 3

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
StationOption = Annotated[
    Path | None,
    typer.Option("--station", envvar="LINECLEAR_STATION", metavar="FOLDER", help="The station's folder."),
]
StationArgument = Annotated[Path, typer.Argument(metavar="STATION_FOLDER", show_default=False)]
Trust = Annotated[Path, typer.Option(metavar="FILE", help="The Inspector's public key.", show_default=False)]
Far = Annotated[str, typer.Argument(metavar="FAR", help="The neighbour's code.", show_default=False)]
Train = Annotated[
    str, typer.Argument(metavar="TRAIN", help="The train's number or name.", show_default=False)
]


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False))


def report(text: str, as_json: bool, **facts: object) -> None:
    if as_json:
        print_json({"text": text} | facts)
    else:
        print(text)


def fail(problem: Json, status: int, as_json: bool) -> NoReturn:
    if as_json:
        print_json(problem)
    rule = f" [{problem['rule']}]" if problem.get("rule") else ""
    print(
        f"{'Refused' if problem['error'] == 'refused' else 'Error'}: {problem['text']}{rule}", file=sys.stderr
    )
    raise typer.Exit(status)


@contextlib.contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Turns every expected failure into its message and its exit status."""
    try:
        yield
    except Declined as declined:
        status = {"input": BAD_INPUT, "unauthorised": UNREACHABLE}.get(declined.problem["error"], REFUSED)
        fail(declined.problem, status, as_json)
    except Unreachable as error:
        fail({"error": "unreachable", "text": str(error)}, UNREACHABLE, as_json)
    except InputError as error:
        fail({"error": "input", "text": str(error)}, BAD_INPUT, as_json)
    except Refusal as refusal:
        problem = {
            "error": "refused",
            "text": str(refusal.phrase),
            "code": refusal.code,
            "rule": refusal.rule,
        }
        fail(problem, REFUSED, as_json)
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(
            {"error": "input", "text": f"{error.filename or 'The system'}: {error.strerror}."},
            BAD_INPUT,
            as_json,
        )


def client_for(station: Path | None) -> Client:
    if station is None:
        raise InputError("Name the station's folder with --station, or set LINECLEAR_STATION.")
    if not (station / "station.toml").exists():
        raise InputError(f"{station} is not a station's folder: it has no station.toml.")
    return Client(station)


def typed(kind: Any, text: object, what: str) -> Any:
    """A word from the command line, given the same care as the fields of an act."""
    from pydantic import TypeAdapter, ValidationError

    from lineclear_node.files.text import explain

    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        raise InputError(f"{what}: {explain(error)}") from None


def ask_passphrase(whose: str, *, twice: bool = False, variable: str = "LINECLEAR_PASSPHRASE") -> str:
    if (given := os.environ.get(variable)) is not None:
        return given
    if not sys.stdin.isatty():
        raise InputError(f"The passphrase of {whose} is needed. Use a terminal, or set {variable}.")
    passphrase = getpass.getpass(f"Passphrase of {whose}: ")
    if twice and getpass.getpass("Again: ") != passphrase:
        raise InputError("The two passphrases differ.")
    return passphrase


def ask_new_passphrase(whose: str) -> str:
    return ask_passphrase(f"{whose} from now on", twice=True, variable="LINECLEAR_NEW_PASSPHRASE")
