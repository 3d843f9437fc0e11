"""Putting a mutant into a module that is already imported. It cannot be undone: do it in a fork."""

import __future__

import ast
import inspect
import sys
from pathlib import Path
from types import CodeType, FunctionType


def graft(module, mutant):
    flags = __future__.annotations.compiler_flag if "annotations" in vars(module) else 0
    code = compile(mutant.source, "<mutant>", "exec", flags)
    if mutant.lines is not None:
        _replace_code(module, code, mutant.scope)
        return
    top, before = ast.parse(mutant.source).body[0], dict(vars(module))
    if isinstance(top, ast.FunctionDef | ast.ClassDef):
        made = dict(before)
        exec(code, made)
        _become(before[top.name], made[top.name])
    else:
        exec(code, vars(module))
    _spread(module, before, mutant)


def _replace_code(owner, code, scope):
    """Of one function. Its class is not made again, since that would declare its act a second time."""
    for name in scope.split("."):
        owner = vars(owner)[name]
        code = next(one for one in code.co_consts if isinstance(one, CodeType) and one.co_name == name)
    function = inspect.unwrap(getattr(owner, "fget", owner))
    # Without its call of `super`, a method has no free variable, but it must still take the same closure.
    function.__code__ = code if code.co_freevars else code.replace(co_freevars=function.__code__.co_freevars)


def _spread(module, before, mutant):
    """To the constants that are derived from the change, and to every module that has imported one."""
    touched = {mutant.scope.partition(".")[0]}
    for later in ast.parse(Path(module.__file__).read_text("utf-8")).body[mutant.place + 1 :]:
        names = [node for node in ast.walk(later) if isinstance(node, ast.Name)]
        if isinstance(later, ast.Assign | ast.AnnAssign) and any(name.id in touched for name in names):
            exec(ast.unparse(later), vars(module))
            touched |= {name.id for name in names if isinstance(name.ctx, ast.Store)}
    changed = {name: old for name, old in before.items() if getattr(module, name) is not old}
    for importer in list(sys.modules.values()):
        names = getattr(importer, "__dict__", {})
        for name, old in changed.items():
            if name in names and names[name] is old:
                names[name] = getattr(module, name)


def _become(old, new):
    """In place, so that whatever has imported it, or is an instance of it, changes too."""
    if isinstance(old, type):
        for name, member in vars(new).items():
            if not isinstance(member, type):
                _become(vars(old).get(name), member)
    elif isinstance(old, property):
        _become(old.fget, new.fget)
    elif isinstance(old, staticmethod):
        _become(old.__func__, new.__func__)
    elif isinstance(old, FunctionType):
        old.__code__, old.__defaults__, old.__kwdefaults__ = (
            new.__code__,
            new.__defaults__,
            new.__kwdefaults__,
        )
