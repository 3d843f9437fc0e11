"""How an act is declared.

A declaration is a class. It has the act's commands, its fields, `write`, which asks for the affirmations and
makes the entries, and `words`, which describes such an entry. The API's request, the command line's command
and the desk's form are all built from it. Acts that have the same fields share a class.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from lineclear_node.acts.deferred import messages, trains, values
from lineclear_node.text.labels import Wording
from lineclear_protocol.line.table import BY_SENDING_END
from lineclear_protocol.phrase import Phrase, say

if TYPE_CHECKING:
    from lineclear_node.rules.ledger import LineRecord
    from lineclear_node.station.act_context import ActContext
    from lineclear_protocol.wire.bodies import Body

Panel = Literal["Duty", "The section", "A train", "When things go wrong", "By telephone"]
Widget = Literal["text", "figures", "password", "select", "radio", "tick"]
Typed = Mapping[str, str]  # what has been typed in a form so far

ACTS: dict[str, type[Declaration]] = {}
COMMANDS: dict[str, Command] = {}


class Command(NamedTuple):
    title: Phrase  # on the desk
    panel: Panel  # in `lineclear --help`
    help: str
    step: Phrase | None = None  # its name on the telephone and in the papers, if it is a step of a line
    button: Phrase | None = None  # if it is not the title
    previewed: bool = True  # false if a preview would try a passphrase or a code before it is whole


class Field(NamedTuple):
    """A field with no label is hidden on the desk, where the link to the form fills it in."""

    label: Phrase | None = None
    default: Any = ...  # if it may be left out
    only: tuple[str, ...] | None = None  # the acts that offer it, if not all of this class
    # Wherever it is offered, although it has a default. If that is text, only scripts may leave it out.
    needed: bool = False
    description: str | None = None  # in the API
    # On the desk
    widget: Widget = "text"
    choices: Mapping[Any, Phrase | str] = {}
    hint: Phrase | None = None
    seldom: bool = False  # kept under "More details"
    shown: Callable[[Typed], bool] | None = None
    # On the command line
    option: str | None = None  # if not the field's name. An argument is "<>", and "" leaves the field out
    metavar: str = "TEXT"
    help: str | None = None  # if not the label
    parse: Callable[[str], object] | None = None  # for a list: one item, from one use of the option


field: Callable[..., Any] = Field  # so that a type checker takes the field's annotation for its type

REASON = field(say("Reason"), needed=True, help="Why, for the register.")
AT = field(
    say("Time, if it is entered late"),
    None,
    hint=say("Like 0832. Empty means now."),
    seldom=True,
    metavar="HHMM",
)
TRAIN = field(say("Train number"), option="<>", help="The train's number or name.")
_LINE = field(default=None, metavar="NAME", help="Which line of the section, such as up or down.")
DANGER_IS_OVER = field(
    say("The danger is over, and cannot be lifted in the register"),
    False,
    widget="tick",
    seldom=True,
    help="The cause of a danger has been removed, but the danger cannot be lifted without the far daemon.",
)
ENTER = say("Enter in the register")


class Declaration(ABC):
    COMMANDS: ClassVar[dict[str, Command]] = {}
    FIELDS: ClassVar[dict[str, Field]] = {}

    if TYPE_CHECKING:
        act: str

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Field)}
        for name in own:
            delattr(cls, name)
        cls.FIELDS = cls.FIELDS | own
        for name, command in vars(cls).get("COMMANDS", {}).items():
            ACTS[name], COMMANDS[name] = cls, command

    @classmethod
    def fields_of(cls, act: str) -> dict[str, Field]:
        return {name: one for name, one in cls.FIELDS.items() if one.only is None or act in one.only}

    @abstractmethod
    def write(self, ctx: ActContext) -> None:
        """Raises InputError if the fields make no sense together, and Refusal if a rule forbids them."""

    @staticmethod
    @abstractmethod
    def words(body: Any, wording: Wording) -> Phrase:
        """What is confirmed before the entry is made, and what the register then shows."""


class Act(Declaration):
    yes: bool = field(default=False, only=(), description="Affirms every check that only a person can make")
    affirm: values.Affirmed = field(default=[], only=(), description="The ids of the checks affirmed")
    expect: values.Name | None = field(
        default=None, only=(), description="The `stamp` of a preview: refuse if things have changed since"
    )
    wait_s: values.Wait = field(default=5, only=(), description="How long to wait for the receipt")


class ToFar(Act):
    far: values.Code = field(option="<>", help="The neighbour's code.")
    line: values.LineName | None = _LINE


class OfSection(ToFar):
    """For one line, or for all the lines of the section."""

    line: values.LineName | None = _LINE._replace(label=say("Line"))


class OfTrain(ToFar):
    train: values.Name = TRAIN._replace(label=None)


class OfEngagedTrain(OfTrain):
    """One entry, about the train that a line is engaged for."""

    def write(self, ctx: ActContext) -> None:
        name, record = ctx.line_for(self.line, self.train, outward=self.act in BY_SENDING_END)
        movement = trains.check_engaged_for(ctx.ledger, self.far, record.line, self.train)
        ctx.write(self.body(ctx, record, messages.about(name, movement)))

    @abstractmethod
    def body(self, ctx: ActContext, record: LineRecord, about: messages.About) -> Body: ...


def step_words(kind: str) -> Phrase | str:
    """The name of a step on the telephone and in the papers."""
    step = COMMANDS[kind].step if kind in COMMANDS else None
    return say("Declarations agree") if kind == "matched" else step or kind
