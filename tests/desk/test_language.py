"""The Hindi catalogue holds every phrase, and nothing else."""

import re
import string

import pytest
from babel.messages.pofile import read_po

from desk.catalogue import CATALOGUE, phrases
from lineclear_node.ui.desk import language


def placeholders(template):
    return {name for _, name, *_ in string.Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def said():
    return phrases()


@pytest.fixture(scope="module")
def hindi():
    return language.read_catalogue(CATALOGUE)


def test_every_phrase_is_translated(said, hindi):
    assert {"The line is clear.", "Ask Line Clear", "PRACTICE"} <= set(said)
    missing = [f"{where}: {english}" for english, where in said.items() if english not in hindi]
    assert not missing, f"Add these to {CATALOGUE}:\n" + "\n".join(missing)


def test_no_translation_is_left_over(said, hindi):
    unused = [english for english in hindi if english not in said]
    assert not unused, f"Remove these from {CATALOGUE}:\n" + "\n".join(unused)


def test_each_translation_is_hindi_with_the_same_placeholders(hindi):
    wrong = [
        english
        for english, translated in hindi.items()
        if placeholders(english) != placeholders(translated) or not re.search("[\u0900-\u097f]", translated)
    ]
    assert wrong == []


def test_the_desk_speaks_the_railways_words(said):
    assert [
        english for english in said if re.search("daemon|broker|MQTT|socket", english, re.IGNORECASE)
    ] == []


def test_in_hindi_only_a_train_arrives(hindi):
    """Over a train that is still in the section, "पहुँच" on a message would read as its arrival."""
    of_messages = [english for english in hindi if re.search("receive|message", english, re.IGNORECASE)]
    assert len(of_messages) > 20
    assert [english for english in of_messages if "पहुँच" in hindi[english]] == []


def test_the_catalogue_is_valid():
    with CATALOGUE.open("rb") as file:
        read_po(file, abort_invalid=True)


def test_wrapped_lines_are_joined_and_unsure_entries_are_left_out(tmp_path):
    path = tmp_path / "xx.po"
    path.write_text(
        'msgid ""\nmsgstr "Language: xx\\n"\n\n'
        '#: board.py\nmsgid ""\n"Say "\n"\\"no\\""\nmsgstr "ना"\n\n'
        '#, fuzzy\n#| msgid "Old"\nmsgid "Unsure"\nmsgstr "शायद"\n\n'
        'msgid "Empty"\nmsgstr ""\n'
    )
    assert language.read_catalogue(path) == {'Say "no"': "ना"}


def test_the_first_known_language_is_chosen():
    assert language.first_known(None, "", "ta-IN, hi-IN;q=0.8, en;q=0.5") == "hi"
    assert language.first_known("en", "hi") == "en"
    assert language.first_known("../x", None) == "en"
