"""Limits on the size of one computation.

GMP and FLINT abort the process when an allocation fails, so costs are estimated beforehand.
"""

from __future__ import annotations

import math
import os
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, fields, replace

from pqexact.errors import InputError, LimitError, quote
from pqexact.limits import memory

_VARIABLE = "PQEXACT_LIMITS"
_SMALL = 1e7  # bytes that are taken without asking the system
_USABLE = 0.95  # of a cap on the address space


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


def saturated(count: float) -> float:
    """An integer of any size as a float, so that estimates never overflow."""
    return float(min(count, 1e100))


def _amount(name: str, value: float) -> str:
    value = saturated(value)
    if name == "memory":
        return f"{value / 1e9:.3g} GB of memory"
    return f"order {value:.7g}" if name == "order" else f"{value:.3g} {name}"
