"""Limits on the size of one computation.

GMP and FLINT abort the process when an allocation fails, so costs are estimated beforehand.
"""

from __future__ import annotations

import math
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, fields, replace
from operator import length_hint
from typing import TypeVar

from pqexact.errors import InputError, LimitError, quote
from pqexact.limits import memory
from pqexact.limits.progress import track

Item = TypeVar("Item")

_VARIABLE = "PQEXACT_LIMITS"
_SMALL = 1e7  # bytes that are taken without asking the system
_USABLE = 0.95  # of a cap on the address space
_PATIENCE = 5  # seconds before a pace is trusted: a loop may yet end early
_SAMPLES = 24  # items that make a pace


@dataclass(frozen=True)
class Limits:
    """What one computation may take."""

    memory: float = 3e9  # bytes, estimated
    seconds: float = 3600  # estimated
    digits: float = 1_000_000  # of a precision, and of a number that is read
    states: float = 1_000_000  # of a stopping rule at one stage, or paths that are listed
    order: float = 40  # of a series


_chosen: Limits | None = None


def current() -> Limits:
    """The limits in force: the defaults, then the environment, then `set_limits`."""
    global _chosen
    if _chosen is None:
        pairs = [item.partition("=") for item in os.environ.get(_VARIABLE, "").split(",") if item]
        _chosen = _changed(Limits(), {name.strip(): value for name, _, value in pairs})
    return _chosen


def _changed(limits: Limits, changes: dict[str, float] | dict[str, str]) -> Limits:
    names = [field.name for field in fields(Limits)]
    numbers = {}
    for name, value in changes.items():
        if name not in names:
            raise InputError(f"There is no limit {quote(name)}. Choose from {', '.join(names)}.")
        try:
            numbers[name] = float(value)
        except (TypeError, ValueError, OverflowError):
            numbers[name] = math.nan
        if not numbers[name] > 0:
            raise InputError(
                f"The limit {name}={quote(value)} must be a positive number, like 8e9."
            )
    return replace(limits, **numbers)


class _Restorer:
    def __init__(self, previous: Limits) -> None:
        self._previous = previous

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        global _chosen
        _chosen = self._previous

    def __repr__(self) -> str:
        return repr(current())


def get_limits() -> dict[str, float]:
    """The limits in force, by name.

    >>> import pqexact as pq
    >>> sorted(pq.get_limits())
    ['digits', 'memory', 'order', 'seconds', 'states']
    """
    return asdict(current())


def set_limits(**changes: float) -> AbstractContextManager[None]:
    """Change `memory`, `seconds`, `digits`, `states` or `order`, for good or in a `with` block.

    >>> import pqexact as pq
    >>> with pq.set_limits(memory=16e9):
    ...     pq.get_limits()["memory"]
    16000000000.0
    """
    global _chosen
    previous = current()
    _chosen = _changed(previous, changes)
    return _Restorer(previous)


def require(work: str, remedy: str, **needs: float) -> None:
    """Refuse to start `work` whose `needs` pass the limits, or the room that the system gives."""
    hold_to_limits(work, remedy, **needs)
    if needs.get("memory", 0) > _SMALL:
        require_room(work, remedy, needs["memory"])


def hold_to_limits(work: str, remedy: str, **needs: float) -> None:
    """Refuse `work` if one of its `needs` exceeds the limit of that name."""
    limits = current()
    for name, need in needs.items():
        limit = getattr(limits, name)
        if need > limit:
            raise LimitError(
                f"{work} needs about {_amount(name, need)}, and the limit is "
                f"{_amount(name, limit)}. {remedy}, or raise the limit with "
                f"pq.set_limits({name}=...) or {_VARIABLE}={name}=..."
            )


def require_room(work: str, remedy: str, more: float) -> None:
    """Refuse to take `more` bytes, if that would bring the process close to `ulimit -v`."""
    cap = memory.cap()
    if cap < math.inf and (needed := memory.usage().reserved + more) > _USABLE * cap:
        raise LimitError(
            f"{work} needs about {_amount('memory', needed / _USABLE)}, with what this process "
            f"holds, and the operating system allows it {_amount('memory', cap)}. {remedy}, or "
            "raise `ulimit -v`."
        )


class Pace:
    """Holds a loop whose cost no formula knows, as when it calls a user's code, to the time limit.

    The first items, and some later ones, fill caches for the rest. So the pace is that of a quick
    one among the latest items, and not the mean.
    """

    def __init__(self, work: str, remedy: str) -> None:
        self._work, self._remedy = work, remedy
        self._latest: deque[float] = deque(maxlen=_SAMPLES)  # seconds for an item
        self._elapsed, self._since = 0.0, time.monotonic()
        self._next_look = self._interval = min(current().seconds / 10, _PATIENCE)

    @property
    def is_under_way(self) -> bool:
        """Whether the loop has run for a while. Until then it may yet end, or stay small."""
        return self._elapsed > self._interval / 10

    def resume(self) -> None:
        """The time since the last item was not the loop's."""
        self._since = time.monotonic()

    def advance(self, done: int, left: float) -> None:
        """Count items that are done, and refuse the rest if at this pace it takes too long."""
        now = time.monotonic()
        seconds, self._since = now - self._since, now
        self._elapsed += seconds
        self._latest.append(seconds / done)
        if self._elapsed < self._next_look or left <= 0:
            return
        if len(self._latest) < _SAMPLES:
            require(f"{self._work}, as far as it has got,", self._remedy, seconds=self._elapsed)
            return
        self._next_look = self._elapsed + self._interval / 10
        ahead = saturated(left) * sorted(self._latest)[_SAMPLES // 4]
        require(self._work, self._remedy, seconds=self._elapsed + ahead)


def paced(
    items: Iterable[Item], label: str, work: str, remedy: str, total: int | None = None
) -> Iterator[Item]:
    """Like `track`, under a `Pace`. `total` is for items that have no `len`."""
    pace, left = Pace(work, remedy), length_hint(items) if total is None else total
    for item in track(items, label, left):
        yield item
        pace.advance(1, left := left - 1)


def saturated(count: float) -> float:
    """An integer of any size as a float, so that estimates never overflow."""
    return float(min(count, 1e100))


def _amount(name: str, value: float) -> str:
    value = saturated(value)
    if name == "memory":
        return f"{value / 1e9:.3g} GB of memory"
    return f"order {value:.7g}" if name == "order" else f"{value:.3g} {name}"
