"""Plain names for values in `--help`: `--train TRAIN` in place of `--train <str>`, and nothing after a flag.

Typer shows Python's types and has no setting to stop that, so its methods are replaced for all commands.
"""

from typing import Any

from typer.core import TyperArgument, TyperOption


def use_plain_metavars() -> None:
    TyperOption.display_type_rich = _option_value  # type: ignore[method-assign]
    TyperArgument.display_type_rich = lambda self, ctx: None  # type: ignore[method-assign]
    TyperArgument.display_name_raw = property(lambda self: self.metavar or self.name.upper())  # type: ignore
    TyperArgument.get_usage_pieces = _argument_usage  # type: ignore[method-assign]


def _option_value(self: TyperOption, ctx: Any) -> str:
    if self.is_flag or self.metavar:
        return self.metavar or ""
    kind = self.display_type(ctx).removeprefix("<list[").strip("<]>")
    if self.type_descriptor.is_choice:
        return kind
    return "NUMBER" if kind.startswith(("int", "float")) else self.opts[0].lstrip("-").upper()


def _argument_usage(self: TyperArgument, ctx: Any) -> list[str]:
    name = self.display_name_raw if self.required else f"[{self.display_name_raw}]"
    return [name if self.nargs == 1 else f"{name}..."]
