"""How the process answers a field that is on for one step."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.limits.watch import watched
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.triangle import triangle
from pqexact.numbers.kinds import Given
from pqexact.process.lattice import Band, require_few_paths, ups
from pqexact.process.lattice_dynamics import LatticeDynamics, normalized


def linear_response(arithmetic: Arithmetic[Raw], gibbs: GibbsWeights, T0: int, T: int) -> Row[Raw]:
    """dP(T, M)/dh. The field moves the mass P * chi / 2 from each down step to the up step."""
    arithmetic.afford("This response", 2 * T)
    if T < T0:
        return [arithmetic.zero] * (T + 1)
    G = triangle(gibbs, arithmetic)
    susceptibilities = G.susceptibilities(T0 - 1, 0, T0)
    before = G.cross(Band.point(arithmetic, 0, 0), T0 - 1)
    moved = [mass * chi / 2 for mass, chi in zip(before.values, susceptibilities, strict=True)]
    gained, lost = [arithmetic.zero, *moved], [*moved, arithmetic.zero]
    return G.cross(Band(T0, 0, [a - b for a, b in zip(gained, lost, strict=True)]), T).values


def malliavin_weight(
    arithmetic: Arithmetic[Raw], gibbs: GibbsWeights, T: int, M: int, spin: int
) -> Raw:
    """d log W / dh for one step from (T, M)."""
    G = triangle(gibbs, arithmetic)
    (chi,) = G.susceptibilities(T, ups(T, M), 1)
    return spin * chi / (2 * normalized(G.odds(T, M))[spin > 0])


def sensitivity(
    arithmetic: Arithmetic[Raw],
    gibbs: GibbsWeights,
    functional: Callable[[tuple[int, ...]], Given],
    T0: int,
    T: int,
) -> Raw:
    """E[q * A] over all paths of T spins."""
    remedy = "Give a smaller T, or use response(T0).expect(f) for a function of M"
    require_few_paths(1 << min(T, 300), remedy)
    # A path's weight depends only on its end, and q only on its kicked step.
    sums: dict[tuple[int, int, int], Raw] = {}
    for path in watched(product((-1, 1), repeat=T), "Visiting every path", remedy, total=1 << T):
        kind = sum(path[: T0 - 1]), path[T0 - 1], sum(path)
        value = arithmetic.accept(functional(path), "functional")
        sums[kind] = sums.get(kind, arithmetic.zero) + value
    G = triangle(gibbs, arithmetic)
    weights = [
        malliavin_weight(arithmetic, gibbs, T0 - 1, M, spin) * G.at(T, end) for M, spin, end in sums
    ]
    return arithmetic.dot(weights, list(sums.values())) / G.at(0, 0)


def mean_final_by_shortcut(arithmetic: Arithmetic[Raw], kicked: LatticeDynamics, T0: int) -> Raw:
    """E[M + (N0 - T0) m] at stage T0, where the unperturbed martingale takes over."""
    N0 = kicked.N0
    masses = kicked.carry(arithmetic, Band.point(arithmetic, 0, 0), T0)
    forecasts = [
        M + (N0 - T0) * kicked.drift(arithmetic, T0, M) if T0 < N0 else arithmetic.convert(M)
        for M in watched(masses.magnetizations, "Every forecast")
    ]
    return arithmetic.dot(masses.values, forecasts)
