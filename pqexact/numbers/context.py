"""Exclusive use of FLINT's working precision, which all threads share."""

from __future__ import annotations

import os
import threading

import flint

_lock = threading.RLock()
_local = threading.local()


class Working:
    """Hold the library's lock, and run FLINT at `bits` until the block ends."""

    __slots__ = ("_bits", "_outer")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _lock.acquire()
        self._outer = flint.ctx.prec, ambient_bits()
        if self._bits:
            flint.ctx.prec = _local.bits = self._bits

    def __exit__(self, *_: object) -> None:
        flint.ctx.prec, _local.bits = self._outer
        _lock.release()


def ambient_bits() -> int:
    """The precision of the computation that this thread is inside, or 0.

    A user's function that calls back into the library gets values at least this precise.
    """
    return getattr(_local, "bits", 0)


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    # The thread that held the lock does not exist in a forked child.
    os.register_at_fork(after_in_child=lambda: None if _lock._is_owned() else _renew_lock())  # type: ignore[attr-defined]
