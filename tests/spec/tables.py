"""The parts of the specification that are drawn from the code: its tables of fields, and the line table."""

import re
import types
from typing import Annotated, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from lineclear_keys import credentials
from lineclear_protocol import terms, versions
from lineclear_protocol.line import recalling, state, steps, table
from lineclear_protocol.wire import entry, fields, heartbeat, messages, records, seal

SCALARS = "Count Ordinal Millis Pn GivenPn Bytes16 Bytes32 Code LineName Name Text"
NAMED = {name: getattr(fields, name) for name in SCALARS.split()} | {"bool": bool, "bytes": bytes}
WORDS = {
    "Direction": terms.Direction,
    "Worked": state.Worked,
    "Carrier": steps.Carrier,
    "TrainClass": terms.TrainClass,
    "ArrivalProof": terms.ArrivalProof,
    "Shown": steps.Shown,
    "State": table.State,
}
SPECIFIED_AS = {heartbeat.Heartbeat: "Pulse"}
NESTED = (
    *(messages.PnProof, messages.LastTrain, messages.Gate, messages.Signal),
    *(messages.Engaged, messages.PaperTrain, messages.DangerReport, records.Occupant),
)
# What is new outside the bodies. `versions` has the rest.
ADDED_IN = {"affirmed": 2, "replaces": 2, "closure": 2}


def markdown(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def quoted(words):
    return ", ".join(f"`{word}`" for word in words)


def since(version, earlier=1):
    return f" (v{version})" * (version > earlier)


def version_of(kind):
    return ADDED_IN.get(kind, versions.lowest_for(kind, ()))


def type_of(hint):
    if name := next((name for name, known in (NAMED | WORDS).items() if hint == known), None):
        return name
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        (present,) = (argument for argument in arguments if argument is not type(None))
        return type_of(present)
    if origin is Literal:
        return " or ".join(f'"{word}"' for word in arguments)
    if origin is tuple:
        return f"[{', '.join(type_of(item) for item in arguments if item is not ...)}]"
    if origin is Annotated:
        limits = {name: getattr(limit, name) for limit in arguments[1].metadata for name in limit.__slots__}
        if arguments[0] is int:
            return f"integer {limits['ge']}..{limits['le']}"
        return f"{type_of(arguments[0])} {limits.get('min_length', 0)}..{limits['max_length']}"
    if not issubclass(hint, BaseModel):
        raise TypeError(f"the specification has no name for {hint}")
    return hint.__name__


def fields_of(model):
    hints, cells = get_type_hints(model, include_extras=True), []
    kind = kinds_of(model)[0] if "kind" in hints else ""
    for name, field in model.model_fields.items():
        if name != "kind":
            has_default = not field.is_required() and field.default is not None
            default = f" = {'[]' if field.default == () else str(field.default).lower()}" * has_default
            added = since(ADDED_IN.get(name, versions.lowest_for("", [name])), version_of(kind))
            cells.append(f"`{name}{'?' * (field.default is None)}: {type_of(hints[name])}{default}`{added}")
    return ", ".join(cells)


def kinds_of(model):
    return get_args(model.model_fields["kind"].annotation)


def by_kind(union):
    def kinds(model):
        return ", ".join(f"`{kind}`{since(version_of(kind))}" for kind in kinds_of(model))

    return markdown(("`kind`", "Fields"), [(kinds(model), fields_of(model)) for model in get_args(union)])


def by_name(*models):
    return markdown(
        ("Map", "Fields"),
        [(f"`{SPECIFIED_AS.get(model, model.__name__)}`", fields_of(model)) for model in models],
    )


def line_table():
    def cell(rows):
        return "; ".join(
            f"`{kind}` → `{row.to}`" + " (alarm)" * row.alarm + " (crossed)" * row.crossed
            for kind, row in rows.items()
        )

    rows = [(f"`{at}`", cell(table.OUTGOING[at]), cell(table.INCOMING[at])) for at in get_args(table.State)]
    return markdown(("State", "Own act → next state", "Move heard → next state"), rows)


def recalled():
    rows = [
        (f"`{at}`", f"`{recalling.FROM_OLD_REGISTER[at]}`", f"`{recalling.FROM_FAR_END[at]}`")
        for at in get_args(table.State)
    ]
    return markdown(("`engaged.state`", "State after `carried`", "State after `reminder`"), rows)


def diagram():
    arrows = {}
    for shape, half in (("-->", table.OUTGOING), ("-.->", table.INCOMING)):
        for at, rows in half.items():
            for kind, row in rows.items():
                if row.to != at:
                    arrows.setdefault((at, shape, row.to), []).append(kind + " that wins" * row.crossed)
    lines = [f'    {at} {shape}|"{", ".join(kinds)}"| {to}' for (at, shape, to), kinds in arrows.items()]
    return "\n".join(["```mermaid", "flowchart TB", *lines, "```"])


def parts():
    return {
        "words": markdown(("Type", "Words"), [(f"`{n}`", quoted(get_args(w))) for n, w in WORDS.items()]),
        "subjects": f"{by_kind(credentials.Subject)}\n\n{by_name(credentials.Track, credentials.LineId)}",
        "envelope": by_name(entry.Envelope, entry.Address),
        "messages": by_kind(messages.Message),
        "records": by_kind(records.Record),
        "nested": by_name(*NESTED),
        "table": line_table(),
        "diagram": diagram(),
        "recalled": recalled(),
        "pulse": by_name(heartbeat.Heartbeat, heartbeat.Mark),
        "seal": by_name(seal.Seal),
    }


def filled(document):
    """The document with each part written afresh between its two comments."""
    for name, part in parts().items():
        before, after = re.split(f"(?s)<!-- {name} -->.*?<!-- end -->", document)
        document = f"{before}<!-- {name} -->\n\n{part}\n\n<!-- end -->{after}"
    return document
