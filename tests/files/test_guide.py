"""The manual's pictures, and the words that the Station Master's guide says are on the desk."""

import re
from collections import defaultdict
from pathlib import Path

from desk.catalogue import phrases
from lineclear_node.ui.desk.language import LANGUAGES

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# What the guide's railway puts into the desk's phrases.
EXAMPLE = {
    "far": "Nadi Ghat",
    "train": "05101",
    "description": "passenger",
    "type": "Starter",
    "number": "S4",
}


def pictures_named():
    """Each as its file and its alt text."""
    for page in (*ROOT.glob("*.md"), *DOCS.glob("*.md")):
        text = page.read_text()
        for alt, path in re.findall(r"!\[([^]]*)]\(([^)]+)\)", text):
            yield page.parent / path, alt
        for tag in re.findall(r"<img [^>]*>", text):
            attributes = dict(re.findall(r'(\w+)="([^"]*)"', tag))
            yield page.parent / attributes["src"], attributes.get("alt")


def test_every_picture_that_is_named_exists_and_none_is_unused():
    assert {path for path, _ in pictures_named()} == set((DOCS / "images").iterdir())


def test_every_picture_has_alt_text():
    assert [path.name for path, alt in pictures_named() if not alt] == []


def test_the_pictures_are_small():
    assert sum(path.stat().st_size for path in (DOCS / "images").iterdir()) < 1_500_000


def test_whatever_is_bold_in_the_guide_is_a_phrase_of_the_desk():
    shown = {phrase.format_map(defaultdict(lambda: "?", EXAMPLE)) for phrase in phrases()}
    shown = {words.rstrip(".") for words in (*shown, *LANGUAGES.values())}
    bold = re.findall(r"\*\*(.+?)\*\*", (DOCS / "station-master.md").read_text(), re.DOTALL)
    assert bold
    assert {" ".join(words.split()).rstrip(".") for words in bold} - shown == set()
