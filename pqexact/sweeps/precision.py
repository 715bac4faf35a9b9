"""The working precisions of mpmath, FLINT, gmpy2 and decimal, which a worker inherits."""

from __future__ import annotations

import decimal
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
import gmpy2
import mpmath

from pqexact.numbers.context import Working

Precision = dict[str, Any]  # such as {"mpmath.prec": 136}: the settings that are not the default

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


def _settings() -> Iterator[tuple[str, object, str]]:
    """The name of each setting, with the context and the attribute that hold it."""
    contexts = _OF_THE_PROCESS | {"gmpy2": gmpy2.get_context(), "decimal": decimal.getcontext()}
    for name in _DEFAULTS:
        library, _, attribute = name.rpartition(".")
        yield name, contexts[library], attribute


def _read() -> Precision:
    found = {name: getattr(context, attribute) for name, context, attribute in _settings()}
    return {name: value for name, value in found.items() if value != _DEFAULTS[name]}


def current() -> Precision:
    with Working(0):  # so that no other thread is in the middle of a computation
        return _read()


def _apply(precision: Precision, to_the_process: bool) -> None:
    for name, context, attribute in _settings():
        if (name.rpartition(".")[0] in _OF_THE_PROCESS) == to_the_process:
            setattr(context, attribute, precision.get(name, _DEFAULTS[name]))


_at_fork: Precision = {}

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _at_fork.update(_read()))


def _own() -> Precision:
    """What a worker has set for itself, say in an initializer. It outranks a default."""
    return {name: value for name, value in _read().items() if _at_fork.get(name) != value}


@contextmanager
def in_this_thread(precision: Precision) -> Iterator[None]:
    """gmpy2 and decimal keep a context for each thread."""
    with gmpy2.context(gmpy2.get_context()), decimal.localcontext():
        _apply(_own() | precision, to_the_process=False)
        yield


class _SharedPrecision:
    """mpmath and FLINT keep one context for all threads, so only points that agree run together."""

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._users = 0
        self._held: Precision = {}
        self._outer: Precision = {}

    @contextmanager
    def hold(self, precision: Precision) -> Iterator[None]:
        with self._turn:
            self._turn.wait_for(lambda: not self._users or self._held == precision)
            if not self._users:
                self._held, self._outer = precision, current()
                _apply(_own() | precision, to_the_process=True)
            self._users += 1
        try:
            yield
        finally:
            with self._turn:
                self._users -= 1
                if not self._users:
                    _apply(self._outer, to_the_process=True)
                    self._turn.notify_all()


in_this_process = _SharedPrecision().hold


@contextmanager
def kept_through_imports() -> Iterator[None]:
    """A module may set a precision as it is imported, which the script changed afterwards."""
    before, loaded = current(), len(sys.modules)
    yield
    if len(sys.modules) != loaded and current() != before:
        _apply(before, to_the_process=True)
        _apply(before, to_the_process=False)
