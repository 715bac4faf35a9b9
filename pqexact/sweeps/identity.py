"""A fingerprint of a task, so that a store never serves one task with another's results.

It covers the task's code, and the values and same-module functions that the code refers to.
"""

from __future__ import annotations

import dis
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

from pqexact import storage
from pqexact.arithmetic import codec
from pqexact.errors import InputError
from pqexact.models.model import Model
from pqexact.process.dynamics import DriftRule
from pqexact.process.process import Process
from pqexact.process.stopping import StoppingRule

# A container on which the task calls one of these is a log or a cache, not a parameter.
_WRITING_METHODS = {"add", "append", "extend", "insert", "pop", "put", "setdefault", "update"}
_REBINDING = ("STORE_GLOBAL", "STORE_DEREF")


def task_name(task: Callable[..., Any]) -> str:
    inner = task.func if isinstance(task, functools.partial) else task
    return str(getattr(inner, "__name__", type(inner).__name__))


def task_fingerprint(task: Callable[..., Any]) -> str:
    return storage.fingerprint(_describe(task, None, ()))[:16]


def _describe(value: Any, home: str | None, inside: tuple[int, ...]) -> Any:
    """JSON that changes when the value does. `home` is the module of the task itself."""
    if id(value) in inside:
        return "recursion"
    if isinstance(value, FunctionType) and home in (None, value.__module__):
        return _describe_function(value, (*inside, id(value)))
    parts = _parts(value, home)
    if parts is not None:
        return [type(value).__name__, *(_describe(x, home, (*inside, id(value))) for x in parts)]
    if isinstance(value, (set, frozenset)):
        return sorted(storage.fingerprint(_describe(x, home, inside)) for x in value)
    try:
        return codec.encode(value)
    except InputError:
        return str(getattr(value, "__name__", type(value).__name__))


def _parts(value: Any, home: str | None) -> list[Any] | None:
    if isinstance(value, (list, tuple)):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, (range, os.PathLike, bytes, complex)):
        return [str(value)]
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, value.co_varnames, value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, Model):
        return [value._magnet.parameters(), value.arithmetic, value.digits]
    if isinstance(value, Process):
        rule = value._dynamics.rule if isinstance(value._dynamics, DriftRule) else None
        return [value._dynamics.parameters(), rule, value.arithmetic, value.digits]
    if inspect.ismodule(value) or inspect.isclass(value) or isinstance(value, FunctionType):
        return None
    if callable(value) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if home in (None, type(value).__module__) or isinstance(value, StoppingRule):
        methods = [x for x in vars(type(value)).values() if isinstance(x, FunctionType)]
        return [getattr(value, "__dict__", None), *methods] if hasattr(value, "__dict__") else None
    return None


def _describe_function(function: FunctionType, inside: tuple[int, ...]) -> Any:
    code = function.__code__
    instructions = list(_instructions(code))
    rebound = {step.argval for step in instructions if step.opname in _REBINDING}
    written = _written(instructions)
    names = dict.fromkeys(step.argval for step in instructions if step.opname == "LOAD_GLOBAL")
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            used[name] = cell.cell_contents
    used = {name: value for name, value in used.items() if name not in rebound | written}
    parts = [function.__name__, code, function.__defaults__, function.__kwdefaults__, used]
    return _describe(parts, function.__module__ or "", inside)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _written(instructions: list[dis.Instruction]) -> set[Any]:
    """The names x in `x.append(...)` and its like."""
    return {
        owner.argval
        for owner, step in pairwise(instructions)
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        and step.argval in _WRITING_METHODS
        and owner.opname in ("LOAD_GLOBAL", "LOAD_DEREF")
    }
