"""Stopping rules, and the law of the site at which one stops."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.budget import require
from pqexact.errors import InputError, quote
from pqexact.laws.observables import check_callable
from pqexact.process.lattice import Site
from pqexact.process.lattice_dynamics import LatticeDynamics
from pqexact.progress import track

# The cost is projected only after this many visits, since a rule may stop everything soon.
_PATIENCE = 1_000_000
_STATE_BYTES = 400


@dataclass(frozen=True)
class StoppingRule:
    """A rule with memory. At each site, the first too, memory = update(memory, T, M), and then
    stop(memory, T, M) is asked. Paths with equal memories are merged, so keep it small.

    >>> import pqexact as pq
    >>> drawdown = pq.StoppingRule(
    ...     start=0,
    ...     update=lambda peak, T, M: max(peak, M),
    ...     stop=lambda peak, T, M: peak - M >= 2,
    ... )
    >>> pq.CurieWeiss(4, q=1).quench().stop(drawdown)[2, -2]
    mpq(1,4)
    """

    start: Hashable
    update: Callable[[Any, int, int], Hashable]
    stop: Callable[[Any, int, int], bool]

    def __post_init__(self) -> None:
        check_callable(self.update, "update", "memory", "T", "M")
        check_callable(self.stop, "stop", "memory", "T", "M")
        _check_hashable(self.start)


Rule = StoppingRule | Callable[[int, int], bool]


def read_rule(rule: Rule) -> StoppingRule:
    if isinstance(rule, StoppingRule):
        return rule
    check_callable(rule, "rule", "T", "M")
    return StoppingRule(None, lambda memory, T, M: None, lambda memory, T, M: rule(T, M))


def stopped_masses(
    arithmetic: Arithmetic[Raw], dynamics: LatticeDynamics, rule: StoppingRule, start: Site, by: int
) -> dict[Site, Raw]:
    """The probability of stopping at each site where that can happen, in the sites' order."""
    stopped: dict[Site, Raw] = {}
    states = {(start[1], rule.start): arithmetic.one}
    visits = 0
    for T in track(range(start[0], by + 1), "stages"):
        following: dict[tuple[int, Hashable], Raw] = {}
        weights: dict[int, Row[Raw]] = {}
        for (M, earlier), mass in states.items():
            memory = _check_hashable(rule.update(earlier, T, M))
            if by == T or _answer(rule.stop(memory, T, M), T, M):
                _add(stopped, (T, M), mass)
                continue
            if M not in weights:
                weights[M] = dynamics.relative_weights(arithmetic, T, M)
            for spin, weight in zip((-1, 1), weights[M], strict=True):
                if not arithmetic.is_zero(weight):
                    _add(following, (M + spin, memory), mass * weight)
        if not (states := following):
            break
        visits += len(states)
        _afford(arithmetic, states, by - T if visits > _PATIENCE else 1)
    origin = dynamics.potential(arithmetic, *start)
    return {
        site: mass if site == start else mass * dynamics.potential(arithmetic, *site) / origin
        for site, mass in track(sorted(stopped.items(), key=lambda item: item[0]), "sites")
    }


def _add(masses: dict[Any, Raw], key: Any, mass: Raw) -> None:
    masses[key] = masses[key] + mass if key in masses else mass


def _afford(arithmetic: Arithmetic[Raw], states: dict[Any, Raw], stages: int) -> None:
    size = arithmetic.size(next(reversed(states.values())))
    require(
        "This stopping rule",
        "Let it remember less, so that more paths merge, or stop earlier with by=",
        states=len(states),
        memory=3 * len(states) * (size + _STATE_BYTES),
        seconds=len(states) * stages * (3e-6 + 2 * arithmetic.seconds(size)),
    )


def _check_hashable(memory: Any) -> Hashable:
    try:
        hash(memory)
    except TypeError:
        raise InputError(
            f"The memory {quote(memory)} is not hashable, so paths cannot be merged by it. Use "
            "integers, rationals or tuples of them."
        ) from None
    return memory  # type: ignore[no-any-return]


def _answer(answer: Any, T: int, M: int) -> bool:
    if answer is None or answer not in (True, False):
        raise InputError(f"The rule returned {quote(answer)} at ({T}, {M}). Return True or False.")
    return bool(answer)
