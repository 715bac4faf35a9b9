"""Keys and values for NumPy, pandas and SciPy."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import mpmath
import sympy

from pqexact.errors import InputError, UndecidedError
from pqexact.extras import numpy, optional
from pqexact.laws import keys
from pqexact.laws.keys import Names
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, known_sign


def as_float(value: Number) -> float:
    _require_number(value)
    return float(value)


def as_sympy(value: Number, digits: int) -> sympy.Expr:
    """A rounded value becomes a Float."""
    if isinstance(value, mpmath.mpf):
        return sympy.Float(value, digits)
    return sympy.sympify(value, strict=True)


def _require_number(value: Number) -> None:
    if has_symbols(value):
        raise InputError(
            f"{text.brief(value)} holds a symbol. Build the model with numbers, or put them "
            "into a law with .subs({symbol: number})."
        )


def _logarithm(value: Number) -> float:
    _require_number(value)
    if (sign := known_sign(value)) is None:
        raise UndecidedError(
            f"{text.brief(value)} may be 0, so its logarithm is not known. Use exact rationals, "
            "or leave out log=True."
        )
    if sign < 0:
        raise InputError(f"{text.brief(value)} is negative, so has no logarithm. Drop log=True.")
    if sign == 0:
        return -math.inf
    logarithm = float(Ball(value).log())
    return math.log1p(float(value - 1)) if abs(logarithm) < 0.5 else logarithm


def read_dtype(dtype: Any) -> Any:
    if dtype not in (float, object, "float", "object") and not any(
        numpy.dtype(kind) == dtype for kind in (float, object)
    ):
        raise InputError(
            f"dtype={dtype!r} is not offered. Give float, or object to keep all digits."
        )
    return numpy.dtype(dtype)


def value_array(values: Iterable[Number], dtype: Any, log: bool = False) -> Any:
    """Call this straight from a public method, so that a warning points at the user's line."""
    listed = list(values)
    if read_dtype(dtype).kind == "O":
        if log:
            raise InputError("log=True gives floats. Leave out dtype=object, or log=True.")
        return numpy.fromiter(listed, object, len(listed))
    if log:
        return numpy.array(list(map(_logarithm, listed)))
    floats = numpy.array(list(map(as_float, listed)))
    ends = numpy.flatnonzero((floats == 0) | numpy.isinf(floats))
    if lost := sum(bool(known_sign(listed[i])) for i in ends):
        warnings.warn(
            f"{lost} of the {len(listed)} values are beyond the range of a float, and became "
            f"{'0.0 or inf' if numpy.isinf(floats).any() else '0.0'}. To keep them, use "
            "a law's to_numpy(log=True), or dtype=object.",
            stacklevel=3,
        )
    return floats


def key_array(listed: Sequence[Any]) -> Any:
    """Integers, floats or equal tuples of integers as such, and any other keys as objects."""
    shapes = {tuple(map(type, key)) if type(key) is tuple else type(key) for key in listed}
    shape = shapes.pop()
    if not shapes and (shape in (int, float) or (type(shape) is tuple and set(shape) == {int})):
        array = numpy.array(listed)
        if shape is float or array.dtype.kind == "i":  # NumPy makes floats of some large integers
            return array
    return numpy.fromiter(listed, object, len(listed))


def pandas_index(listed: Sequence[Any], names: Names, split: bool = False) -> Any:
    """A level for each name. With `split`, a level for each part of a tuple under a name."""
    pandas = optional("pandas", "pandas")
    columns = list(zip(*listed, strict=True)) if len(names) > 1 else [tuple(listed)]
    levels = list(zip(names, columns, strict=True))
    if split:
        levels = [part for level in levels for part in keys.split(*level) or [level]]
        if len(levels) == 1 and not keys.split(names[0], listed):
            raise InputError(
                f"multiindex=True needs each {names[0]} to be a tuple, all of one length. Leave "
                "it out, or make them so with law.map(f)."
            )
    indices = []
    for name, column in levels:
        kind = None if {type(key) for key in column} in ({int}, {float}, {str}) else object
        indices.append(pandas.Index(list(column), dtype=kind, name=name, tupleize_cols=False))
    return pandas.MultiIndex.from_arrays(indices) if split or len(indices) > 1 else indices[0]


def scipy_law(positions: Sequence[Number], masses: Any) -> Any:
    whole = all(type(x) is int and abs(x) <= 2**53 for x in positions)
    points = list(positions) if whole else list(map(float, positions))
    if len(set(points)) < len(points):
        raise InputError(
            "Two keys are the same float, and SciPy holds floats. Merge them by law.map(float)."
        )
    return import_module("scipy.stats").rv_discrete(values=(points, masses))
