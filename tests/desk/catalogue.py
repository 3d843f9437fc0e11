"""Every phrase that the desk can show."""

import re
import string
from pathlib import Path

from babel.messages.extract import extract_from_file
from jinja2 import nodes

import lineclear_node
import lineclear_protocol
from lineclear_node.ui.desk.rendering import TEMPLATES

NODE = Path(lineclear_node.__file__).parent
CATALOGUE = NODE / "ui" / "desk" / "hi.po"
SPEAKERS = [
    Path(lineclear_protocol.__file__).parent,
    *(NODE / n for n in ("rules", "acts", "text", "register", "station", "ui/api", "ui/desk")),
]


def phrases():
    """Each English template, with the file that says it."""
    found = {}
    for path in (path for folder in SPEAKERS for path in sorted(folder.rglob("*.py"))):
        for _, english, *_ in extract_from_file("python", path, keywords={"say": None, "say_if": (1,)}):
            found.setdefault(english, path.name)
    for name in TEMPLATES.list_templates():
        source = TEMPLATES.loader.get_source(TEMPLATES, name)[0]
        for call in TEMPLATES.parse(source).find_all(nodes.Call):
            if getattr(call.node, "name", None) == "_":
                found.setdefault(call.args[0].value, name)
    return {english: where for english, where in found.items() if re.search("[A-Za-z.]", wording(english))}


def wording(template):
    return "".join(words for words, *_ in string.Formatter().parse(template))
