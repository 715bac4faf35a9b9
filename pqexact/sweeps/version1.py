"""Stores of version 1 dropped some types: they kept arrays as lists, and named tuples as tuples."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from pqexact.formats import codec


def flattened(value: Any) -> Any:
    """The value as version 1 gave it back."""
    if type(value).__module__ == "numpy" and hasattr(value, "flat"):
        return value if value.dtype.char in "gG" else flattened(value.tolist())
    if isinstance(value, list):
        return [flattened(item) for item in value]
    if isinstance(value, tuple):
        return tuple(map(flattened, value))
    if isinstance(value, dict):
        return {flattened(key): flattened(item) for key, item in value.items()}
    if isinstance(value, sympy.Basic):
        return _with_functions(value, sympy.Function)
    kinds: tuple[type, ...] = bool, int, float, complex
    return next((kind(value) for kind in kinds if isinstance(value, kind)), value)


def _with_functions(expression: sympy.Basic, named: Callable[[str], Any]) -> sympy.Basic:
    return expression.replace(
        lambda part: isinstance(part, AppliedUndef), lambda call: named(call.name)(*call.args)
    )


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
        kind = list if isinstance(like, list) else type(like)  # a series is more than its items
        return getattr(kind, "_make", kind)(items)
    return type(like)(stored) if isinstance(like, (int, float)) else stored
