"""Users' functions of a measure's keys."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from typing import Any, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import accepts, as_raw, check_callable
from pqexact.limits.budget import paced
from pqexact.numbers.kinds import Given

Result = TypeVar("Result")


class Weight(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], key: Any, /) -> Raw: ...


def on_keys(entries: LazyMasses, f: Callable[..., Result], name: str) -> Callable[[Any], Result]:
    """f as a function of one key. It may take a pair (T, M), or a tuple's parts, one by one."""
    return (lambda key: f(*key)) if _takes_parts(entries, f, name) else f


def as_weight(entries: LazyMasses, f: Callable[..., Given], name: str) -> Weight:
    """`on_keys`, with results as raw elements."""
    if entries.over_sites and _takes_parts(entries, f, name):
        raw = as_raw(f, name)
        return lambda arithmetic, site: raw(arithmetic, *site)
    call = on_keys(entries, f, name)
    return lambda arithmetic, key: arithmetic.accept(call(key), f"{name}({as_label(key)})")


def _takes_parts(entries: LazyMasses, f: Callable[..., object], name: str) -> bool:
    takes_one = callable(f) and accepts(f, 1)
    if entries.over_sites and takes_one and not accepts(f, 2):
        return False
    if callable(f) and not takes_one:
        lengths = {len(key) if isinstance(key, tuple) else None for key in entries}
        if all(length is not None and accepts(f, length) for length in lengths):
            return True
    check_callable(f, name, *entries.names)
    return entries.over_sites


def results(entries: LazyMasses, f: Callable[..., Result], name: str) -> dict[Any, Result]:
    """f at each key whose mass is not zero. It is called once there, and nowhere else."""
    call = on_keys(entries, f, name)
    support = entries.system.run(lambda arithmetic: arithmetic.support(entries.row(arithmetic)))
    keys = paced([*compress(entries, support)], "keys", f"Calling {name}", f"Give a faster {name}")
    return {key: call(key) for key in keys}


def selected(entries: LazyMasses, event: Callable[..., object]) -> list[Any]:
    answers = results(entries, event, "event")
    for key, answer in answers.items():
        if getattr(answer, "ndim", 0) or answer not in (True, False):
            raise InputError(
                f"event returned {quote(answer)} at {as_label(key)}. Return True or False."
            )
    return [key for key, answer in answers.items() if answer]
