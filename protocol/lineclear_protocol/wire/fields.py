"""The types of the values in every message, and their limits."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from lineclear_protocol.terms import CODE_PATTERN

LAST_MS = 253_370_764_800_000  # the year 9999: any time up to here can be shown

# Controls, surrogates and line breaks, and the marks that reverse the text after them.
_UNSHOWABLE_CATEGORIES = frozenset({"Cc", "Cs", "Zl", "Zp"})
_REVERSING_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def _plain(text: str) -> str:
    if not text.isprintable():
        for char in text:
            if char in _REVERSING_MARKS or unicodedata.category(char) in _UNSHOWABLE_CATEGORIES:
                raise ValueError(f"holds the control character U+{ord(char):04X}")
    if text != text.strip():
        raise ValueError("begins or ends with a space")
    return text


Code = Annotated[str, StringConstraints(pattern=CODE_PATTERN)]
LineName = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]{0,15}$")]
Name = Annotated[str, StringConstraints(min_length=1, max_length=64), AfterValidator(_plain)]
Text = Annotated[str, StringConstraints(min_length=1, max_length=500), AfterValidator(_plain)]
Count = Annotated[int, Field(ge=0, lt=2**53)]
Ordinal = Annotated[int, Field(ge=1, lt=2**53)]
Millis = Annotated[int, Field(ge=0, le=LAST_MS)]
Pn = Annotated[int, Field(ge=10, le=99)]
GivenPn = Annotated[int, Field(ge=1, le=9999)]  # from a Guard's or gateman's own book
Bytes16 = Annotated[bytes, Field(min_length=16, max_length=16)]
Bytes32 = Annotated[bytes, Field(min_length=32, max_length=32)]


class Model(BaseModel):
    """Anything signed: no coercion, no unknown fields, no change after it is made."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", defer_build=True)
