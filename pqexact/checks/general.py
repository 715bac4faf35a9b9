"""The paper's general theorem, for any discrete process with finitely many increments.

If the mean increment m_T = E[s_(T+1) | F_T] is a martingale, then for all T > T0

    E[M_T | F_T0] = M_T0 + (T - T0) * m_T0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import check_callable
from pqexact.numbers.kinds import Number
from pqexact.process.lattice import read_size, require_few_paths
from pqexact.progress import track

History = tuple[Any, ...]
Increments = Callable[[History], Mapping[Any, Number]]


@dataclass(frozen=True)
class HiddenMartingale:
    """Verdicts on the theorem's premise and on its conclusion. True if both are."""

    martingale: Verdict  # a witness is a history
    conservation: Verdict  # a witness is (history, T)

    def __bool__(self) -> bool:
        return bool(self.martingale and self.conservation)

    def __repr__(self) -> str:
        return f"{self.martingale!r}\n{self.conservation!r}"


@dataclass(frozen=True)
class _Node(Generic[Raw]):
    successors: list[History]
    probabilities: Row[Raw]
    mean: Raw  # of the next increment


def check_hidden_martingale(
    N0: int, increments: Increments, arithmetic: str = "rational", digits: int = 50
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

    @lru_cache(maxsize=1)
    def tree(arithmetic: Arithmetic[Raw]) -> dict[History, _Node[Raw]]:
        return _grow(arithmetic, increments, steps)

    def martingale(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[History, Raw]]:
        nodes = tree(arithmetic)
        for history, node in nodes.items():
            if len(history) < steps - 1:
                means = [nodes[successor].mean for successor in node.successors]
                yield history, arithmetic.dot(node.probabilities, means) - node.mean

    def conservation(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[tuple[History, int], Raw]]:
        gains: dict[History, list[Raw]] = {}  # E[M_T - M_T0 | history] for T = T0 + 1, ..., N0
        for history, node in reversed(tree(arithmetic).items()):
            later = zip(*(gains.pop(successor, []) for successor in node.successors), strict=True)
            gains[history] = [node.mean]
            gains[history] += [node.mean + arithmetic.dot(node.probabilities, g) for g in later]
            for ahead, gain in enumerate(gains[history][1:], 2):
                yield (history, len(history) + ahead), gain - ahead * node.mean

    result = HiddenMartingale(
        judge("the mean increment is a martingale", system, martingale),
        judge("E[M_T | F_T0] = M_T0 + (T - T0) m_T0", system, conservation),
    )
    if not result.martingale:
        system.run(lambda a: _require_possible(a, increments, result.martingale.witness))
    if not result.conservation:
        system.run(lambda a: _require_possible(a, increments, result.conservation.witness[0]))
    return result


def _require_possible(
    arithmetic: Arithmetic[Raw], increments: Increments, history: History
) -> None:
    for T, step in enumerate(history):
        chance = arithmetic.accept(increments(history[:T])[step], "increments")
        if not arithmetic.differs_from_zero(chance):
            raise UndecidedError(
                f"Cannot decide: the identity fails after {quote(history)}, whose probability may "
                "be zero. Leave out increments that cannot occur."
            )


def _grow(
    arithmetic: Arithmetic[Raw], increments: Increments, steps: int
) -> dict[History, _Node[Raw]]:
    """Every history of fewer than `steps` increments that can occur, shortest first."""
    nodes: dict[History, _Node[Raw]] = {}
    level: list[History] = [()]
    for _ in range(steps):
        require_few_paths(len(nodes) + len(level), "Give a smaller N0")
        for history in track(level, "histories"):
            nodes[history] = _node(arithmetic, increments(history), history)
        level = [successor for history in level for successor in nodes[history].successors]
    return nodes


def _node(arithmetic: Arithmetic[Raw], law: object, history: History) -> _Node[Raw]:
    name = f"increments({quote(history)})"
    if not isinstance(law, Mapping) or not law:
        raise InputError(f"{name} returned {quote(law)}. Return {{increment: probability}}.")
    chances = {step: arithmetic.accept(chance, name) for step, chance in law.items()}
    excess = sum(chances.values(), -arithmetic.one)
    if arithmetic.differs_from_zero(excess) or any(map(arithmetic.is_negative, chances.values())):
        raise InputError(
            f"{name} returned {quote(law)}, which is no law. Give probabilities that are not "
            "negative and sum to 1."
        )
    possible = {step: chance for step, chance in chances.items() if not arithmetic.is_zero(chance)}
    probabilities = list(possible.values())
    mean = arithmetic.dot(probabilities, [arithmetic.accept(step, name) for step in possible])
    return _Node([(*history, step) for step in possible], probabilities, mean)
