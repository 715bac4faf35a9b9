"""A fingerprint of a task, so that a store never serves one task with another's results.

It covers the task's code, and the values and same-module functions that the code refers to.
"""

from __future__ import annotations

import dis
import functools
import inspect
import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from itertools import takewhile
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

from pqexact import storage
from pqexact.errors import InputError
from pqexact.models.exchangeable.model import ExchangeableModel, gibbs_of
from pqexact.numbers import codec
from pqexact.process.drift_rule import DriftRule
from pqexact.process.process import Process, dynamics_of

# A container on which the task calls one of these is a log or a cache, not a parameter.
_WRITING_METHODS = {"add", "append", "extend", "insert", "pop", "put", "setdefault", "update"}
_REBINDING = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")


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
    if isinstance(value, ExchangeableModel):
        return [gibbs_of(value).parameters(), value.arithmetic, value.digits]
    if isinstance(value, Process):
        dynamics = dynamics_of(value)
        rule = dynamics.rule if isinstance(dynamics, DriftRule) else None
        return [dynamics_of(value).parameters(), rule, value.arithmetic, value.digits]
    if inspect.ismodule(value) or isinstance(value, FunctionType):
        return None
    if inspect.isclass(value):
        members = [item for item in vars(value).items() if not item[0].startswith("__")]
        return (
            [value.__name__, vars(value).get("__call__"), *members]
            if home in (None, value.__module__)
            else None
        )
    if callable(value) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    is_record = isinstance(value, (Namespace, SimpleNamespace)) or is_dataclass(value)
    if hasattr(value, "__dict__") and (is_record or home in (None, type(value).__module__)):
        return [vars(value), type(value)]
    return None


def _describe_function(function: FunctionType, inside: tuple[int, ...]) -> Any:
    code = function.__code__
    steps = list(_instructions(code))
    changed = {step.argval for step in steps if step.opname in _REBINDING}
    chains = [chain for chain in _chains(steps) if not _WRITING_METHODS & set(chain[1:])]
    changed |= {chain[0] for chain in _chains(steps) if _WRITING_METHODS & set(chain[1:2])}
    scope = dict(function.__globals__)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            scope[name] = cell.cell_contents
    used = {}
    for name, *attributes in chains:
        if name in scope and not changed & {name, *attributes}:
            used[name] = value = scope[name]
            for attribute in attributes:  # such as config.j0, wherever config is from
                value = inspect.getattr_static(value, attribute, None)
                used[name := f"{name}.{attribute}"] = value
    parts = [function.__name__, code, function.__defaults__, function.__kwdefaults__, used]
    return _describe(parts, function.__module__ or "", inside)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _chains(steps: list[dis.Instruction]) -> Iterator[list[str]]:
    """Each name from outside that the code reads, with the attributes that follow: a.b.c."""
    for i, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            later = takewhile(lambda x: x.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[i + 1 :])
            yield [step.argval, *(attribute.argval for attribute in later)]
