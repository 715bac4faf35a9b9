"""Users' functions of a site, as functions on raw elements."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Element, Raw
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Given

Observable = Callable[[int, int], Given]
Method = TypeVar("Method", bound=Callable[..., object])

_raw_forms: dict[object, Callable[..., Any]] = {}


class RawObservable(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], T: int, M: int, /) -> Raw: ...


def wraps_raw(raw: Callable[..., Element]) -> Callable[[Method], Method]:
    """Mark a public method as the wrapped value of raw(self, arithmetic, T, M).

    Given that method as an observable, algorithms skip the wrapping and unwrapping.
    """

    def mark(method: Method) -> Method:
        _raw_forms[method] = raw
        return method

    return mark


def as_raw(function: Observable, name: str) -> RawObservable:
    if inspect.ismethod(function) and function.__func__ in _raw_forms:
        return partial(_raw_forms[function.__func__], function.__self__)
    check_callable(function, name, "T", "M")
    return lambda arithmetic, T, M: arithmetic.accept(function(T, M), f"{name}({T}, {M})")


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
