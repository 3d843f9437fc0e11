"""The public surface as text, one fact to a line. To record an addition: python -m release.surface"""

import inspect
import json
import re
import tempfile
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

from lineclear_node import public
from lineclear_node.admin.railway.setup import create_railway
from lineclear_node.register.store import Register
from lineclear_node.ui.api.app import create_app
from lineclear_node.ui.api.service import Service
from lineclear_node.ui.cli.main import make_app
from rigs.plans import corridor

SNAPSHOTS = Path(__file__).parent / "snapshots"


def _signature(function):
    return re.sub(r"\b(?:\w+\.)+(\w+)", r"\1", str(inspect.signature(function)))


def python_api():
    for name in public.__all__:
        thing = getattr(public, name)
        if inspect.isfunction(thing):
            yield f"{name}{_signature(thing)}"
            continue
        yield f"class {name}"
        if issubclass(thing, BaseModel):
            yield from (f"{name}.{field}" for field in (*thing.model_fields, *thing.model_computed_fields))
        for member, value in vars(thing).items():
            if inspect.isfunction(value) and (member == "__init__" or not member.startswith("_")):
                yield f"{name}.{member}{_signature(value)}"


def command_line(command=None, path="lineclear"):
    command = command or get_command(make_app())
    yield path
    for parameter in command.params:
        name = "/".join(parameter.opts) if parameter.param_type_name == "option" else f"<{parameter.name}>"
        takes = "" if getattr(parameter, "is_flag", False) or name.startswith("<") else " VALUE"
        repeats = "..." if parameter.multiple or parameter.nargs == -1 else ""
        yield f"{path} {name}{takes}{repeats}{' (required)' if parameter.required else ''}"
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from command_line(inner, f"{path} {name}")


def openapi():
    with tempfile.TemporaryDirectory() as scratch:
        folder = create_railway(Path(scratch), corridor(), sheet_size=1).station("A")
        with Register(folder.register_file) as register:
            document = create_app(Service(folder, register), "token", "desk").openapi()
    del document["info"]["version"]
    return json.dumps(document, indent=1, sort_keys=True).splitlines()


SURFACES = {"python.txt": python_api, "command-line.txt": command_line, "openapi.json": openapi}

if __name__ == "__main__":
    SNAPSHOTS.mkdir(exist_ok=True)
    for file, surface in SURFACES.items():
        (SNAPSHOTS / file).write_text("\n".join(surface()) + "\n")
