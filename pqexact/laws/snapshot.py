"""`Snapshot`: noticing that a user's function changed a state or a memory in place.

Paths share their states, so a change to one would spoil the mass of another.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import cached_property
from itertools import islice
from numbers import Number
from types import MemberDescriptorType, ModuleType

import sympy
from gmpy2 import mpq, mpz

from pqexact.errors import InputError, quote

_PLAIN = frozenset({int, str, bool, type(None), bytes, Fraction, mpq, mpz})
_NESTED = tuple, frozenset
_FIXED = (Number, str, bytes, Enum, sympy.Basic, type, ModuleType, type(None))
_MOST_PARTS = 1000  # that are looked at, nearest first: an object may lead to a whole graph


def is_plain(value: object) -> bool:
    """Whether a value is made of numbers, text and tuples, and so needs no `Snapshot`."""
    if type(value) in _PLAIN:
        return True
    if isinstance(value, _NESTED):
        for part in value:  # noqa: SIM110 - all() takes twice as long, and every site asks
            if type(part) not in _PLAIN and not is_plain(part):
                return False
        return True
    return isinstance(value, float) and value == value


class Snapshot:
    """What a state or a memory holds now. One with a nan is refused."""

    def __init__(self, value: object) -> None:
        if any(isinstance(x, Number) and x != x for x in leaves(value)):
            raise InputError(
                f"The state or memory {quote(value)} holds nan, which is equal to nothing, so "
                "paths cannot be merged by it. Use None, or text."
            )
        self._value, self._contents = value, _contents(value)

    def confirm(self, culprit: str) -> None:
        if _contents(self._value) != self._contents:
            raise InputError(
                f"{culprit} changed {quote(self._value)} in place, and other paths share it. Make "
                "a new state or memory, such as a tuple, and leave the old one as it is."
            )


def leaves(value: object) -> Iterable[object]:
    """The value itself, or what its nested tuples hold."""
    if isinstance(value, _NESTED):
        return (leaf for part in value for leaf in leaves(part))
    return (value,)


def _contents(value: object) -> list[object]:
    found: list[object] = []
    queue, seen = [value], set()
    for item in islice(queue, _MOST_PARTS):  # the queue grows meanwhile
        if isinstance(item, _FIXED):
            found.append(item)
        elif id(item) not in seen:
            seen.add(id(item))
            parts = _parts(item)
            found.append((type(item), len(parts)))
            queue += parts
    return found


def _parts(item: object) -> list[object]:
    kind = type(item)
    parts: list[object] = []
    if hasattr(kind, "tobytes"):
        parts.append(item.tobytes())  # type: ignore[attr-defined]
    elif isinstance(item, dict):
        parts += [*item.keys(), *item.values()]
    elif isinstance(item, (tuple, list, set, frozenset, deque, bytearray)):
        parts += item
    slots = [name for base in kind.__mro__ for name in _slots(base)]
    attributes = {name: getattr(item, name, None) for name in slots} | getattr(item, "__dict__", {})
    if kind.__eq__ is not object.__eq__:
        # Its private attributes may be caches. A change that matters shows in its hash.
        attributes = {name: x for name, x in attributes.items() if not name.startswith("_")}
        with suppress(TypeError):
            parts.append(hash(item))
    return parts + [
        x
        for name, x in attributes.items()
        if not isinstance(getattr(kind, name, 0), cached_property)
    ]


def _slots(kind: type) -> list[str]:
    return [name for name, x in vars(kind).items() if isinstance(x, MemberDescriptorType)]
