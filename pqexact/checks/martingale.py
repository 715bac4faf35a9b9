"""The checks of the martingale property and of optional sampling, and Doob's decomposition."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.checks import staged, unbounded  # noqa: F401 - they register their checks
from pqexact.checks.defects import change, decompose, observe
from pqexact.checks.dispatch import judge_martingale, judge_sampling
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, quote
from pqexact.laws.latex import latex_rows
from pqexact.laws.observables import Observable
from pqexact.laws.views import abridged, readable
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.text import html_table
from pqexact.process.chain import Chain
from pqexact.process.dynamics import State
from pqexact.process.lattice import NoFreeSpins, require_free_spin
from pqexact.process.process import Process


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
    f, dynamics = observe(process, observable).f, process._dynamics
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
    process: object,
    observable: Observable | Given | None = None,
    *,
    by: int | None = None,
    until: object = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Check that the `defect` is zero at every site that a process, a chain or a walk can reach.

    `by` is the last stage at which the observable is read. The drift and a model's mean spin exist
    for T < N0, so a check on them ends at N0 - 1 by itself. With a rule as `until`, the claim is
    about the process stopped there. If rounded numbers such as floats go in, defects that are small
    beside the values at their own site pass; or give the size yourself, as `tolerance`.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(8, q="9/8")
    >>> pq.check_martingale(model.quench())
    proved: the drift is a martingale (28 defects, exactly zero; exact rationals)
    >>> pq.check_martingale(model.quench(pq.Kick(4)), model.mean_spin).witness
    (3, -3)
    >>> fair = pq.Process(8, lambda T, M: 0)
    >>> pq.check_martingale(fair, lambda T, M: min(M, 2), until=lambda T, M: M == 2).status
    'proved'
    >>> pq.check_martingale(fair, lambda T, M: M / 3).status
    'numerical'
    """
    return judge_martingale(process, observable, 0, by, until, tolerance)


def check_submartingale(
    process: object,
    observable: Observable | Given | None = None,
    *,
    by: int | None = None,
    until: object = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Check E[f(T + 1, M') | M] >= f(T, M), with the arguments of `check_martingale`.

    A sign that the balls or the symbols' assumptions leave open raises `UndecidedError`.

    >>> import pqexact as pq
    >>> pq.check_submartingale(pq.CurieWeiss(8, q="9/8").quench(), lambda T, M: M * M)
    proved: the observable is a submartingale (36 defects, none negative; exact rationals)
    """
    return judge_martingale(process, observable, 1, by, until, tolerance)


def check_supermartingale(
    process: object,
    observable: Observable | Given | None = None,
    *,
    by: int | None = None,
    until: object = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Check E[f(T + 1, M') | M] <= f(T, M), with the arguments of `check_martingale`.

    >>> import pqexact as pq
    >>> pq.check_supermartingale(pq.Process(8, lambda T, M: 0), lambda T, M: abs(M)).witness
    (0, 0)
    """
    return judge_martingale(process, observable, -1, by, until, tolerance)


def check_optional_sampling(
    process: object,
    rule: object,
    observable: Observable | Given | None = None,
    given: object = None,
    *,
    by: int | None = None,
    tolerance: Given | None = None,
) -> Verdict:
    """Check E[f(tau, M_tau)] = f(T, M), from the start or the site `given`, where `rule` sets tau.

    On a chain with a last stage, paths stop at stage `by` at the latest. That is N0 unless given,
    or N0 - 1 if f needs a free spin, as the drift does. The verdict's `cut_off` is the probability
    that the rule has not held by then. A `MarkovChain` takes a target as its rule, and a `Walk` its
    exit; their tau has no bound. `tolerance` is as in `check_martingale`.

    >>> import pqexact as pq
    >>> fair = pq.Process(10, lambda T, M: 0)
    >>> verdict = pq.check_optional_sampling(fair, lambda T, M: M == 1, lambda T, M: M)
    >>> verdict.claim, verdict.cut_off
    ('the observable keeps its mean at the stop, or at stage 10 if that comes first', mpq(63,256))
    """
    return judge_sampling(process, rule, observable, given, by, tolerance)


class Decomposition(NamedTuple):
    """f = martingale + predictable, at stages 0, 1, ... of a path."""

    martingale: list[Number]
    predictable: list[Number]

    def _rows(self) -> list[list[Number]]:
        return [[T, *parts] for T, parts in enumerate(zip(*self, strict=True))]

    def _repr_html_(self) -> str:
        rows = [[*map(readable, row)] if row else ["..."] * 3 for row in abridged(self._rows())]
        return html_table("Doob's decomposition", [["T", *self._fields], *rows])

    def _latex(self, printer: object) -> str:
        return latex_rows(["T", *self._fields], self._rows(), printer)


def doob(
    process: Chain,
    path: Iterable[State] | None = None,
    observable: Observable | None = None,
    *,
    spins: Iterable[State] | None = None,
) -> Decomposition:
    """Doob's decomposition of f, the drift by default, along a path as `path_weight` takes it.

    The predictable part is the sum of the defects so far. For f = M, the martingale part is the
    paper's R, the sum of each spin less its drift. `spins` is another name for `path`.

    >>> import pqexact as pq
    >>> pq.doob(pq.CurieWeiss(2, q=2).quench(), [1, 1], lambda T, M: M).predictable
    [mpq(0,1), mpq(0,1), mpq(3,5)]
    """
    if (path is None) == (spins is None):
        raise InputError("doob takes one path. Give it as doob(process, path).")
    observed, dynamics = observe(process, observable), process._dynamics
    sites = dynamics.read_path(spins if path is None else path)
    parts = process._system.values(lambda a: decompose(a, dynamics, observed, sites))
    return Decomposition(parts[: len(parts) // 2], parts[len(parts) // 2 :])
