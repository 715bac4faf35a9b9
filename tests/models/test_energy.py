"""The energy of a Curie-Weiss magnet, against sums over its configurations."""

from itertools import combinations, product
from math import comb

import mpmath
import pytest
import sympy

import pqexact as pq


def mean_and_variance(weighted):
    """Of H, from pairs (number of configurations, H)."""
    pairs = [(count * mpmath.exp(-H), H) for count, H in weighted]
    Z = sum(weight for weight, _ in pairs)
    mean = sum(weight * H for weight, H in pairs) / Z
    return mean, sum(weight * (H - mean) ** 2 for weight, H in pairs) / Z


def by_enumeration(N0, a, h, T, M):
    return mean_and_variance(
        (1, -a * sum(s * t for s, t in combinations(spins, 2)) - (a * M + h) * sum(spins))
        for spins in product((-1, 1), repeat=N0 - T)
    )


def by_magnetization(N0, a, h):
    sums = ((comb(N0, k), 2 * k - N0) for k in range(N0 + 1))
    return mean_and_variance((count, -a * (S * S - N0) / 2 - h * S) for count, S in sums)


def agree(found, expected):
    pairs = zip(found, expected, strict=True)
    return all(abs(mpmath.mpf(str(x)) - y) <= abs(y) * 1e-45 for x, y in pairs)


@pytest.mark.parametrize(("T", "M"), [(0, 0), (1, -1), (3, 1), (4, 4), (5, -3), (6, 2)])
def test_in_every_arithmetic(T, M):
    q, h = sympy.symbols("q h")
    given = {"q": "3/2", "r": "4/5"}
    models = [pq.CurieWeiss(6, **given, arithmetic=name) for name in ("rational", "ball", "mpmath")]
    with mpmath.workdps(70):
        expected = by_enumeration(6, mpmath.log(1.5), mpmath.log(mpmath.mpf(4) / 5), T, M)
        for model in models:
            assert agree([model.mean_energy(T, M), model.heat_capacity(T, M)], expected)
        model = pq.CurieWeiss(6, q=q, h=h)
        point = {q: sympy.Rational(3, 2), h: sympy.log(sympy.Rational(4, 5))}
        found = model.mean_energy(T, M), model.heat_capacity(T, M)
        assert agree([x.subs(point).evalf(60) for x in found], expected)


@pytest.mark.parametrize(("j0", "h"), [("1", "0"), ("-2", "0.1"), ("0", "-3"), ("200", "0")])
def test_a_magnet_that_is_too_large_for_the_plain_sum(j0, h):
    model = pq.CurieWeiss(1300, j0, h=h)
    with mpmath.workdps(250):
        expected = by_magnetization(1300, mpmath.mpf(j0) / 1300, mpmath.mpf(h))
        assert agree([model.mean_energy(), model.heat_capacity()], expected)


def test_a_frozen_rational_magnet_keeps_its_digits():
    with mpmath.workdps(500):
        _, variance = by_magnetization(600, mpmath.log(2), 0)
        assert variance < 1e-300
        assert agree([pq.CurieWeiss(600, q=2).heat_capacity()], [variance])
