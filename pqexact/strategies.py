"""Hypothesis strategies, whose examples shrink to small cases that print readably.

>>> from hypothesis import find
>>> from pqexact import strategies
>>> find(strategies.models(), lambda model: model.N0 > 1)
<CurieWeiss(2, q=1): exact rationals>
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx
import sympy
from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.extras import optional
from pqexact.markov.markov_chain import MarkovChain
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.models.ising.ising import Ising
from pqexact.numbers.kinds import ArithmeticName
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.chain import Chain
from pqexact.process.dynamics import Site
from pqexact.process.kick import Kick
from pqexact.process.stopping import Rule, StoppingRule
from pqexact.symbolic import T, Walk

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = optional("hypothesis.strategies", "hypothesis")

__all__ = [
    "chains",
    "graphs",
    "isings",
    "kicks",
    "markov_chains",
    "models",
    "paths",
    "sites",
    "stopping_rules",
    "walks",
]

_ratios = st.builds(mpq, st.integers(1, 9), st.integers(1, 9))


def models(
    *,
    min_size: int = 1,
    max_size: int = 8,
    arithmetic: ArithmeticName | None = None,
    digits: int = 50,
    curie_weiss: bool = False,
    field: bool = True,
) -> st.SearchStrategy[ExchangeableModel]:
    """`CurieWeiss` and `Exchangeable` models with rational inputs, so exact by default.

    `curie_weiss=True` leaves out the second kind. `field=False` keeps to models that treat up and
    down alike.
    """
    least = read_integer(min_size, "min_size", least=1)
    sizes = st.integers(least, read_integer(max_size, "max_size", least=least))
    options: dict[str, Any] = {"arithmetic": arithmetic, "digits": digits}

    @st.composite
    def model(draw: st.DrawFn) -> ExchangeableModel:
        N0 = draw(sizes)
        if not curie_weiss and draw(st.booleans()):
            weights = [draw(_ratios) for _ in range(N0 + 1 if field else N0 // 2 + 1)]
            return Exchangeable(weights + weights[: N0 + 1 - len(weights)][::-1], **options)
        r = draw(st.none() | _ratios) if field else None
        return CurieWeiss(N0, q=draw(_ratios), r=r, **options)

    return model()


def graphs(*, min_size: int = 1, max_size: int = 7) -> st.SearchStrategy[networkx.Graph[int]]:
    """Small networkx graphs on the nodes 0, 1, ..., whose edges have whole weights of either sign.

    Any node may be isolated. An example prints as the code that makes it.
    """
    least = read_integer(min_size, "min_size", least=1)
    sizes = st.integers(least, read_integer(max_size, "max_size", least=least))

    @st.composite
    def adjacency(draw: st.DrawFn) -> dict[int, dict[int, dict[str, int]]]:
        N0, weights = draw(sizes), st.sampled_from([1, -1, 2, -2])
        return {
            u: {v: {"weight": draw(weights)} for v in range(u + 1, N0) if draw(st.booleans())}
            for u in range(N0)
        }

    return st.builds(networkx.Graph, adjacency())


def isings(
    *,
    min_size: int = 1,
    max_size: int = 7,
    arithmetic: ArithmeticName | None = None,
    digits: int = 50,
    field: bool = True,
) -> st.SearchStrategy[Ising]:
    """Magnets on `graphs`, with a rational q and, if `field`, a rational r on some nodes."""
    shapes = graphs(min_size=min_size, max_size=max_size)

    def on(graph: networkx.Graph[int]) -> st.SearchStrategy[Ising]:
        fields = st.dictionaries(st.sampled_from(list(graph)), _ratios) if field else st.none()
        options = {"arithmetic": st.just(arithmetic), "digits": st.just(digits)}
        return st.builds(Ising, st.just(graph), q=_ratios, r=fields, **options)

    return shapes.flatmap(on)


def sites(model: ExchangeableModel, *, free: int = 1) -> st.SearchStrategy[Site]:
    """Sites (T, M) of a model or a process, at which at least `free` spins are free."""
    last = _size(model) - lattice.read_stage(free, _size(model), "free")
    return st.integers(0, last).flatmap(lambda T: st.integers(0, T).map(lambda k: (T, T - 2 * k)))


def kicks(model: ExchangeableModel | Ising, *, finite: bool = False) -> st.SearchStrategy[Kick]:
    """One kick that suits the model: with a rational r or, unless `finite`, infinite either way."""
    stages = st.integers(1, _size(model))
    tilts = st.builds(Kick, stages, r=_ratios)
    return tilts if finite else st.builds(Kick, stages, st.sampled_from(["inf", "-inf"])) | tilts


def chains(
    *,
    max_size: int = 5,
    max_states: int = 4,
    arithmetic: ArithmeticName = "rational",
    digits: int = 50,
) -> st.SearchStrategy[Chain]:
    """Chains from the state 0 over the states 0, 1, ..., with rational probabilities.

    The probabilities may change with the stage. An example prints its whole step function.
    """
    sizes = st.integers(1, read_integer(max_size, "max_size", least=1))
    counts = st.integers(1, read_integer(max_states, "max_states", least=1))

    @st.composite
    def chain(draw: st.DrawFn) -> Chain:
        N0, states = draw(sizes), range(draw(counts))
        odds = st.dictionaries(st.sampled_from(states), st.integers(1, 9), min_size=1)
        period = draw(st.integers(1, min(N0, 3)))
        step = _TabledStep([[draw(odds) for _ in states] for _ in range(period)])
        return Chain(N0, 0, step, arithmetic, digits)

    return chain()


def markov_chains(
    *,
    max_states: int = 6,
    rates: bool = False,
    arithmetic: ArithmeticName | None = None,
    digits: int = 50,
) -> st.SearchStrategy[MarkovChain]:
    """Chains with no last stage from the state 0, over 0, 1, ..., with rational weights.

    With `rates` the time is continuous. A state has few steps, so that many examples are reducible
    or periodic. An example prints as the code that makes it.
    """
    counts = st.integers(1, read_integer(max_states, "max_states", least=1))

    @st.composite
    def matrix(draw: st.DrawFn) -> dict[int, dict[int, str]]:
        states, rows = range(draw(counts)), {}
        odds = st.dictionaries(st.sampled_from(states), st.integers(1, 9), min_size=1, max_size=3)
        for state in states:
            row = draw(odds)
            whole = draw(st.integers(1, 3)) if rates else sum(row.values())
            kept = [to for to in row if not rates or to != state]
            rows[state] = {to: str(mpq(row[to], whole)) for to in kept}
        return rows

    build = MarkovChain.from_rates if rates else MarkovChain
    return st.builds(build, matrix(), st.just(0), st.just(arithmetic), st.just(digits))


def walks(*, max_jump: int = 2) -> st.SearchStrategy[Walk]:
    """Walks in the symbol x, whose probabilities are valid at every stage from the start 0.

    Some have constant steps, some a drift like an urn's or an elephant's, and some are reset.
    """
    most, x = read_integer(max_jump, "max_jump", least=1), sympy.Symbol("x")
    jumps = st.sampled_from([x + jump for jump in range(-most, most + 1)])

    def weighted(odds: dict[sympy.Expr, int]) -> Walk:
        return Walk(x, {to: sympy.Rational(n, sum(odds.values())) for to, n in odds.items()})

    def remembering(quarters: int, balls: int) -> Walk:
        drift = sympy.Rational(quarters, 4) * x / (T + balls)
        return Walk(x, {x + 1: (1 + drift) / 2, x - 1: (1 - drift) / 2})

    def tables(states: st.SearchStrategy[sympy.Expr]) -> st.SearchStrategy[Walk]:
        return st.dictionaries(states, st.integers(1, 5), min_size=1, max_size=3).map(weighted)

    resets = st.sampled_from([sympy.S.Zero, -x, 2 * x + 1])
    memories = st.builds(remembering, st.integers(-4, 4), st.integers(1, 3))
    return st.one_of(tables(jumps), memories, tables(jumps | resets))


def paths(N0: int) -> st.SearchStrategy[tuple[int, ...]]:
    """Tuples of N0 spins."""
    return st.tuples(*[st.sampled_from([1, -1])] * lattice.read_size(N0))


def stopping_rules(N0: int) -> st.SearchStrategy[Rule]:
    """Rules on (T, M), and `StoppingRule`s with memory."""
    size = lattice.read_size(N0)
    levels, counts = st.integers(-size, size), st.integers(1, size)
    any_site = st.integers(0, size).flatmap(
        lambda T: st.tuples(st.just(T), st.sampled_from(range(T, -T - 1, -2)))
    )
    return st.one_of(
        st.builds(_FromStage, st.integers(0, size)),
        st.builds(_Leaves, st.integers(-size, -1), counts),
        st.builds(_AtSites, st.lists(any_site, max_size=6, unique=True).map(tuple)),
        st.builds(_drawdown, counts),
        st.builds(_visits, levels, st.integers(1, 3)),
    )


def _size(model: Any) -> int:
    if not hasattr(model, "N0"):
        raise InputError(f"model={quote(model)} is not a model. Draw one from models() first.")
    return int(model.N0)


class _TabledStep:
    def __init__(self, odds: list[list[dict[int, int]]]) -> None:
        self._laws = [
            [{to: mpq(odd, sum(row.values())) for to, odd in row.items()} for row in matrix]
            for matrix in odds
        ]
        shown = [[{to: str(p) for to, p in row.items()} for row in matrix] for matrix in self._laws]
        self.__name__ = f"lambda T, state: {shown}[T % {len(odds)}][state]"

    def __call__(self, T: int, state: int) -> dict[int, mpq]:
        return self._laws[T % len(self._laws)][state]


@dataclass(frozen=True)
class _FromStage:
    stage: int

    def __call__(self, T: int, M: int) -> bool:
        return self.stage <= T

    def __repr__(self) -> str:
        return f"lambda T, M: T >= {self.stage}"


@dataclass(frozen=True)
class _Leaves:
    low: int
    high: int

    def __call__(self, T: int, M: int) -> bool:
        return not self.low < M < self.high

    def __repr__(self) -> str:
        return f"lambda T, M: not {self.low} < M < {self.high}"


@dataclass(frozen=True)
class _AtSites:
    sites: tuple[Site, ...]

    def __call__(self, T: int, M: int) -> bool:
        return (T, M) in self.sites

    def __repr__(self) -> str:
        return f"lambda T, M: (T, M) in {list(self.sites)}"


@dataclass(frozen=True, repr=False)
class _Described(StoppingRule):
    description: str

    def __repr__(self) -> str:
        return f"<StoppingRule: {self.description}>"


def _drawdown(depth: int) -> StoppingRule:
    return _Described(
        None,
        lambda peak, T, M: M if peak is None else max(peak, M),
        lambda peak, T, M: peak - M >= depth,
        f"M is {depth} below its running maximum",
    )


def _visits(level: int, count: int) -> StoppingRule:
    return _Described(
        0,
        lambda seen, T, M: seen + (level == M),
        lambda seen, T, M: seen >= count,
        f"visit {count} to M = {level}",
    )
