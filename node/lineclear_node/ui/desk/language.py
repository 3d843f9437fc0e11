"""The desk's languages. Each gettext catalogue is read from its .po file, so nothing has to be compiled."""

import functools
import json
import re
from pathlib import Path

from lineclear_node.ui.api.service import Translate

LANGUAGES = {"en": "English", "hi": "हिन्दी"}

_QUOTED = r'(?:"(?:[^"\\\n]|\\.)*"\s*)+'
_ENTRY = re.compile(
    rf"^(?P<fuzzy>#,.*fuzzy.*\n(?:#.*\n)*)?msgid (?P<id>{_QUOTED})msgstr (?P<text>{_QUOTED})", re.MULTILINE
)


def read_catalogue(path: Path) -> dict[str, str]:
    """As msgfmt does, it leaves out entries that are empty or marked fuzzy. There are no plural forms."""

    def unquoted(lines: str) -> str:
        return "".join(json.loads(line) for line in lines.split("\n") if line.strip())

    entries = _ENTRY.finditer(path.read_text(encoding="utf-8"))
    pairs = ((unquoted(entry["id"]), unquoted(entry["text"])) for entry in entries if not entry["fuzzy"])
    return {english: translated for english, translated in pairs if english and translated}


@functools.cache
def translator(language: str) -> Translate:
    if language == "en":
        return str
    catalogue = read_catalogue(Path(__file__).with_name(f"{language}.po"))
    return lambda english: catalogue.get(english, english)


def first_known(*wishes: str | None) -> str:
    """Each wish is a language's code or an Accept-Language header."""
    codes = (re.split("[-;]", part.strip())[0] for wish in wishes for part in (wish or "").split(","))
    return next((code for code in codes if code in LANGUAGES), "en")
