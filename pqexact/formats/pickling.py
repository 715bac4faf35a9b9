"""Users' functions and values as bytes, for other processes: cloudpickle, and what it misses."""

from __future__ import annotations

import functools
import io
import math
import os
import pickle
import pkgutil
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import flint
import mpmath

from pqexact.numbers import dyadic

CACHED_FUNCTION = type(functools.cache(abs))


def _arb_parts(ball: flint.arb) -> list[object]:
    if not ball.mid().is_finite():
        return [float(ball.mid())]
    return [dyadic.split(ball.mid()), dyadic.split(ball.rad()) if ball.is_finite() else None]


def _arb(middle: Any, radius: Any = None) -> flint.arb:
    if isinstance(middle, float):
        return flint.arb(middle)
    return flint.arb(middle, math.inf) if radius is None else dyadic.join(middle, radius)


def _matrix_parts(matrix: Any) -> list[object]:
    return [matrix.nrows(), matrix.ncols(), matrix.entries()]


# FLINT's types have no pickles. Each has here what takes it apart, and what puts it together.
FLINT_TYPES: dict[type, tuple[Callable[[Any], list[object]], Callable[..., object]]] = {
    flint.arb: (_arb_parts, _arb),
    flint.acb: (lambda z: [z.real, z.imag], flint.acb),
    **{x: (lambda p: [p.coeffs()], x) for x in (flint.fmpz_poly, flint.fmpq_poly, flint.arb_poly)},
    **{x: (_matrix_parts, x) for x in (flint.fmpz_mat, flint.fmpq_mat, flint.arb_mat)},
}


def dumps(value: object) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def loads(data: bytes) -> Any:
    return _Unpickler(io.BytesIO(data)).load()


def reduction(value: Any) -> tuple[Any, ...] | None:
    """How to rebuild a value that cloudpickle refuses, or would cut off from its precision."""
    if named := _bound_to_a_context().get(id(value)):
        return pkgutil.resolve_name, (named[0],)
    if type(value) in FLINT_TYPES:
        parts, build = FLINT_TYPES[type(value)]
        return build, tuple(parts(value))
    if type(value) is functools.cached_property:
        return functools.cached_property, (value.func,), {"attrname": value.attrname}
    if type(value) is CACHED_FUNCTION and (
        value.__module__ == "__main__" or "<" in getattr(value, "__qualname__", "<")
    ):
        return _cached, (value.__wrapped__, value.cache_parameters())
    return None


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


@functools.cache
def _bound_to_a_context() -> dict[int, tuple[str, object]]:
    """A copy of `mpmath.exp` or of `mpmath.mp` would have a precision and an `mpf` of its own."""
    homes = {"mpmath:iv.": mpmath.iv, "mpmath:mp.": mpmath.mp, "mpmath:": mpmath}
    return {id(flint.ctx): ("flint:ctx", flint.ctx)} | {
        id(value): (prefix + name, value)
        for prefix, home in homes.items()
        for name, value in sorted(vars(home).items())
        if str(getattr(value, "__module__", "")).startswith("mpmath")
    }


# For each class that has travelled whole: the process that defined it, or None if that was another.
_authors: WeakKeyDictionary[type, int | None] = WeakKeyDictionary()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        reduced = reduction(value) or super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented:
            _authors.setdefault(value, os.getpid())
        return reduced


class _Unpickler(pickle.Unpickler):
    """Unpickling must not overwrite a class that this process defined.

    cloudpickle would replace its methods by copies, which no longer see the script's variables.
    A worker's copy of a class must be overwritten, since the script may have changed since.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name != "_class_setstate" or not module.startswith("cloudpickle"):
            return found

        def fill(kind: type, state: object) -> Any:
            return kind if _authors.setdefault(kind, None) == os.getpid() else found(kind, state)

        return fill
