"""The checks on a `MarkovChain`, whose verdicts cover every T.

The observable is a sum of terms c(state) * growth**T * T**k, and so is its defect at each state. A
sum of n such terms that vanishes at n stages in a row vanishes at all. With rates, the defect is
the mean rate of change.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic, NamedTuple, NoReturn

import sympy

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.dispatch import KINDS, judge_martingale, judge_sampling
from pqexact.checks.stage_terms import (
    CONSTANT,
    REAL_TIME,
    Observer,
    OtherForm,
    Shape,
    T,
    Terms,
)
from pqexact.checks.staged import with_assumptions
from pqexact.checks.survey import Sign
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import Observable, name_of, of_site, the_state
from pqexact.limits.watch import Computation, watched
from pqexact.linear.solver import as_elements
from pqexact.markov.horizon import first_steps
from pqexact.markov.markov_chain import MarkovChain
from pqexact.markov.passage import Passage
from pqexact.markov.starts import possible_starts
from pqexact.markov.state_graph import Region
from pqexact.markov.target import Target, read_target
from pqexact.markov.weighted_arrivals import Diverges, weighted_arrivals
from pqexact.numbers.kinds import Given
from pqexact.numbers.parameters import known_sign
from pqexact.numbers.reading import read_integer
from pqexact.numbers.text import brief
from pqexact.process.dynamics import State
from pqexact.process.random_start import recorded, starting_masses

_FURTHER = 24  # stages that are searched for a witness, where a sign or a parity leaves doubt
_LATE = 1000  # stages, after which defects within a tolerance are measured again


class _Later(NamedTuple):
    """The place of a defect that may belong to no site which the chain can reach."""

    state: State


def _observe(chain: MarkovChain, f: Observable | None) -> tuple[Callable[[State], Terms], str]:
    if f is None:
        return lambda state: {CONSTANT: the_state(0, state)}, "the state"
    at_site, stage = of_site(f, "observable"), REAL_TIME if chain._graph.is_continuous else T
    name = "the observable" if name_of(f) == "<lambda>" else name_of(f)
    return Observer(at_site, stage), name


def _with_assumptions(verdict: Verdict, chain: MarkovChain, observe: object) -> Verdict:
    if isinstance(observe, Observer) and observe.may_hide_a_test:
        verdict = replace(verdict, claim=f"{verdict.claim}, assuming that it makes no test of T")
    return with_assumptions(verdict, chain._graph)


def _steps(
    chain: MarkovChain, by: int, start: State, system: NumberSystem[Any], target: Target | None
) -> tuple[Any, ...]:
    """The chain of the first steps, and the target as its rule."""
    rule = (lambda T, state: bool(target.holds(state))) if target else None
    return first_steps(chain._graph, read_integer(by, "by", least=1), start, system), rule


@judge_martingale.register(MarkovChain)
def _check_every_state(
    chain: MarkovChain,
    observable: Observable | None,
    sign: Sign,
    by: int | None,
    until: object,
    tolerance: Given | None,
) -> Verdict:
    graph, system, has_start = chain._graph, chain._system, chain._start is not None
    starts = possible_starts(chain._start, system) if has_start else chain._whole().states
    if isinstance(until, Passage):
        raise InputError("until= is a passage. Give its target: a set of states, or a function.")
    target = None if until is None else read_target(until, starts, graph)

    def up_to(stage: int) -> Verdict:
        horizon, rule = _steps(chain, stage, *chain._read_start(None), target)
        return judge_martingale(horizon, observable, sign, stage, rule, tolerance)

    if by is not None:
        return up_to(by)
    observe, name = _observe(chain, observable)
    claim = f"{name} is a {KINDS[sign]} for every T"
    claim += " until the target" if target else "" if has_start else ", from every state"
    region = graph.explore(starts, target.holds if target else None).certain()
    is_timed = has_start and not graph.is_continuous  # so that a state is met at some stages only
    firsts = region.network.distances(range(len(starts))) * is_timed

    is_steady = True

    def defects(arithmetic: Arithmetic[Raw], delay: int = 0) -> Iterator[tuple[Any, ...]]:
        nonlocal is_steady
        found = _Defects(arithmetic, region, observe)
        is_steady = found.is_steady
        return found.claims(firsts.tolist(), sign, is_timed, delay)

    with Computation():
        try:
            verdict = judge(claim, system, defects, tolerance, sign)
            if verdict and verdict.tolerance is not None and not is_steady:  # small ones may grow
                late = judge(claim, system, partial(defects, delay=_LATE), tolerance, sign)
                verdict = verdict if late else late
            if not isinstance(verdict.witness, _Later):
                return _with_assumptions(verdict, chain, observe)
            raise OtherForm(
                f"Cannot decide for every T: at {quote(verdict.witness.state)} the defect depends "
                "on T, and no stage was found at which it fails and the chain can be there. Check "
                "a finite number of steps, with by=."
            )
        except OtherForm:
            if is_timed and not (verdict := up_to(int(firsts.max()) + _FURTHER)):
                return replace(verdict, claim=claim)
            raise


class _Defects(Generic[Raw]):
    def __init__(
        self, arithmetic: Arithmetic[Raw], region: Region, observe: Callable[[State], Terms]
    ) -> None:
        self._arithmetic, self._region = arithmetic, region
        states = arithmetic.watched(region.states, "The observable at every state")
        self._f = [_accepted(arithmetic, observe(state)) for state in states]
        self._degrees: dict[sympy.Expr, int] = defaultdict(int)
        for growth, k in {shape: None for terms in self._f for shape in terms}:
            self._degrees[growth] = max(self._degrees[growth], k)
        self.is_steady = self._degrees.keys() <= {sympy.S.One} and not any(self._degrees.values())
        self._growths = {g: arithmetic.accept(g, "observable") for g in self._degrees}
        weights, ends = as_elements(arithmetic, region.weights(arithmetic)), set(region.ends)
        self._steps: dict[int, list[tuple[int, Raw]]] = {
            node: [] for node in range(len(region.states)) if node not in ends
        }
        for tail, head, code in region.network.edges():
            self._steps[tail].append((head, weights[code]))

    def claims(
        self, firsts: list[int], sign: Sign, is_timed: bool, delay: int
    ) -> Iterator[tuple[Any, ...]]:
        """From `delay` after the `firsts`, the earliest stages at which the states are met."""
        may_turn = bool(sign) and not self.is_steady and not delay
        count = sum(k + 1 for k in self._degrees.values()) + _FURTHER // 4 * may_turn
        nodes = self._arithmetic.watched(self._steps, "The defect at every state")
        defects = {node: self._defect(node) for node in nodes}
        for offset in range(delay, delay + count):
            for node, defect in watched(defects.items(), "Checking every state"):
                t, state = firsts[node] + offset, self._region.states[node]
                later = t + (not self._region.graph.is_continuous)
                values = [self._at(self._f[head], later) for head, _ in self._steps[node]]
                place = _Later(state) if offset and is_timed else (t, state)
                yield place, self._at(defect, t), self._at(self._f[node], t), *values
        if may_turn:
            for node, defect in watched(defects.items(), "Checking every state"):
                is_whole = not self._region.graph.is_continuous
                yield from self._from_then_on(node, defect, (firsts[node] + count) * is_whole)

    def _from_then_on(
        self, node: int, defect: dict[Shape, Raw], t: int
    ) -> Iterator[tuple[Any, ...]]:
        """A defect keeps its sign from t on if all its terms in T - t have that sign."""
        place, sizes = _Later(self._region.states[node]), self._f[node].values()
        for (growth, _), c in self._shifted(defect, t).items():
            yield place, c, *sizes
            if known_sign(growth) != 1:
                yield place, -c, *sizes

    def _at(self, terms: dict[Shape, Raw], t: int) -> Raw:
        if len(terms) == 1 and CONSTANT in terms:
            return terms[CONSTANT]
        power, growths = self._arithmetic.power, self._growths
        parts = (c * t**k * power(growths[g], t) for (g, k), c in terms.items())
        return sum(parts, self._arithmetic.zero)

    def _shifted(self, terms: dict[Shape, Raw], t: int) -> dict[Shape, Raw]:
        """The terms with T + t for T."""
        shifted: dict[Shape, Raw] = defaultdict(lambda: self._arithmetic.zero)
        for (growth, k), c in terms.items():
            c = c * self._arithmetic.power(self._growths[growth], t)
            for j in range(k + 1):
                shifted[growth, j] += c * (math.comb(k, j) * t ** (k - j))
        return shifted

    def _defect(self, node: int) -> dict[Shape, Raw]:
        zero, here = self._arithmetic.zero, self._f[node]
        defect: dict[Shape, Raw] = defaultdict(lambda: zero)
        # Changes are summed, so that the weights' errors are not multiplied by large values.
        for head, weight in self._steps[node]:
            there = self._f[head]
            if not self._region.graph.is_continuous and there.keys() != {CONSTANT}:
                there = self._shifted(there, 1)
            for shape in {**here, **there}:
                defect[shape] += weight * (there.get(shape, zero) - here.get(shape, zero))
        for (growth, k), c in here.items() if self._region.graph.is_continuous else ():
            defect[growth, k] += c * _rate(self._arithmetic, growth)
            defect[growth, max(k - 1, 0)] += c * k
        return defect


def _accepted(arithmetic: Arithmetic[Raw], terms: Terms) -> dict[Shape, Raw]:
    return {shape: arithmetic.accept(c, "observable") for shape, c in terms.items()}


def _rate(arithmetic: Arithmetic[Raw], growth: sympy.Expr) -> Raw:
    return arithmetic.accept(sympy.expand_log(sympy.log(growth), force=True), "observable")


@judge_sampling.register(MarkovChain)
def _check_the_mean_at_arrival(
    chain: MarkovChain,
    target: Any,
    observable: Observable | None,
    given: Any,
    by: int | None,
    tolerance: Given | None,
) -> Verdict:
    if isinstance(target, Passage):
        if target._graph is not chain._graph or target._is_conditioned or given is not None:
            raise InputError(
                "A passage must be the chain's own, with no condition, and it has its start "
                "already. Give the target itself."
            )
        start, system, stop = target._start, target._system, target._target
    else:
        start, system = chain._read_start(given)
        stop = read_target(target, possible_starts(start, system), chain._graph)
    if by is not None:
        horizon, rule = _steps(chain, by, start, system, stop)
        return judge_sampling(horizon, rule, observable, None, None, tolerance)
    passage = target if isinstance(target, Passage) else Passage(chain._graph, start, system, stop)
    if not passage._is_certain:
        _refuse_escape(passage)
    observe, name = _observe(chain, observable)
    region = passage._region

    def defects(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[Any, ...]]:
        before, by_growth = arithmetic.zero, defaultdict[Any, dict[int, dict[int, Raw]]](dict)
        for state, mass in starting_masses(arithmetic, start).items():
            terms = _accepted(arithmetic, observe(state))
            before += mass * sum((c for (_, k), c in terms.items() if not k), arithmetic.zero)
        for end in arithmetic.watched(region.ends, "The observable at every end"):
            for (growth, k), c in _accepted(arithmetic, observe(region.states[end])).items():
                if not arithmetic.is_zero(c):
                    by_growth[growth].setdefault(end, {})[k] = c
        parts: list[Raw] = []
        for growth, polynomials in by_growth.items():
            is_rate = chain._graph.is_continuous
            factor = _rate(arithmetic, growth) if is_rate else arithmetic.accept(growth, "f")
            try:
                parts += weighted_arrivals(arithmetic, passage._visits, factor, polynomials)
            except Diverges:
                sizes = [c for terms in polynomials.values() for c in terms.values()]
                is_sure = all(map(arithmetic.differs_from_zero, sizes)) and not growth.is_Float
                raise _NoMean(growth, is_sure and by_growth.keys() <= {growth, 1}) from None
        yield (0, recorded(start)), sum(parts, -before), before, *parts

    claim = f"{name} keeps its mean at the stopping time, which has no bound"
    try:
        verdict = judge(claim, passage._system, defects, tolerance)
    except _NoMean as error:
        growth, is_sure = error.args
        if not is_sure:  # other terms might cancel it, or rounding be to blame
            raise UndecidedError(
                f"Cannot decide: the term in ({growth})**T has no mean at the stop, which comes "
                "too late too often. Check a finite number of steps, with by=."
            ) from None
        claim += f": its term in ({growth})**T has no finite mean there"
        verdict = Verdict("refuted", claim, passage._system.name, passage._system.rounded_to)
        verdict = replace(verdict, witness=(0, recorded(start)), value=math.inf)
    return _with_assumptions(replace(verdict, cut_off=passage._system.value(_zero)), chain, observe)


class _NoMean(Exception):
    pass


def _zero(arithmetic: Arithmetic[Raw]) -> Raw:
    return arithmetic.zero


def _refuse_escape(passage: Passage) -> NoReturn:
    chance = "less than 1"
    with suppress(UndecidedError):
        chance = brief(passage.probability(), 6)
    raise UndecidedError(
        f"Optional sampling does not apply: the chain reaches the target with probability {chance}"
        ", and on the other paths there is no stop. Add the states that trap it to the target, or "
        "give a last stage with by=."
    )
