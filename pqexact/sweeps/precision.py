"""The working precisions of mpmath, FLINT, gmpy2 and decimal, which a worker inherits."""

from __future__ import annotations

import decimal
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import flint
import gmpy2
import mpmath

from pqexact.numbers.context import Working

Precision = dict[str, Any]  # such as {"mpmath.prec": 136}: the settings that are not the default
Turn = AbstractContextManager[object]

_OF_THE_PROCESS = {"mpmath": mpmath.mp, "mpmath.iv": mpmath.iv, "flint": flint.ctx}
_GMPY2 = "precision real_prec imag_prec round real_round imag_round emax emin subnormalize"
_GMPY2_MODES = "allow_complex rational_division"
_DEFAULTS: Precision = {
    **{f"{library}.prec": 53 for library in _OF_THE_PROCESS},
    "flint.cap": 10,
    **{f"gmpy2.{x}": getattr(gmpy2.context(), x) for x in f"{_GMPY2} {_GMPY2_MODES}".split()},
    "decimal.prec": 28,
    "decimal.rounding": decimal.ROUND_HALF_EVEN,
    "decimal.Emax": 999999,
    "decimal.Emin": -999999,
}
_at_fork: Precision = {}
_turn = threading.Lock()
_inside = threading.local()


def _place(name: str) -> tuple[object, str]:
    """The context and the attribute that hold a setting."""
    library, _, attribute = name.rpartition(".")
    contexts = _OF_THE_PROCESS | {"gmpy2": gmpy2.get_context(), "decimal": decimal.getcontext()}
    return contexts[library], attribute


def _read() -> Precision:
    return {x: value for x in _DEFAULTS if (value := getattr(*_place(x))) != _DEFAULTS[x]}


def current() -> Precision:
    with Working(0):  # so that no other thread is in the middle of a computation
        return _read()


def _apply(precision: Precision) -> None:
    now = _DEFAULTS | current()
    for name, value in (_DEFAULTS | precision).items():
        if now[name] != value:
            setattr(*_place(name), value)


def turn() -> Turn:
    """The lock by which points take turns, since mpmath and FLINT have one precision for all.

    A point that runs a sweep of its own holds the lock already, so that sweep gets another.
    """
    return getattr(_inside, "turn", None) or _turn


@contextmanager
def inherited(precision: Precision, turn: Turn | None) -> Iterator[Callable[[], None]]:
    """Work at `precision`. Gives a function that sets it again, should an import have moved it."""
    if turn is None:  # the point has no use for a precision, and must not touch another's
        yield lambda: None
        return
    with turn, gmpy2.context(gmpy2.get_context()), decimal.localcontext():
        outer, outer_turn = current(), getattr(_inside, "turn", None)
        # What a worker has set for itself, say in an initializer, outranks a default.
        wanted = {name: x for name, x in outer.items() if _at_fork.get(name) != x} | precision
        try:
            _inside.turn = threading.Lock()
            _apply(wanted)
            yield lambda: _apply(wanted)
        finally:
            _inside.turn = outer_turn
            _apply(outer)


def _after_fork() -> None:
    global _at_fork, _turn
    _at_fork, _turn = _read(), threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
