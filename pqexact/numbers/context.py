"""Exclusive use of FLINT's working precision, which all threads share."""

from __future__ import annotations

import os
import sys
import threading
import time
from types import FrameType

import flint

from pqexact.errors import InputError

_lock = threading.RLock()
_holder = [0]  # the thread that took the lock last
_local = threading.local()
_PATIENCE = 5  # seconds for which the lock's holder may do nothing


class Working:
    """Hold the library's lock, and run FLINT at `bits` until the block ends."""

    __slots__ = ("_bits", "_outer")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        if not _lock.acquire(blocking=False):
            _wait_for_the_lock()
        _holder[0] = threading.get_ident()
        self._outer = flint.ctx.prec, ambient_bits()
        if self._bits:
            flint.ctx.prec = _local.bits = self._bits

    def __exit__(self, *_: object) -> None:
        flint.ctx.prec, _local.bits = self._outer
        _lock.release()


def _wait_for_the_lock() -> None:
    """Wait while the holder computes. If it only waits, it may be waiting for this thread."""
    while True:
        worked, waiting_in = time.process_time(), _waiting_frame()
        if _lock.acquire(timeout=_PATIENCE):
            return
        is_idle = time.process_time() - worked < _PATIENCE / 100
        if is_idle or (waiting_in is not None and waiting_in is _waiting_frame()):
            raise InputError(
                "Another thread is inside a pqexact computation and is waiting, perhaps for this "
                "one: a deadlock, since threads share FLINT's precision and take turns. In a "
                "drift, an observable or a rule, call pqexact directly and not through a thread."
            )


def _waiting_frame() -> FrameType | None:
    frame = sys._current_frames().get(_holder[0])
    return frame if frame and frame.f_globals.get("__name__") == "threading" else None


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
