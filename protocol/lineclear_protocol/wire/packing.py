"""MessagePack with every limit set, read straight into a model."""

from typing import TypeVar

import msgpack
from pydantic import BaseModel, TypeAdapter

T = TypeVar("T")

MAX_ITEMS = 64  # in one array or map
MAX_TEXT_BYTES = 2048


def pack(model: BaseModel) -> bytes:
    """Fields that are None are left out."""
    return msgpack.packb(model.model_dump(exclude_none=True))


def unpack(data: bytes, shape: TypeAdapter[T]) -> T:
    """Raises ValueError for anything but exactly one value of the given shape."""
    try:
        value = msgpack.unpackb(
            data,
            use_list=False,
            object_pairs_hook=_without_repeated_keys,
            ext_hook=_no_extension,
            max_array_len=MAX_ITEMS,
            max_map_len=MAX_ITEMS,
            max_str_len=MAX_TEXT_BYTES,
            max_ext_len=0,
        )
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise ValueError("not MessagePack within the limits") from error
    return shape.validate_python(value)


def _without_repeated_keys(pairs: list[tuple[object, object]]) -> dict[object, object]:
    pairs = list(pairs)
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        raise ValueError("a key is repeated")
    return mapping


def _no_extension(code: int, data: bytes) -> msgpack.ExtType:
    raise ValueError("extension types are not used")
