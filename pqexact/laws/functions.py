"""Users' functions of a measure's keys."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from typing import Any, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import accepts, as_raw, check_takes_pair, of_site, of_state
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Given

Result = TypeVar("Result")


class Weight(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], key: Any, /) -> Raw: ...


def on_keys(entries: LazyMasses, f: Callable[..., Result], name: str) -> Callable[[Any], Result]:
    """f as a function of one key. It may take a pair (T, M), or a tuple's parts, one by one."""
    if _takes_site(entries, f):
        at_site = of_site(f, name)
        return lambda site: at_site(*site)
    if entries.over_sites and accepts(f, 1):
        check_takes_pair(f, name, entries.names)
    return of_state(f, name, ", ".join(entries.names))


def as_weight(entries: LazyMasses, f: Callable[..., Given], name: str) -> Weight:
    """`on_keys`, with results as raw elements."""
    if _takes_site(entries, f):
        raw = as_raw(f, name)
        return lambda arithmetic, site: raw(arithmetic, *site)
    at_key = on_keys(entries, f, name)
    return lambda arithmetic, key: arithmetic.accept(at_key(key), f"{name}({as_label(key)})")


def _takes_site(entries: LazyMasses, f: Callable[..., object]) -> bool:
    """Whether the keys are sites, and f is not a function of the whole pair."""
    is_of_sites = entries.over_sites and entries.names[0] == "T"
    return is_of_sites and (accepts(f, 2) or not accepts(f, 1))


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
