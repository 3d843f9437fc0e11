"""Small wrong versions of a source file, one change each."""

import ast
import copy
import re
from collections import Counter
from typing import NamedTuple

COMPARISONS = {
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
}
OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add}
_MIRRORED = ("danger", "dangers", "declared", "declarations", "enquiries", "matched")
_PAIRS = [("inward", "outward"), ("mine", "yours"), *((name, f"far_{name}") for name in _MIRRORED)]
# The mistake of taking theirs for ours.
OTHER_END = dict(_PAIRS) | {second: first for first, second in _PAIRS}

# The arguments of these are words for people, help text, or the layout of a form.
WORDING = {
    "say", "say_if", "filled", "StateWords", "Refusal", "Rejection", "NotAuthentic", "InputError",
    "TypeError", "ValueError", "assert_never", "Command", "Field", "field", "_replace",
}  # fmt: skip
CITATION = re.compile(r"(GR|SR|BWM|Annexure) [\d.]+|, ")  # a clause, or the comma in a list of them
COPYING = {"frozenset", "list", "tuple", "staticmethod"}  # to leave these out changes no value
NOT_RUN = {"annotation", "returns", "decorator_list", "bases", "pattern", "targets", "target"}


class Mutant(NamedTuple):
    name: str  # without line numbers, so that it survives edits elsewhere in the file
    lines: range | None  # a test must run one of these to meet it. None if it runs on import
    place: int  # of the top-level statement that is changed
    source: str  # of that statement

    @property
    def scope(self):
        return self.name.partition(":")[0]


def vocabularies(sources):
    """The values of each `Literal`, so that a word can be swapped for one that might be mistaken for it."""
    found = []
    for source in sources:
        for node in ast.walk(ast.parse(source)):
            if _is_literal_type(node) and isinstance(node.slice, ast.Tuple):
                found.append([item.value for item in node.slice.elts if isinstance(item, ast.Constant)])
    return found


def mutants(source, words=()):
    names, tops = Counter(), ast.parse(source).body
    constants = [top.value for top in tops if isinstance(top, ast.Assign) and _runs(top)]
    makers = {ast.unparse(value.func) for value in constants if isinstance(value, ast.Call)}
    for place, top in enumerate(tops):
        seen = {ast.unparse(top)}
        for scope, statement, node, put in list(_sites(top, _scope("", top), None)) if _runs(top) else ():
            for wrong in _wrong(node, words):
                put(wrong)
                mutated = ast.unparse(top)
                put(node)
                if mutated not in seen:
                    seen.add(mutated)
                    name = f"{scope}: {_difference(node, wrong)}"
                    names[name] += 1
                    on_import = statement is None or scope in makers
                    lines = None if on_import else range(statement.lineno, node.lineno + 1)
                    yield Mutant(name + f" #{names[name]}" * (names[name] > 1), lines, place, mutated)


def unchanged(source, made):
    """A mutant that changes nothing, for each place where one was made. No test may fail on these."""
    tops = ast.parse(source).body
    places = {(one.scope, one.lines is None): one for one in made}
    return [one._replace(source=ast.unparse(tops[one.place])) for one in places.values()]


def _runs(top):
    """Functions, classes and constants do. Imports, type aliases and the names of an Enum do not."""
    if isinstance(top, ast.ClassDef):
        return "Enum" not in map(ast.unparse, top.bases) and top.name not in WORDING
    return not _is_words(top) and (isinstance(top, ast.FunctionDef) or _scope("", top).isupper())


def _scope(outer, node):
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return f"{outer}.{name}".lstrip(".")
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return f"{outer}.{name}".lstrip(".")
    return outer


def _sites(parent, scope, statement):
    """Each node that runs: its scope, its statement if that is in a function, and how to replace it."""
    for field, value in ast.iter_fields(parent):
        if field in NOT_RUN:
            continue
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if not isinstance(node, ast.AST) or _is_words(node):
                continue

            def put(other, field=field, value=value, index=index):
                if index is None:
                    setattr(parent, field, other)
                else:
                    value[index] = other

            in_function = statement or isinstance(parent, ast.FunctionDef)
            holder = node if in_function and isinstance(node, ast.stmt) else statement
            if not _is_unpacked(node, parent):
                yield scope, holder, node, put
            yield from _sites(node, scope if in_function else _scope(scope, node), holder)


def _is_unpacked(node, parent):
    """To shorten such a tuple by itself is a fault that any test would find."""
    if not isinstance(node, ast.Tuple):
        return False
    if isinstance(parent, ast.Compare):
        return not isinstance(parent.ops[0], ast.In | ast.NotIn)
    return isinstance(parent, ast.Assign) and isinstance(parent.targets[0], ast.Tuple)


def _is_literal_type(node):
    return isinstance(node, ast.Subscript) and ast.unparse(node.value) == "Literal"


