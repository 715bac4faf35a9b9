"""Holds long loops to the limits on time and memory, by measuring both as they run."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator
from operator import length_hint
from time import monotonic
from typing import TypeVar

from pqexact.errors import LimitError
from pqexact.limits import memory
from pqexact.limits.budget import current, hold_to_limits, require_room, saturated
from pqexact.limits.progress import track

Item = TypeVar("Item")

SMALLER = "Use a smaller size"
_INTERVAL = 0.01  # seconds between looks, each of which takes some microseconds
_LOOKS = 24  # that make a pace
_PATIENCE = 15  # seconds, at most, before a pace is believed


class Computation:
    """The loops inside this `with` block share one allowance of time and memory.

    Blocks may nest, and the outermost counts. A loop outside any has an allowance of its own.
    """

    __slots__ = ("_held_before", "_reserved", "due", "start")

    def __init__(self) -> None:
        self.start = monotonic()
        self.due = self.start + _INTERVAL  # of the next look, by whichever loop is running then
        self._held_before: int | None = None
        self._reserved = 0

    def __enter__(self) -> None:
        _thread.computation = _thread.computation or self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if _thread.computation is self:
            _thread.computation = None
            if isinstance(error, MemoryError):
                raise LimitError(f"This work ran out of memory. {SMALLER}.") from None

    def look(self, work: str, remedy: str, now: float) -> None:
        """Memory counts from the first look, so that quick work never asks the system."""
        self.due = now + _INTERVAL
        resident, reserved = memory.usage()
        if self._held_before is None:
            self._held_before = resident
        taken = {"memory": resident - self._held_before, "seconds": now - self.start}
        hold_to_limits(f"{work}, as far as it has got,", remedy, **taken)
        before, self._reserved = self._reserved, reserved
        if 0 < before < reserved:  # GMP aborts at the cap, so leave room for more steps like this
            require_room(work, remedy, 3 * (reserved - before))


class _Thread(threading.local):
    computation: Computation | None = None


_thread = _Thread()


class Watch:
    """Refuses a loop that has passed a limit, or that at its pace would pass the one on time.

    The further a pace overshoots, the sooner it is believed. A loop that `may_end` before its
    last item, as at a stopping rule, is given the full patience whatever its pace.
    """

    __slots__ = (
        "_computation",
        "_done",
        "_elapsed",
        "_looked",
        "_may_end",
        "_now",
        "_paces",
        "_text",
    )

    def __init__(self, work: str, remedy: str = SMALLER, *, may_end: bool = False) -> None:
        self._text, self._may_end = (work, remedy), may_end
        self._computation = _thread.computation or Computation()
        self._looked = self._now = monotonic()
        self._elapsed = 0.0
        self._done: float = 0  # since the last look
        self._paces: list[float] = []  # seconds for an item, between the latest looks

    def advance(self, done: float = 1, left: float = 0) -> None:
        """Count items that are `done`. At least `left` more will come, of no lower cost."""
        self._done += done
        self._now = now = monotonic()
        if now > self._computation.due:
            self._computation.look(*self._text, now)
        if now > self._looked + _INTERVAL:
            self._project(now, left)

    def resume(self) -> None:
        """The time and memory that were taken since the last item were not this loop's."""
        self._looked += monotonic() - self._now
        self._computation = _thread.computation or Computation()

    def _project(self, now: float, left: float) -> None:
        seconds, self._looked = now - self._looked, now
        self._elapsed += seconds
        self._paces = [*self._paces[1 - _LOOKS :], seconds / max(saturated(self._done), 1)]
        self._done = 0
        total, limit = max(self._elapsed, now - self._computation.start), current().seconds
        if len(self._paces) == _LOOKS:
            # Some items fill caches for the rest, so take a quick pace and not the mean.
            total += saturated(max(left, 0)) * sorted(self._paces)[_LOOKS // 4]
        haste = 1 if self._may_end else total / limit
        if self._elapsed * haste > min(limit / 4, _PATIENCE):
            hold_to_limits(*self._text, seconds=total)


def watched(
    items: Iterable[Item],
    work: str,
    remedy: str = SMALLER,
    *,
    total: int | None = None,
    may_end: bool = False,
) -> Iterator[Item]:
    """The items, under a `Watch` and with a progress bar.

    Give the `total` of items that have no `len`, or 0 if the first ones may cost the most.
    """
    left, rest = _length(items) if total is None else total, iter(items)
    # Most loops end before a look is due, and never need a `Watch` or a bar.
    due = _thread.computation.due if _thread.computation else monotonic() + _INTERVAL
    for item in rest:
        yield item
        left -= 1
        if monotonic() > due:
            break
    else:
        return
    watch, done = Watch(work, remedy, may_end=may_end), 0
    watch.advance(0)
    for item in track(rest, work, left if left > 0 else None):
        yield item
        done += 1
        if (now := monotonic()) > due:
            left -= done
            watch.advance(done, left)
            done, due = 0, now + _INTERVAL


def _length(items: Iterable[Item]) -> int:
    try:
        return length_hint(items)
    except OverflowError:  # of a range
        return sys.maxsize
