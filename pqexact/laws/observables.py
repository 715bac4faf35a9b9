"""Users' functions of a site, as functions on raw elements."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Element, Raw
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Given

Observable = Callable[[int, Any], Given]  # of a stage and a state, which on the lattice is M
Method = TypeVar("Method", bound=Callable[..., object])

_raw_forms: dict[object, Callable[..., Any]] = {}


class RawObservable(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], T: int, state: Any, /) -> Raw: ...


def wraps_raw(raw: Callable[..., Element]) -> Callable[[Method], Method]:
    """Mark a public method as the wrapped value of raw(self, arithmetic, T, M).

    Given that method as an observable, algorithms skip the wrapping and unwrapping. So `raw` must
    read its own arguments: they may be the states of some other chain.
    """

    def mark(method: Method) -> Method:
        _raw_forms[method] = raw
        return method

    return mark


def as_raw(function: Observable, name: str) -> RawObservable:
    if inspect.ismethod(function) and function.__func__ in _raw_forms:
        return partial(_raw_forms[function.__func__], function.__self__)
    if (call := getattr(type(function), "__call__", None)) in _raw_forms:  # noqa: B004
        return partial(_raw_forms[call], function)
    check_callable(function, name, "T", "M")

    def raw(arithmetic: Arithmetic[Raw], T: int, state: Any) -> Raw:
        value = function(T, state)
        with suppress(InputError):  # the site is spelled out only for a message
            return arithmetic.accept(value, name)
        return arithmetic.accept(value, f"{name}({T}, {quote(state)})")

    return raw


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def check_callable(function: Any, name: str, *arguments: str) -> None:
    if not callable(function) or not accepts(function, len(arguments)):
        listed = ", ".join(arguments)
        raise InputError(
            f"{name}={quote(function)} is not a function of ({listed}). Give one like "
            f"lambda {listed}: ..."
        )


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with `count` arguments, as far as its signature tells."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
