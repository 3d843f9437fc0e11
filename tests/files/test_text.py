import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ValidationError, field_validator

from lineclear_node.files.text import MAX_FILE_BYTES, explain, read_text, read_toml, toml_string
from lineclear_protocol.errors import InputError
from lineclear_protocol.wire.fields import Code, Name


class Neighbour(BaseModel, extra="forbid"):
    code: Code


class Settings(BaseModel, extra="forbid"):
    format: int = 1
    name: Name
    port: int = 1883
    neighbours: list[Neighbour] = []


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_or_without_a_mark(saved, encoding, mark):
    assert read_text(saved(f"{mark}code,name\r\nKLK,कालका\r\n", encoding)) == "code,name\nKLK,कालका\n"


@pytest.mark.parametrize("name", ["Café Road", "Viceroy’s Halt", "Kalka – Shimla", "Summer\u00a0Hill"])
def test_a_code_page_with_one_reading(saved, name):
    text = f"code,name\nKLK,Kalka\nSHZ,{name}\n"
    assert read_text(saved(text, "cp1252")) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("code,name\nA,Peña\n".encode("cp1252"), "line 2: .* cannot be told"),
        ("code,name\nA,Москва\n".encode("cp1251"), "line 2: .* cannot be told"),
        ("code,name\nA,東京\n".encode("cp932"), "line 2: .*not UTF-8"),
        ("A,कालका\nB,Caf".encode() + b"\xe9\n", "line 2: this is not UTF-8"),
        ("code\nKLK".encode("utf-16")[:-1], "line 2: this is not whole UTF-16"),
        (b"code\nK\x1bLK", "line 2: the control character U.001B"),
        (b"PK\x03\x04\x14\x00", "is a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\xff\xfe\xfd\xfc", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_named(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(content))


def test_missing_folder_and_huge(saved, tmp_path):
    huge = saved(b"a" * (MAX_FILE_BYTES + 1))
    for path, cause in [
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "is a folder"),
        (huge, "larger than 16 MB"),
        (huge / "inside", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(path)


def test_settings_from_notepad(saved):
    path = saved('format = 1\r\nname = "कालका"\r\nport = 8883\r\n', "utf-16")
    assert read_toml(path, Settings) == Settings(name="कालका", port=8883)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("port = 1\nname = “Kalka”\n", "line 2: .*curly quotes"),
        ("name = Kalka\n", "line 1: .*text must be in quotes"),
        ('name = "Kalka\nport = 1\n', "line 1: .*a quote is not closed"),
        ('name = "C:\\Users"\n', "line 1: .*backslash"),
        ("port = 1\nport = 2\n", "line 2: this is set twice"),
        ("port = 1,5", "line 1: .*decimal point"),
        ('name = "K"\n\nPort = 1\n', "line 3: Port is not a known name"),
        ('name = "K"\nport = "many"\n', "line 2: port should be a whole number"),
        ('name = ""', "line 1: name is empty"),
        ("", "typed.txt: name is missing"),
        ("format = 2\nnew = 1\n", "line 1: format 2 comes from a newer lineclear"),
        ('format = "1"\n', "line 1: format should be a whole number, without quotes"),
        (
            'name = "K"\n[[neighbours]]\ncode = "A"\n[[neighbours]]\ncode = "a b"\n',
            "line 5: neighbours.2.code should be a station code",
        ),
        pytest.param("name = " + "[" * 5000, "too deeply nested", id="nested"),
    ],
)
def test_faults_in_settings(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_toml(saved(text), Settings)


def test_explain_never_repeats_a_value():
    class SignOn(BaseModel):
        name: Name
        tries: int
        passphrase: str

        @field_validator("passphrase")
        @classmethod
        def refuse(cls, typed):
            raise ValueError(f"{typed!r} is too short")

    with pytest.raises(ValidationError) as caught:
        SignOn(name="sesame" * 20, tries="sesame", passphrase="sesame")
    assert explain(caught.value) == (
        "name should have at most 64 characters. tries should be a whole number. "
        "passphrase: the value is too short."
    )


@settings(derandomize=True, deadline=None)
@given(st.text() | st.text('"\\\n\r\x7f\x00\ufeffu0'))
def test_any_text_stays_one_toml_string(text):
    written = toml_string(text)
    assert tomllib.loads(f"name = {written}") == {"name": text}
    assert not set(written) & set("\n\r\ufeff")
