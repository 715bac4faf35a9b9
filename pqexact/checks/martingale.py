"""The checks of the martingale property and of optional sampling, and Doob's decomposition."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.enclosures import by_enclosures
from pqexact.checks.defects import (
    all_defects,
    change,
    decompose,
    is_surely_reached,
    system_for,
    watch,
)
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.observables import Observable
from pqexact.limits.budget import paced
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.rounding import Ledger
from pqexact.process.chain import Chain
from pqexact.process.dynamics import Site, State
from pqexact.process.lattice import NoFreeSpins, read_stage, require_free_spin
from pqexact.process.process import Process
from pqexact.process.random_start import starting_masses
from pqexact.process.stopping import Rule, check_rule, ending_masses

_RARE = 4096


def read_process(process: object) -> Process:
    if not isinstance(process, Process):
        raise InputError(
            f"process={quote(process)} is not a process. Give one like model.quench()."
        )
    return process


def defect(process: Chain, T: int, M: State, observable: Observable | None = None) -> Number:
    """E[f(T + 1, M') | M] - f(T, M), where M is the state at stage T, and M' the next.

    Unless an observable is given, f is the drift, or the state of a chain that has no drift.

    >>> import pqexact as pq
    >>> pq.defect(pq.CurieWeiss(8, q="9/8").quench(), 3, 1)
    mpq(0,1)
    >>> pq.defect(pq.CurieWeiss(64, j0=1, digits=6).mean_field(), 32, 8)
    -0.000320509
    """
    f, dynamics = watch(process, observable).f, process._dynamics
    T, M = dynamics.read_site(T, M)
    if isinstance(process, Process):
        require_free_spin(T, process.N0)
    elif T == process.N0:
        raise InputError(f"T={T} is the last stage, so no step leaves it. Give T up to {T - 1}.")
    cancels = dynamics.is_symmetric(T, T + 2) and M == 0 and _is_odd(observable, process)

    def compute(arithmetic: Arithmetic[Raw]) -> Raw:
        try:
            value = change(arithmetic, dynamics, f, T, M)
        except NoFreeSpins:
            raise InputError(
                f"T={T} is too late: the defect needs the observable at T={T + 1}, where no spin "
                "is free. Give T up to N0 - 2."
            ) from None
        return arithmetic.zero if cancels else value

    return process._system.value(compute)


def _is_odd(observable: Observable | None, chain: Chain) -> bool:
    """Whether the observable is known to be odd in M, wherever the chain is symmetric."""
    if isinstance(model := getattr(observable, "__self__", None), ExchangeableModel):
        is_mean_spin = observable == ExchangeableModel.mean_spin.__get__(model)
        return is_mean_spin and model._gibbs.is_symmetric
    return isinstance(chain, Process) and observable in (None, chain.drift, chain.forecast)


def check_martingale(
    process: Chain,
    observable: Observable | None = None,
    *,
    by: int | None = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Compute the `defect` at every site that the process, or any chain, can reach.

    `by` is the last stage at which the observable is read. The drift and a model's mean spin exist
    for T < N0, so a check on them ends at N0 - 1 by itself. If rounded numbers such as floats go
    in, defects up to `tolerance` pass; the default follows their precision and size.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(8, q="9/8")
    >>> pq.check_martingale(model.quench())
    proved: the drift is a martingale (28 defects, exactly zero; exact rationals)
    >>> pq.check_martingale(model.quench(pq.Kick(4)), model.mean_spin).witness
    (3, -3)
    >>> table = model.quench().table().to_numpy()  # floats, for T up to 7
    >>> pq.check_martingale(model.quench(), lambda T, M: table[T, M], by=7).status
    'numerical'
    """
    f, name, last = watch(process, observable)
    dynamics, system = process._dynamics, system_for(process, observable)
    claim = f"{name} is a martingale"
    if by is not None:
        last = min(last, read_stage(by, process.N0, "by", least=1))
        claim += f" up to stage {last}"
    verdict = judge(claim, system, lambda a: all_defects(a, dynamics, f, last), tolerance)
    with Ledger(judging=True):
        if not verdict and not system.run(
            lambda a: is_surely_reached(a, dynamics, verdict.witness)
        ):
            raise UndecidedError(
                f"Cannot decide: the defect at {quote(verdict.witness)} is not zero, but the "
                "chance of getting there may be. Give a probability of 0, or a drift of 1 or -1, "
                "as an integer."
            )
    return verdict


def check_optional_sampling(
    process: Chain,
    rule: Rule,
    observable: Observable | None = None,
    given: Site | None = None,
    *,
    by: int | None = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Check E[f(tau, M_tau)] = f(T, M), from the start or the site `given`, where `rule` sets tau.

    Paths stop at stage `by` at the latest. That is N0 unless given, or N0 - 1 if f needs a free
    spin, as the drift does. `tolerance` is as in `check_martingale`.

    >>> import pqexact as pq
    >>> process = pq.CurieWeiss(8, q="9/8").quench()
    >>> rule = lambda T, M: M >= 3
    >>> pq.check_optional_sampling(process, rule, process.forecast, given=(1, 1)).status
    'proved'
    """
    f, name, last = watch(process, observable)
    dynamics = process._dynamics
    check_rule(rule, dynamics)
    start = dynamics.read_start(given)
    if by is not None:
        last = min(last, read_stage(by, process.N0, "by", least=start[0]))

    def gap(arithmetic: Arithmetic[Raw], before: Raw, last: int) -> tuple[Any, ...]:
        masses = ending_masses(arithmetic, dynamics, rule, start, last)
        sites = dict.fromkeys(site for site, _ in masses)
        visited = paced(sites, "sites", "The observable at every end", "End at an earlier stage")
        values = {site: f(arithmetic, *site) for site in visited}
        ends = [(mass, values[site]) for (site, _), mass in masses.items()]
        # Rare values count less towards a tolerance, or one huge value would excuse any defect.
        met = by_enclosures(arithmetic, lambda a: [x * p / (p + a.one / _RARE) for p, x in ends])
        return start, sum((p * x for p, x in ends), -before), before, *(met or ())

    def defects(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[Any, ...]]:
        starts = starting_masses(arithmetic, start[1])
        before = arithmetic.dot([*starts.values()], [f(arithmetic, start[0], x) for x in starts])
        try:
            yield gap(arithmetic, before, last)
        except NoFreeSpins:
            if last < process.N0:
                raise
            yield gap(arithmetic, before, last - 1)

    claim = f"{name} keeps its mean at the stopping time"
    return judge(claim, system_for(process, observable), defects, tolerance)


class Decomposition(NamedTuple):
    """f = martingale + predictable, at stages 0, 1, ... of a path."""

    martingale: list[Number]
    predictable: list[Number]


def doob(
    process: Chain, spins: Iterable[State], observable: Observable | None = None
) -> Decomposition:
    """Doob's decomposition of f, the drift by default, along a path as `path_weight` takes it.

    The predictable part is the sum of the defects so far. For f = M, the martingale part is the
    paper's R, the sum of each spin less its drift.

    >>> import pqexact as pq
    >>> pq.doob(pq.CurieWeiss(2, q=2).quench(), [1, 1], lambda T, M: M).predictable
    [mpq(0,1), mpq(0,1), mpq(3,5)]
    """
    watched, dynamics = watch(process, observable), process._dynamics
    sites = dynamics.read_path(spins)
    parts = process._system.values(lambda a: decompose(a, dynamics, watched, sites))
    return Decomposition(parts[: len(parts) // 2], parts[len(parts) // 2 :])
