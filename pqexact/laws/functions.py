"""Users' functions of a measure's keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import (
    accepts,
    as_raw,
    call,
    check_callable,
    check_takes_pair,
    check_takes_parts,
    of_site,
)
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Given

Result = TypeVar("Result")


class Weight(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], key: Any, /) -> Raw: ...


def on_keys(entries: LazyMasses, f: Callable[..., Result], name: str) -> Callable[[Any], Result]:
    """f as a function of one key. It may take a pair (T, M), or a tuple's parts, one by one."""
    if not _takes_parts(entries, f, name):
        return partial(call, f, name)
    by_parts = of_site(f, name) if _is_over_stages(entries) else partial(call, f, name)
    return lambda key: by_parts(*key)


def as_weight(entries: LazyMasses, f: Callable[..., Given], name: str) -> Weight:
    """`on_keys`, with results as raw elements."""
    if _is_over_stages(entries) and _takes_parts(entries, f, name):
        raw = as_raw(f, name)
        return lambda arithmetic, site: raw(arithmetic, *site)
    at_key = on_keys(entries, f, name)
    return lambda arithmetic, key: arithmetic.accept(at_key(key), f"{name}({as_label(key)})")


def _is_over_stages(entries: LazyMasses) -> bool:
    return entries.over_sites and entries.names[0] == "T"


def _takes_parts(entries: LazyMasses, f: Callable[..., object], name: str) -> bool:
    if callable(f) and accepts(f, 1) and not (entries.over_sites and accepts(f, 2)):
        if entries.over_sites:
            check_takes_pair(f, name, entries.names)
        return False
    if entries.over_sites:
        check_callable(f, name, *entries.names)
    else:
        check_takes_parts(f, name, entries, *entries.names)
    return True


def results(entries: LazyMasses, f: Callable[..., Result], name: str) -> dict[Any, Result]:
    """f at each key whose mass is not zero. It is called once there, and nowhere else."""
    at_key = on_keys(entries, f, name)
    support = entries.system.run(lambda arithmetic: arithmetic.support(entries.row(arithmetic)))
    keys = watched([*compress(entries, support)], f"Calling {name}", f"Give a faster {name}")
    return {key: at_key(key) for key in keys}


def selected(entries: LazyMasses, event: Callable[..., object]) -> list[Any]:
    answers = results(entries, event, "event")
    for key, answer in answers.items():
        if getattr(answer, "ndim", 0) or answer not in (True, False):
            raise InputError(
                f"event returned {quote(answer)} at {as_label(key)}. Return True or False."
            )
    return [key for key, answer in answers.items() if answer]
