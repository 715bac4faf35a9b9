"""The keys of a measure, which may be any hashable values: their order, and their text."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeVar

import sympy

from pqexact.errors import InputError, quote
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.reading import as_mpq, read_real

Key = TypeVar("Key", bound=Hashable)
Names = tuple[str, ...]  # what a key is: one name, like M or state, or one for each half of a pair

_WIDTH = 60  # characters, past which a key is abridged on the screen


def in_order(keys: Iterable[Key]) -> list[Key]:
    """The distinct keys, sorted where they can be.

    Otherwise None comes first, then numbers, text, tuples and sets, each kind sorted. The rest
    follow by the name of their type, and then in the order given.

    >>> in_order(["won", (1, None), 2, None, (1, "a"), 0.5])
    [None, 0.5, 2, 'won', (1, None), (1, 'a')]
    """
    distinct: list[Any] = list(dict.fromkeys(keys))
    return _chain(distinct) or sorted(distinct, key=_rank)


def _chain(keys: list[Any]) -> list[Any] | None:
    """The keys in ascending order, if they have one. Sets compare without having one."""
    try:
        ordered = sorted(keys)
        return ordered if all(a < b for a, b in pairwise(ordered)) else None
    except (TypeError, ValueError, ArithmeticError):
        return None


def _rank(key: Any) -> tuple[Any, ...]:
    if key is None:
        return (0,)
    if isinstance(key, (numbers.Real, Decimal)) and key == key:
        return 1, int(key) if isinstance(key, int) else read_real(key, "a key")
    if isinstance(key, str):
        return 2, key
    if isinstance(key, tuple):
        return 3, [_rank(part) for part in key]
    if isinstance(key, frozenset):
        return 4, len(key), sorted(map(_rank, key))
    return 5, type(key).__name__


def read_key(key: Any, source: str) -> Any:
    """A value that can be a key. NumPy's scalars become Python's."""
    if type(key) is tuple:
        return tuple(read_key(part, source) for part in key)
    if isinstance(key, Ball):
        raise InputError(
            f"{source} {key:.6g}, a ball, and equal balls cannot be told from near ones. Use an "
            "exact value or float(ball), or take a mean with law.expect(f)."
        )
    try:
        hash(key)
    except TypeError:
        raise InputError(
            f"{source} {quote(key)}, which is not hashable. Use numbers, text or tuples of them."
        ) from None
    if is_number(key) and key != key:
        raise InputError(f"{source} nan, which is equal to nothing. Use None, or text.")
    return key.item() if type(key).__module__ == "numpy" else key


def usual_names(key: Hashable) -> Names:
    """What the keys of a magnet are, judging by one of them."""
    return ("T", "M") if isinstance(key, tuple) else ("M",)


def split(name: str, column: Sequence[Any]) -> list[tuple[str, tuple[Any, ...]]]:
    """Tuples of one length as a named column for each of their parts. Other keys have none."""
    if not all(isinstance(key, tuple) and len(key) == len(column[0]) for key in column):
        return []
    fields = {getattr(key, "_fields", None) for key in column}
    names = (len(fields) == 1 and fields.pop()) or [f"{name}[{i}]" for i in range(len(column[0]))]
    return list(zip(names, zip(*column, strict=True), strict=True))


def is_number(key: object) -> bool:
    """Whether a key has a numerical value. Text never has, whatever it spells."""
    return isinstance(key, (numbers.Real, Decimal, Ball, sympy.Expr))


def as_text(key: object) -> str:
    """A key in full, much as it would be typed, but with fractions as 1/2."""
    if isinstance(key, str):
        return repr(str(key)) if type(key).__module__ == "numpy" else repr(key)
    if type(key) is tuple:
        return f"({', '.join(map(as_text, key))}{',' * (len(key) == 1)})"
    if isinstance(key, frozenset):
        return f"{{{', '.join(map(as_text, in_order(key)))}}}"
    if isinstance(key, Fraction):
        return str(as_mpq(key))
    return text.whole(key, 15) if is_number(key) else str(key)


def as_label(key: object) -> str:
    """A key on one short line. Text loses its quotes where it can be taken for nothing else."""
    if type(key) is str and _is_word(key):
        label = key
    elif isinstance(key, numbers.Rational):
        label = text.brief(key)
    else:
        label = " ".join(as_text(key).splitlines())
    return label if len(label) <= _WIDTH else label[: _WIDTH - 3] + "..."


def _is_word(key: str) -> bool:
    plain = key[:1].isalpha() and key.isprintable() and key == key.strip()
    return plain and key not in ("None", "True", "False", "inf", "nan")


def as_symbol(name: str) -> str | None:
    """LaTeX for a name that is one of the paper's symbols."""
    return {"T": "T", "M": "M", "S": "S", "T0": "T_0"}.get(name)
