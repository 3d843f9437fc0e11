"""What an entry can say. `messages` go to a neighbour; `records` stay in the station's own register."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from lineclear_protocol.wire.messages import Message
from lineclear_protocol.wire.records import Record

Body = Message | Record

BODY: TypeAdapter[Body] = TypeAdapter(Annotated[Body, Field(discriminator="kind")])
