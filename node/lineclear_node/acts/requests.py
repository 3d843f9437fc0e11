"""The declarations as pydantic models. The API, the desk and the command line all send these."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

from pydantic import Field, TypeAdapter, create_model

from lineclear_node.acts import ACTS, train_fields
from lineclear_node.acts.declaration import Act, Declaration
from lineclear_node.acts.values import Part


class _Understood:
    """Comes before the declaration in a request's bases, so that no act is written from names as typed."""

    write = train_fields.write


def _model(declared: type[Declaration]) -> Any:
    hints = get_type_hints(declared, include_extras=True)
    fields: dict[str, Any] = {
        name: (hints[name], Field(one.default, description=one.description))
        for name, one in declared.FIELDS.items()
    }
    bases: Any = (_Understood, declared, Part)
    return create_model(declared.__name__, __base__=bases, **fields)


if TYPE_CHECKING:
    Request = Act
else:
    _MODELS = functools.reduce(operator.or_, map(_model, dict.fromkeys(ACTS.values())))
    Request = Annotated[_MODELS, Field(discriminator="act")]

REQUEST: TypeAdapter[Request] = TypeAdapter(Request)
