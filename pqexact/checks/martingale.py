"""Defects, and the checks of the martingale property and of optional sampling."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import Observable, RawObservable, as_raw
from pqexact.models.exchangeable.model import ExchangeableModel, gibbs_of
from pqexact.numbers.kinds import Number
from pqexact.process import lattice
from pqexact.process.computed import system_of
from pqexact.process.lattice import NoFreeSpins, Site
from pqexact.process.lattice_dynamics import DriftRule
from pqexact.process.process import Process, dynamics_of
from pqexact.process.stopping import Rule, read_rule, stopped_masses
from pqexact.progress import track


def read_process(process: object) -> Process:
    if not isinstance(process, Process):
        raise InputError(
            f"process={quote(process)} is not a process. Give one like model.quench()."
        )
    return process


def _read(process: Process, observable: Observable | None) -> tuple[RawObservable, str]:
    """The observable on raw elements, and its name."""
    dynamics = dynamics_of(read_process(process))
    if observable is None or (isinstance(dynamics, DriftRule) and observable is dynamics.rule):
        return as_raw(process.drift, "drift"), "the drift"
    name = getattr(observable, "__name__", "<lambda>")
    return as_raw(observable, "observable"), "the observable" if name == "<lambda>" else name


def _change(
    arithmetic: Arithmetic[Raw], process: Process, f: RawObservable, T: int, M: int
) -> tuple[Raw, list[int]]:
    """The defect, and the values of M that can follow."""
    odds = dynamics_of(process).odds(arithmetic, T, M)
    following = [
        M + spin for spin, odd in zip((-1, 1), odds, strict=True) if not arithmetic.is_zero(odd)
    ]
    after = [
        f(arithmetic, T + 1, to) if to in following else arithmetic.zero for to in (M - 1, M + 1)
    ]
    return arithmetic.expected_change(odds, after, f(arithmetic, T, M)), following


def defect(process: Process, T: int, M: int, observable: Observable | None = None) -> Number:
    """E[f(T + 1, M') | M] - f(T, M), where f is the drift unless an observable is given.

    >>> import pqexact as pq
    >>> pq.defect(pq.CurieWeiss(8, q="9/8").quench(), 3, 1)
    mpq(0,1)
    >>> pq.defect(pq.CurieWeiss(64, j0=1, digits=6).mean_field(), 32, 8)
    -0.000320509
    """
    f, _ = _read(process, observable)
    T, M = lattice.read_site(T, M, process.N0, free=True)
    is_odd = observable in (None, process.drift, process.forecast)
    if isinstance(model := getattr(observable, "__self__", None), ExchangeableModel):
        is_odd = (
            observable == ExchangeableModel.mean_spin.__get__(model)
            and gibbs_of(model).is_symmetric
        )

    def compute(arithmetic: Arithmetic[Raw]) -> Raw:
        try:
            change, _ = _change(arithmetic, process, f, T, M)
        except NoFreeSpins:
            raise InputError(
                f"T={T} is too late: the defect needs the observable at T={T + 1}, where no spin "
                "is free. Give T up to N0 - 2."
            ) from None
        cancels = is_odd and M == 0 and dynamics_of(process).is_symmetric(T, T + 2)
        return arithmetic.zero if cancels else change

    return system_of(process).value(compute)


def check_martingale(process: Process, observable: Observable | None = None) -> Verdict:
    """Compute the defect at every site that the process can reach, stage by stage.

    The drift and a model's mean spin exist for T < N0, so a check on them ends at N0 - 1.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(8, q="9/8")
    >>> pq.check_martingale(model.quench())
    proved: the drift is a martingale (28 defects, exactly zero; exact rationals)
    >>> pq.check_martingale(model.quench(pq.Kick(4)), model.mean_spin).witness
    (3, -3)
    """
    raw, name = _read(process, observable)
    N0 = process.N0

    def defects(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[Site, Raw]]:
        work = "Checking every site"
        arithmetic.afford(work, N0, arithmetic.size(arithmetic.one), 15 * N0 * N0)
        f = lru_cache(maxsize=2 * N0 + 4)(raw)  # each site serves three defects
        reached = [0]
        for T in track(range(N0), "stages"):
            size = arithmetic.size(f(arithmetic, T, reached[0])) if T else 0
            arithmetic.afford(work, 4 * T, size, (N0 * N0 - T * T) // 2)
            following = set()
            for M in reached:
                try:
                    change, successors = _change(arithmetic, process, f, T, M)
                except NoFreeSpins:
                    if T + 1 < N0:
                        raise
                    return
                yield (T, M), change
                following.update(successors)
            reached = sorted(following)

    verdict = judge(f"{name} is a martingale", system_of(process), defects)
    if not verdict:
        system_of(process).run(
            lambda arithmetic: _require_reached(arithmetic, process, *verdict.witness)
        )
    return verdict


def _require_reached(arithmetic: Arithmetic[Raw], process: Process, T: int, M: int) -> None:
    """A witness needs a path whose weights are all certainly not zero."""
    reached = {0}
    for stage in range(T):
        reached = {
            start + spin
            for start in reached
            for spin, odd in zip(
                (-1, 1), dynamics_of(process).odds(arithmetic, stage, start), strict=True
            )
            if abs(start + spin - M) < T - stage and arithmetic.differs_from_zero(odd)
        }
    if not reached:
        raise UndecidedError(
            f"Cannot decide: the defect at ({T}, {M}) is not zero, but the chance of getting there "
            "may be. Where the drift is 1 or -1, return it as an integer."
        )


def check_optional_sampling(
    process: Process, rule: Rule, observable: Observable | None = None, given: Site | None = None
) -> Verdict:
    """Check E[f(tau, M_tau)] = f(T, M), from (0, 0) or the site `given`, where `rule` sets tau.

    Paths stop at N0 at the latest, or at N0 - 1 if f needs a free spin, as the drift does.

    >>> import pqexact as pq
    >>> process = pq.CurieWeiss(8, q="9/8").quench()
    >>> rule = lambda T, M: M >= 3
    >>> pq.check_optional_sampling(process, rule, process.forecast, given=(1, 1)).status
    'proved'
    """
    f, name = _read(process, observable)
    stopping, start = read_rule(rule), lattice.read_start(given, process.N0)

    def gap(arithmetic: Arithmetic[Raw], by: int) -> Raw:
        masses = stopped_masses(arithmetic, dynamics_of(process), stopping, start, by)
        values = [f(arithmetic, *site) for site in track(masses, "sites")]
        terms = (mass * value for mass, value in zip(masses.values(), values, strict=True))
        return sum(terms, -f(arithmetic, *start))

    def defects(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[Site, Raw]]:
        f(arithmetic, *start)  # if it has no value at the start, say so
        try:
            value = gap(
                arithmetic, process.N0 - (name == "the drift" or observable == process.drift)
            )
        except NoFreeSpins:
            value = gap(arithmetic, process.N0 - 1)
        yield start, value

    return judge(f"{name} keeps its mean at the stopping time", system_of(process), defects)


class Decomposition(NamedTuple):
    """f = martingale + predictable, at stages 0, 1, ... of a path."""

    martingale: list[Number]
    predictable: list[Number]


def doob(
    process: Process, spins: Iterable[int], observable: Observable | None = None
) -> Decomposition:
    """Doob's decomposition of f, the drift by default, along a path.

    The predictable part is the sum of the defects so far. For f = M, the martingale part is the
    paper's R, the sum of each spin less its drift.

    >>> import pqexact as pq
    >>> pq.doob(pq.CurieWeiss(2, q=2).quench(), [1, 1], lambda T, M: M).predictable
    [mpq(0,1), mpq(0,1), mpq(3,5)]
    """
    raw, _ = _read(process, observable)
    sites = lattice.sites_along(lattice.read_spins(spins, process.N0))

    def compute(arithmetic: Arithmetic[Raw]) -> list[Raw]:
        f = lru_cache(maxsize=8)(raw)
        values, predictable = [f(arithmetic, 0, 0)], [arithmetic.zero]
        for before, site in track(list(pairwise(sites)), "stages"):
            try:
                change, _ = _change(arithmetic, process, f, *before)
                values.append(f(arithmetic, *site))
            except NoFreeSpins:
                if site[0] < process.N0:
                    raise
                break
            predictable.append(predictable[-1] + change)
        return [value - part for value, part in zip(values, predictable, strict=True)] + predictable

    parts = system_of(process).values(compute)
    return Decomposition(parts[: len(parts) // 2], parts[len(parts) // 2 :])
