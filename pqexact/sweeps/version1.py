"""Stores of version 1: how they knew a task, and what they kept of a result."""

from __future__ import annotations

import copy
import dis
import functools
import inspect
import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import mpmath
import sympy
from gmpy2 import mpq, mpz
from sympy.core.function import AppliedUndef

from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError
from pqexact.formats import codec, storage
from pqexact.laws.measure import Measure
from pqexact.numbers.ball import Ball, arb_of
from pqexact.sweeps.modules import package_of

_NUMBERS: tuple[type, ...] = (int, float, complex)
_KEPT = (type(None), bool, str, mpq, mpz, mpmath.mpf, Decimal, Fraction)


def flattened(value: Any) -> Any:
    """The value as version 1 gave it back, or `InputError` if that could not store it."""
    if type(value).__module__ == "numpy" and hasattr(value, "dtype") and hasattr(value, "flat"):
        if value.dtype.char not in "gG":
            return flattened(value.tolist())
    elif type(value) is list:
        return [flattened(item) for item in value]
    elif isinstance(value, tuple):
        return tuple(map(flattened, value))
    elif isinstance(value, dict):
        return {flattened(key): flattened(item) for key, item in value.items()}
    elif isinstance(value, sympy.Basic):
        return _with_functions(value, sympy.Function)
    elif type(value) in _KEPT or package_of(type(value).__module__) == "pqexact":
        return value
    for base in _NUMBERS:
        if isinstance(value, base):
            return base(value)
    raise InputError(f"Version 1 stored no {type(value).__name__}.")


def _with_functions(expression: sympy.Basic, named: Callable[[str], Any]) -> sympy.Basic:
    return expression.replace(
        lambda part: isinstance(part, AppliedUndef), lambda call: named(call.name)(*call.args)
    )


def confirms(fresh: Any, stored: Any) -> bool:
    """Whether a result computed now is the one that version 1 stored."""
    try:
        return _agree(flattened(fresh), flattened(stored))
    except InputError:
        return False


def _agree(a: Any, b: Any) -> bool:
    # A new method may give another ball around the same number, or reword a verdict.
    if isinstance(a, Ball) and isinstance(b, Ball):
        return bool(arb_of(a).overlaps(arb_of(b))) and _digits(a) == _digits(b)
    if type(a) is type(b) is mpmath.mpf and mpmath.isfinite(a) and mpmath.isfinite(b):
        # Guard bits may differ too, but a result that was rounded to 53 bits is another one.
        bits = max(a.bc - 32, b.bc - 32, 64)
        return bool(abs(a - b) <= mpmath.ldexp(abs(a), -bits))
    if isinstance(a, Verdict) and isinstance(b, Verdict):
        return _agree(*([x.status, x.claim, x.witness, x.value] for x in (a, b)))
    if isinstance(a, Measure) and isinstance(b, Measure):
        return _agree(*(list(x.items()) for x in (a, b)))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_agree(a[key], b[key]) for key in a)
    if isinstance(a, (list, tuple)) and type(a) is type(b):
        return len(a) == len(b) and all(map(_agree, a, b))
    return bool(codec.encode(a) == codec.encode(b))


def _digits(ball: Ball) -> object:
    return codec.encode(ball)["ball"]["digits"]


def recast(stored: Any, like: Any) -> Any:
    """A flattened result in the types of a fresh one, wherever that changes no value."""
    with suppress(TypeError, ValueError, LookupError, OverflowError):
        candidate = _in_types_of(like, stored)
        if codec.encode(flattened(candidate)) == codec.encode(flattened(stored)):
            return candidate
    return stored


def _in_types_of(like: Any, stored: Any) -> Any:
    if type(like).__module__ == "numpy":
        array = sys.modules["numpy"].array(stored, "U" if like.dtype.kind == "U" else like.dtype)
        return array.view(type(like)) if hasattr(like, "__len__") and array.ndim else array[()]
    if isinstance(like, sympy.Basic) and isinstance(stored, sympy.Basic):
        functions = {call.name: call.func for call in like.atoms(AppliedUndef)}
        return _with_functions(stored, functions.__getitem__)
    if isinstance(like, dict) and type(stored) is dict:
        result, sample = copy.copy(like), next(iter(like.values()), None)
        result.clear()
        for key, item in stored.items():
            result[key] = recast(item, like.get(key, sample))
        return result
    if isinstance(like, (list, tuple)) and type(stored) in (list, tuple) and like:
        items = [recast(item, like[min(i, len(like) - 1)]) for i, item in enumerate(stored)]
        return getattr(type(like), "_make", type(like))(items)
    return type(like)(stored) if isinstance(like, (int, float)) else stored


class _Unrepeatable(Exception):
    """The hash rested on the insides of pqexact, or on what its codec knew."""


def may_have_made(task: Callable[..., Any], task_id: object) -> bool:
    """Whether the task has the hash that version 1 took, which saw only a part of it."""
    try:
        return storage.fingerprint(_describe(task, None, ()))[:16] == task_id
    except (_Unrepeatable, RecursionError):
        return re.fullmatch("[0-9a-f]{16}", str(task_id)) is not None


# The rest is that hash, and must stay as it is.

_WRITING_METHODS = {"add", "append", "extend", "insert", "pop", "put", "setdefault", "update"}
_REBINDING = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")


def _describe(value: Any, home: str | None, inside: tuple[int, ...]) -> Any:
    """JSON that changes when the value does. `home` is the module of the task itself."""
    if id(value) in inside:
        return "recursion"
    owner = value if home is None and isinstance(value, (type, FunctionType)) else type(value)
    is_formula = isinstance(value, sympy.Basic) and not (value.is_Symbol or value.is_Rational)
    if is_formula or package_of(owner.__module__) == "pqexact":
        raise _Unrepeatable
    if isinstance(value, FunctionType) and home in (None, value.__module__):
        return _describe_function(value, (*inside, id(value)))
    parts = _parts(value, home)
    if parts is not None:
        return [type(value).__name__, *(_describe(x, home, (*inside, id(value))) for x in parts)]
    if isinstance(value, (set, frozenset)):
        return sorted(storage.fingerprint(_describe(x, home, inside)) for x in value)
    try:
        return codec.encode(flattened(value))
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
