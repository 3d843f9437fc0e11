"""The desk's languages. Each gettext catalogue is read from its .po file, so nothing has to be compiled."""

import functools
import re
from pathlib import Path

from lineclear_node.ui.api.service import Translate

LANGUAGES = {"en": "English", "hi": "हिन्दी"}


def read_catalogue(path: Path) -> dict[str, str]:
    """Entries that are empty or marked fuzzy are left out, as msgfmt does. There are no plural forms."""
    from babel.messages.pofile import read_po  # slow to import, and not needed for English

    with path.open("rb") as file:
        return {str(m.id): str(m.string) for m in read_po(file) if m.id and m.string and not m.fuzzy}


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
