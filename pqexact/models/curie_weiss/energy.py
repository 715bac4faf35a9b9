"""The mean and the variance of the free spins' energy, from five sites of G.

With N free spins of sum S, next to fixed spins of sum M,

    H = -a A - h S,    A = (S**2 - N) / 2 + M S,    a = j0 / N0.

This is quadratic in K, the number of free spins that are up. The spins are exchangeable, so
E[K (K - 1) ... (K - k + 1)] is N (N - 1) ... (N - k + 1) times the chance that k given spins are
up, which is G(T + k, M + k) / G(T, M). So the cost is that of a mean spin, at any size.
"""

from __future__ import annotations

import math

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.triangle import triangle
from pqexact.process.lattice import ups


def means(arithmetic: Arithmetic[Raw], gibbs: GibbsWeights, T: int, M: int) -> Row[Raw]:
    """E[A] and E[S]."""
    N = gibbs.N0 - T
    f1, f2 = _factorial_moments(arithmetic, gibbs, T, M, 2)
    return [2 * f2 + 2 * (M - N + 1) * f1 + (math.comb(N, 2) - M * N), 2 * f1 - N]


def covariances(arithmetic: Arithmetic[Raw], gibbs: GibbsWeights, T: int, M: int) -> Row[Raw]:
    """Var(A), Cov(A, S) and Var(S). Up to constants, A = 2 X + c K with X = K (K - 1)."""
    c = 2 * (M - (gibbs.N0 - T) + 1)
    f1, f2, f3, f4 = _factorial_moments(arithmetic, gibbs, T, M, 4)
    XX, XK, KK = f4 + 4 * f3 + 2 * f2 - f2 * f2, f3 + 2 * f2 - f2 * f1, f2 + f1 - f1 * f1
    return [4 * XX + 4 * c * XK + c * c * KK, 4 * XK + 2 * c * KK, 4 * KK]


def _factorial_moments(
    arithmetic: Arithmetic[Raw], gibbs: GibbsWeights, T: int, M: int, count: int
) -> list[Raw]:
    """Those of K, of the orders 1 to `count`."""
    G, N = triangle(gibbs, arithmetic), gibbs.N0 - T
    # Asked for from the deepest up, each row gives the next by Pascal's rule.
    all_up = [G.segment(T + k, ups(T, M), k + 1)[k] for k in range(min(count, N), -1, -1)][::-1]
    moments = [math.perm(N, k) * weight / all_up[0] for k, weight in enumerate(all_up) if k]
    return moments + [arithmetic.zero] * (count - len(moments))
