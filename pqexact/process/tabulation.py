"""The values of an observable over the whole lattice."""

from __future__ import annotations

from collections.abc import Hashable

from pqexact.arithmetic.base import Arithmetic, NeedsOtherArithmetic, Raw
from pqexact.errors import InputError
from pqexact.laws.observables import RawObservable
from pqexact.limits.budget import Pace
from pqexact.limits.progress import track
from pqexact.process.lattice import magnetizations
from pqexact.process.lattice_dynamics import LatticeDynamics

_SITE_BYTES = 200


def tabulate(
    arithmetic: Arithmetic[Raw], dynamics: LatticeDynamics, f: RawObservable
) -> dict[Hashable, Raw]:
    """f must have a value wherever the process can be before its last stage."""
    N0, work = dynamics.N0, "This table"
    values: dict[Hashable, Raw] = {}
    sites, pace = dynamics.sites_ahead(1, N0 + 1), Pace(work, "Use a smaller size")
    stage, reached = 0, {0}  # advanced only when a value is missing
    size = arithmetic.size(arithmetic.one)
    for T in track(range(N0 + 1), "stages"):
        arithmetic.afford(work, sites, size + _SITE_BYTES, 0)
        for M in magnetizations(T):
            try:
                values[T, M] = f(arithmetic, T, M)
            except NeedsOtherArithmetic:
                raise
            except (InputError, LookupError, ZeroDivisionError):
                while stage < T < N0:
                    moves = [dynamics.chances(arithmetic, stage, source)[0] for source in reached]
                    stage, reached = stage + 1, {to for move in moves for to in move}
                if T < N0 and M in reached:
                    raise
        size = arithmetic.size(next(reversed(values.values())))
        pace.advance(T + 1, dynamics.sites_ahead(T + 2, N0 - T))
    return values