def _is_words(node):
    match node:
        case ast.Constant(value=str(text)):
            return bool(CITATION.fullmatch(text)) or (" " in text and text.endswith((".", "?")))
        case ast.If(test=ast.Name("TYPE_CHECKING")):
            return True
        case ast.Expr(value=ast.Constant()) | ast.JoinedStr():
            return True
        case ast.Assign(targets=[ast.Name("COMMANDS")]) | ast.Call(func=ast.Attribute(attr="alarm")):
            return True
        case ast.Call(func=ast.Name(name) | ast.Attribute(attr=name)):
            return name in WORDING
        case ast.FunctionDef(returns=returns) if returns:
            return ast.unparse(returns).startswith("Phrase")
    return _is_literal_type(node)


def _with(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _without_each(items):
    return [items[:index] + items[index + 1 :] for index in range(len(items))]


def _wrong(node, words):
    match node:
        case ast.If() | ast.IfExp():
            yield from (_with(node, test=ast.Constant(always)) for always in (False, True))
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for other in COMPARISONS[type(op)]:
                    yield _with(node, ops=[*ops[:index], other(), *ops[index + 1 :]])
            yield from _comparing_less(node)
        case ast.BoolOp(op=op, values=values):
            yield _with(node, op=ast.And() if isinstance(op, ast.Or) else ast.Or())
            for rest in _without_each(values):
                yield _with(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(op=ast.Not()):
            yield node.operand
        case ast.BinOp(op=ast.BitOr()):
            yield from (node.left, node.right)
        case ast.Assign(targets=[ast.Attribute()]) | ast.AugAssign():
            yield ast.Pass()
        case ast.Assign(targets=[ast.Tuple(elts=names) as left], value=ast.Tuple(elts=values) as right):
            for name, fewer, rest in zip(names, _without_each(names), _without_each(values), strict=True):
                if isinstance(name, ast.Attribute):
                    yield _with(node, targets=[_with(left, elts=fewer)], value=_with(right, elts=rest))
        case ast.BinOp(op=op) if type(op) in OPERATORS:
            yield _with(node, op=OPERATORS[type(op)]())
        case ast.Attribute(attr=name) if name in OTHER_END:
            yield _with(node, attr=OTHER_END[name])
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=str(value)):
            like = next((kin for kin in words if value in kin), [value + "?"])
            yield ast.Constant(next(word for word in like if word != value))
        case ast.Call(func=func, args=args, keywords=keywords):
            yield from (_with(node, keywords=rest) for rest in _without_each(keywords))
            if isinstance(func, ast.Name) and len(args) == 1 and not keywords and func.id.islower():
                yield from args * (func.id not in COPYING)
        case ast.Expr(value=ast.Call() | ast.Yield() | ast.YieldFrom()):
            yield ast.Pass()
        case ast.Tuple(elts=items) | ast.List(elts=items) | ast.Set(elts=items):
            yield from (_with(node, elts=rest) for rest in _without_each(items))
            if isinstance(node, ast.Set):
                yield from (_with(node, elts=[*items, word]) for word in _missing(items, words))
        case ast.Dict(keys=keys, values=values):
            for fewer_keys, fewer in zip(_without_each(keys), _without_each(values), strict=True):
                yield _with(node, keys=fewer_keys, values=fewer)
            yield from _with_a_borrowed_row(node)


def _comparing_less(node):
    match node:
        case ast.Compare(left=ast.Tuple(elts=ours) as left, comparators=[ast.Tuple(elts=theirs) as right]):
            for fewer, rest in zip(_without_each(ours), _without_each(theirs), strict=False):
                yield _with(node, left=_with(left, elts=fewer), comparators=[_with(right, elts=rest)])


def _missing(items, words):
    held = {item.value for item in items if isinstance(item, ast.Constant)}
    kin = next((kin for kin in words if held and held <= set(kin)), [])
    return [ast.Constant(word) for word in kin if word not in held]


def _with_a_borrowed_row(table):
    """In a table of tables, each state gains the first row of the state above it."""
    for index, (above, rows) in enumerate(zip(table.values, table.values[1:], strict=False), 1):
        if isinstance(above, ast.Dict) and isinstance(rows, ast.Dict) and above.keys:
            more = _with(rows, keys=[*rows.keys, above.keys[0]], values=[*rows.values, above.values[0]])
            if ast.unparse(above.keys[0]) not in map(ast.unparse, rows.keys):
                yield _with(table, values=[*table.values[:index], more, *table.values[index + 1 :]])


def _difference(node, wrong):
    if isinstance(node, ast.If | ast.IfExp):
        return f"if {ast.unparse(node.test)} -> {ast.unparse(wrong.test)}"
    for field in ("keywords", "keys"):
        before, after = getattr(node, field, None), getattr(wrong, field, None)
        if before and after is not None and (dropped := [item for item in before if item not in after]):
            return f"without {ast.unparse(dropped[0])}"
    if isinstance(wrong, ast.Pass):
        return f"without {ast.unparse(node)}"
    return f"{ast.unparse(node)} -> {ast.unparse(wrong)}"
