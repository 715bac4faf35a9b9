"""The defect of an observable f at a site: E[f(T + 1, next state) | T, state] - f(T, state)."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, NeedsOtherArithmetic, Raw
from pqexact.checks.dispatch import refuse_process
from pqexact.checks.survey import MissingValue
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import Observable, RawObservable, as_raw, the_state
from pqexact.limits.progress import track
from pqexact.limits.watch import watched
from pqexact.numbers.rounding import DOUBLE, Ledger, trusted_bits
from pqexact.process.chain import Chain
from pqexact.process.drift_rule import DriftRule
from pqexact.process.dynamics import Dynamics, Site, State
from pqexact.process.expectation import Expectation
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import Crowd
from pqexact.process.lattice import NoFreeSpins
from pqexact.process.random_start import starting_masses
from pqexact.process.stopping import Rule, Stopping


class Observed(NamedTuple):
    """An observable of a chain."""

    f: RawObservable
    name: str
    last: int  # no later stage has values; it may turn out that this one has none either


def observe(chain: object, observable: Observable | None, *, keep_ints: bool = False) -> Observed:
    """The default observable is the chain's drift if it has one, and otherwise its state."""
    if hasattr(chain, "horizon") or hasattr(chain, "martingales"):
        raise InputError(
            "This needs a chain with a last stage. Use chain.horizon(N0), or walk.chain(N0, start)."
        )
    if not isinstance(chain, Chain):
        refuse_process(chain)
    dynamics, drift = chain._dynamics, getattr(chain, "drift", None)
    if isinstance(dynamics, DriftRule) and observable is dynamics.rule:
        observable = None
    if observable is None:
        if drift is None:
            return Observed(as_raw(the_state, "the state"), "the state", chain.N0)
        return Observed(as_raw(drift, "drift"), "the drift", chain.N0 - 1)
    if isinstance(observable, Expectation):
        return Observed(as_raw(observable, "f"), "the expectation", min(observable.T, chain.N0))
    name = getattr(observable, "__name__", "<lambda>")
    return Observed(
        _naming_by(as_raw(observable, "observable", keep_ints=keep_ints)),
        "the observable" if name == "<lambda>" else name,
        chain.N0 - (inspect.ismethod(observable) and observable == drift),
    )


def _naming_by(raw: RawObservable) -> RawObservable:
    """A table that ends before the chain does should lead its user to `by`."""

    def f(arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw:
        try:
            return raw(arithmetic, T, state)
        except (NoFreeSpins, NeedsOtherArithmetic):
            raise
        except (InputError, LookupError, ZeroDivisionError) as error:
            cause = (
                str(error) if isinstance(error, InputError) else f"It raised {quote(error, 99)}."
            )
            remedy = f" If it ends at stage {T - 1}, end a check there with by={T - 1}." * (T > 1)
            raise MissingValue(
                f"The observable has no value at ({T}, {quote(state)}). {cause}{remedy}"
            ) from error

    return f


def change(
    arithmetic: Arithmetic[Raw], dynamics: Dynamics, f: RawObservable, T: int, state: State
) -> Raw:
    following, odds = dynamics.chances(arithmetic, T, state)
    after = [f(arithmetic, T + 1, to) for to in following]
    return arithmetic.expected_change(odds, after, f(arithmetic, T, state))


def all_defects(
    arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics, f: RawObservable, last: int
) -> Iterator[tuple[Any, ...]]:
    """(site, defect, *values of f) at each site before stage `last` that can be reached."""
    crowd = Crowd()
    values = {x: f(arithmetic, 0, x) for x in starting_masses(arithmetic, dynamics.start)}
    for T in track(range(last), "stages"):
        left = dynamics.sites_ahead(len(values), last - T, after=T)
        later: dict[State, Raw] = {}
        for state, before in values.items():
            following, odds = dynamics.chances(arithmetic, T, state)
            if not following:  # the chain has stopped here
                continue
            after = []
            try:
                for to in following:
                    if (value := later.get(to)) is None:
                        value = later[to] = f(arithmetic, T + 1, to)
                    after.append(value)
            except NoFreeSpins:
                if T + 1 < dynamics.N0:
                    raise
                return
            yield (T, state), arithmetic.expected_change(odds, after, before), before, *after
            crowd.admit(later, T, state, left := left - 1)
        if not (values := later):
            return


class Stopped(FiniteDynamics):
    """The chain of pairs (state, a rule's memory), which takes no step where the rule holds."""

    def __init__(self, dynamics: FiniteDynamics, rule: Rule) -> None:
        self._dynamics, self._pairs = dynamics, Stopping(dynamics, rule)
        self.N0, self.start = dynamics.N0, self._pairs.first_site((0, dynamics.start))[1]

    def parameters(self) -> dict[str, Any]:
        return self._dynamics.parameters()

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, pair: State) -> dict[State, Raw]:
        return {} if self._pairs.stops(T, pair) else self._pairs.transitions(arithmetic, T, pair)

    def sites_ahead(self, states: int, stages: int, after: int = 0) -> int:
        return 0  # the rule may end every path at the next stage


def is_surely_reached(arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics, site: Site) -> bool:
    """Whether a path leads to the site on which no probability may be zero."""
    dust = arithmetic.convert(mpq(1, 1 << trusted_bits(DOUBLE)))

    def sure_moves(T: int, state: State) -> Iterator[State]:
        with Ledger() as met:
            following, odds = dynamics.chances(arithmetic, T, state)
        for to, odd in zip(following, odds, strict=True):
            with suppress(UndecidedError):
                # Floats leave dust where a probability is zero: 1 - 0.7 - 0.3 is 6e-17.
                is_dust = met.is_evident and arithmetic.is_negative(odd - dust)
                if arithmetic.differs_from_zero(odd) and not is_dust:
                    yield to

    starts = starting_masses(arithmetic, dynamics.start)
    reached = {state for state, mass in starts.items() if arithmetic.differs_from_zero(mass)}
    for T in range(site[0]):
        reached = {to for state in reached for to in sure_moves(T, state)}
    return site[1] in reached


def decompose(
    arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics, observed: Observed, sites: list[Site]
) -> list[Raw]:
    """The martingale part of f at each site of a path, and then the predictable part."""
    f = lru_cache(maxsize=8)(observed.f)
    values, predictable = [f(arithmetic, *sites[0])], [arithmetic.zero]
    steps = list(pairwise(sites[: observed.last + 1]))
    for before, site in watched(steps, "This path", "Give a shorter one"):
        try:
            step = change(arithmetic, dynamics, f, *before)
            values.append(f(arithmetic, *site))
        except NoFreeSpins:
            if site[0] < dynamics.N0:
                raise
            break
        predictable.append(predictable[-1] + step)
    return [value - part for value, part in zip(values, predictable, strict=True)] + predictable
