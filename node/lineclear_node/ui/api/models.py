"""The API's answers to acts. Status is in `station.status`, and register rows in `ledger.rows`."""

from typing import Literal

from pydantic import BaseModel, Field

from lineclear_node.register.rows import Row
from lineclear_node.station.views import SpokenView


class Check(BaseModel):
    """Something that only a person can see to. The act affirms it by its id."""

    id: str
    text: str


class Preview(BaseModel):
    words: list[str] = Field(description="The whole of what would be recorded and sent")
    checks: list[Check]
    stamp: str = Field(description="Send it back as `expect`")
    challenge: int | None = Field(description="To read out, if a ticket cannot be confirmed over the link")


class Done(BaseModel):
    entries: list[Row]
    received: bool | None = Field(
        description="Whether the far end's receipt came in time; null if nothing was sent"
    )
    spoken: list[SpokenView] = Field(description="Codes to read over the telephone")


class Problem(BaseModel):
    error: Literal["refused", "input", "unauthorised", "storage"]
    text: str
    code: str | None = None
    rule: str | None = None
    checks: list[Check] = []
    challenge: int | None = None
