"""The paper's general theorem, for any discrete process with finitely many increments.

If the mean increment m_T = E[s_(T+1) | F_T] is a martingale, then for all T > T0

    E[M_T | F_T0] = M_T0 + (T - T0) * m_T0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.defects import all_defects, is_surely_reached
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import check_callable
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch
from pqexact.numbers.kinds import ArithmeticName, Given
from pqexact.numbers.rounding import Ledger
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.lattice import read_size, require_few_paths
from pqexact.process.outcomes import Outcomes, ask_for_law

History = tuple[Any, ...]
Increments = Callable[[History], Outcomes]

_SMALLER = "Give a smaller N0"


@dataclass(frozen=True)
class HiddenMartingale:
    """Verdicts on the theorem's premise and on its conclusion. True if both are."""

    martingale: Verdict  # a witness is a history
    conservation: Verdict  # a witness is (history, T)

    def __bool__(self) -> bool:
        return bool(self.martingale and self.conservation)

    def __repr__(self) -> str:
        return f"{self.martingale!r}\n{self.conservation!r}"


class _Histories(FiniteDynamics):
    """The chain whose state is the whole history. Histories are numbered as they are met."""

    start = 0

    def __init__(self, N0: int, increments: Increments, strict: bool) -> None:
        self.N0, self._increments, self._strict = N0, increments, strict
        self._origins: list[tuple[int, Any]] = [(0, None)]  # the parent, and the last increment
        self._numbers: dict[tuple[int, Any], int] = {}
        self._arithmetic: object = None
        self._laws: dict[int, dict[int, Any]] = {}
        self._rounding = Ledger()

    def parameters(self) -> dict[str, Any]:
        return {"N0": self.N0}

    def history(self, state: int) -> History:
        increments = []
        while state:
            state, increment = self._origins[state]
            increments.append(increment)
        return tuple(reversed(increments))

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: int) -> dict[int, Raw]:
        if arithmetic is not self._arithmetic:
            self._arithmetic, self._laws, self._rounding = arithmetic, {}, Ledger()
        with self._rounding:
            if state not in self._laws:
                call = self._increments, "increments", self.history(state)
                law = ask_for_law(arithmetic, *call, strict=self._strict)
                self._laws[state] = {self._extended(state, s): chance for s, chance in law.items()}
                require_few_paths(len(self._laws), _SMALLER)
        return self._laws[state]

    def _extended(self, state: int, increment: object) -> int:
        if (state, increment) not in self._numbers:
            self._numbers[state, increment] = len(self._origins)
            self._origins.append((state, increment))
        return self._numbers[state, increment]

    def next_increments(self, arithmetic: Arithmetic[Raw], T: int, state: int) -> list[Raw]:
        following = self.transitions(arithmetic, T, state)
        try:
            return [arithmetic.accept(self._origins[to][1], "increments") for to in following]
        except InputError as error:
            kind = InputError if self._strict else type(error)
            raise kind(f"After {quote(self.history(state))}: {error}") from None

    def mean_increment(self, arithmetic: Arithmetic[Raw], T: int, state: int) -> Raw:
        _, chances = self.chances(arithmetic, T, state)
        return arithmetic.dot(chances, self.next_increments(arithmetic, T, state))


def check_hidden_martingale(
    N0: int,
    increments: Increments,
    arithmetic: ArithmeticName | None = None,
    digits: int = 50,
    *,
    tolerance: Given | None = None,
) -> HiddenMartingale:
    """Check both sides of the theorem at every history of a process with N0 steps.

    `increments(history)` takes the tuple of increments so far, and gives {increment: probability}.

    >>> import pqexact as pq
    >>> from fractions import Fraction
    >>> def urn(history):  # three colours, which count -1, 0 and 2
    ...     return {s: Fraction(1 + history.count(s), 3 + len(history)) for s in (-1, 0, 2)}
    >>> result = pq.check_hidden_martingale(4, urn)
    >>> result.martingale.status, result.conservation.status
    ('proved', 'proved')
    """
    steps = read_size(N0)
    check_callable(increments, "increments", "history")
    system = NumberSystem.choose(arithmetic, digits, steps)
    chain = _Histories(steps, increments, strict=arithmetic is not None)

    def premise(a: Arithmetic[Raw]) -> Iterator[tuple[Any, ...]]:
        for site, *values in all_defects(a, chain, chain.mean_increment, steps - 1):
            yield site, *values, *chain.next_increments(a, *site)

    martingale = judge("the mean increment is a martingale", system, premise, tolerance)
    conservation = judge(
        "E[M_T | F_T0] = M_T0 + (T - T0) m_T0", system, lambda a: _excesses(a, chain), tolerance
    )

    def possible_history(site: tuple[int, int]) -> History:
        with Ledger(judging=True):
            if system.run(lambda a: is_surely_reached(a, chain, site)):
                return chain.history(site[1])
        raise UndecidedError(
            f"Cannot decide: the identity fails after {quote(chain.history(site[1]))}, whose "
            "probability may be zero. Leave out increments that cannot occur."
        )

    if not martingale:
        martingale = replace(martingale, witness=possible_history(martingale.witness))
    if not conservation:
        site, T = conservation.witness
        conservation = replace(conservation, witness=(possible_history(site), T))
    return HiddenMartingale(martingale, conservation)


def _excesses(arithmetic: Arithmetic[Raw], chain: _Histories) -> Iterator[tuple[Any, ...]]:
    """E[M_T - M_T0 | history] - (T - T0) m_T0, for every history and every T from T0 + 2 on."""
    layers = [[chain.start]]
    for T in track(range(chain.N0), "stages"):
        require_few_paths(sum(map(len, layers)), _SMALLER)
        layers.append([to for state in layers[T] for to in chain.transitions(arithmetic, T, state)])
    left = sum(len(layer) * (chain.N0 - T) for T, layer in enumerate(layers))
    watch = Watch("Checking every history", _SMALLER)
    gains: dict[int, list[Raw]] = {}  # E[M_T - M_T0 | history] for T = T0 + 1, ..., N0
    for T0 in track(range(chain.N0)[::-1], "stages"):
        for state in reversed(layers[T0]):
            following, chances = chain.chances(arithmetic, T0, state)
            increments = chain.next_increments(arithmetic, T0, state)
            mean = arithmetic.dot(chances, increments)
            later = zip(*(gains.pop(to, []) for to in following), strict=True)
            gains[state] = [mean, *(mean + arithmetic.dot(chances, gain) for gain in later)]
            for ahead, gain in enumerate(gains[state][1:], 2):
                yield ((T0, state), T0 + ahead), gain - ahead * mean, gain, *increments
            watch.advance(chain.N0 - T0, left := left - (chain.N0 - T0))
