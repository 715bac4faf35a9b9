"""The saddle-point defect summed over many steps, and its bound."""

import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_mpoly_ctx

import pqexact as pq
from pqexact.formats import codec
from pqexact.symbolic import (
    D,
    accumulated,
    accumulated_defect,
    defect_bound,
    defect_series,
    forecast_error,
    j0,
    m,
    mean_spin_series,
    t,
)
from pqexact.symbolic.bernstein import largest_ratio

later = sympy.Symbol("later")


def test_the_closed_forms():
    shift = -j0 / 2 * m * (1 - m**2) * (1 / D**2 - 1 / D.subs(t, later) ** 2)
    assert pq.symbolic.prove_identity(accumulated_defect(later), shift).status == "proved"
    error = -m * (1 - D) ** 2 / (2 * D**2)
    assert pq.symbolic.prove_identity(forecast_error(), error).status == "proved"
    assert accumulated_defect(later, 0.5) == accumulated_defect(later).subs(t, sympy.S.Half)
    assert accumulated_defect(t) == 0 == forecast_error().subs(j0, 0)


def test_both_are_derived_from_the_defects_series(monkeypatch):
    monkeypatch.setattr(accumulated, "defect_series", lambda order: [0, 0, m * t])
    assert sympy.cancel(accumulated_defect(later) - m * (later**2 - t**2) / 2) == 0
    assert sympy.cancel(forecast_error() - m * (1 - 3 * t**2 + 2 * t**3) / 6) == 0


@pytest.mark.parametrize(("coupling", "h"), [(-2, "0.5"), (3, "-0.5")])
def test_both_are_the_limits_of_the_process(coupling, h):
    def measured(N0):
        rule, T, end = pq.CurieWeiss(N0, coupling, h=h, digits=12).mean_field(), N0 // 4, N0 // 2
        spin = rule.drift(T, -T)
        shift = rule.law(end, given=(T, -T)).expect(lambda M: rule.drift(end, M)) - spin
        error = rule.law(given=(T, -T)).mean() - (-T + (N0 - T) * spin)
        return np.array([float(x) for x in (spin, N0 * shift, error)])

    spin, *limits = 2 * measured(96) - measured(48)  # Richardson's rule removes the term in 1/N0
    derived = [
        f.subs({j0: coupling, t: 0.25, m: spin})
        for f in (accumulated_defect(0.5), forecast_error())
    ]
    assert limits == pytest.approx([float(x) for x in derived], rel=0.01)


@pytest.mark.parametrize("time", [0.1, "0.1", "1/10", Fraction(1, 10), np.float32(0.1)])
def test_a_number_of_any_type_is_read_exactly(time):
    assert accumulated_defect(time) == accumulated_defect(later).subs(later, sympy.Rational(1, 10))
    assert defect_bound(time, np.int64(2), time) == defect_bound("0.1", 2, "0.1")


@pytest.mark.parametrize("coupling", ["-20", "-1", "0.05", "0.5", "0.9", "0.99", "1.5", "4"])
def test_the_bound_holds_for_certified_defects_at_small_sizes(coupling):
    chance, start = random.Random(coupling), Fraction(0)
    if (exact := Fraction(coupling)) > 1:
        start = 1 - Fraction(9, 10) / exact
    bounds = [defect_bound(coupling, order, start) for order in range(4)]
    terms = sympy.lambdify((j0, t, m), list(defect_series(3)))
    for _ in range(40):
        N0 = chance.choice([2, 3, 5, 9, 30] if start == 0 else [9, 14, 30])
        T = chance.choice([T for T in range(N0 - 1) if start * N0 <= T][:3])
        M = chance.randrange(-T, T + 1, 2)
        h = Fraction(chance.randint(1, 99), chance.choice([-30, 300])) - exact * M / N0
        rule = pq.CurieWeiss(N0, coupling, h=h, digits=15).mean_field()
        rest = pq.defect(rule, T, M)
        for k, term in enumerate(terms(pq.Ball(coupling), pq.Ball(T) / N0, rule.drift(T, M))):
            rest -= pq.Ball(term) / N0**k
            assert abs(rest) * N0 ** (k + 1) <= bounds[k]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("coupling", [0.01, 0.3, 0.6, 0.9])
def test_the_bound_is_within_six_times_a_defect_that_occurs(coupling, order):
    """As N0 grows, the scaled remainder tends to the next coefficient."""
    coefficient = sympy.lambdify(m, defect_series(order + 1)[-1].subs({j0: coupling, t: 0}))
    largest = max(abs(coefficient(k / 200)) for k in range(200))
    assert largest <= defect_bound(coupling, order) <= 6 * largest


@pytest.mark.parametrize(("coupling", "order"), [(0.5, 1), (0.9, 2), (-2, 3)])
def test_the_bound_is_the_largest_of_lagranges_remainders(coupling, order):
    def remainder(spin, s):
        H = mpmath.atanh(spin) - s * spin

        def root(e):
            return mpmath.findroot(lambda x: mpmath.tanh(H + e + (s - e) * x) - x, spin)

        return abs(mpmath.diff(root, 0, order + 1, h=1e-6)) / mpmath.factorial(order + 1)

    with mpmath.workdps(40):
        spins = [mpmath.mpf(k) / 40 for k in range(-24, 25)]
        largest = max(remainder(spin, max(coupling, 0)) for spin in spins)
    assert 1 <= defect_bound(coupling, order) / (largest * abs(coupling) ** (order + 1)) < 1.03


def test_a_peak_that_a_grid_would_miss_is_found():
    u, v = fmpq_mpoly_ctx.get(("u", "v"), "lex").gens()
    # u / (u**2 + w**2) peaks at u = w, and 27 v**2 (1 - v) / 4 at v = 2/3.
    w = fmpq(1, 10**9)
    bound = largest_ratio([(u + v, 1 + u), (-u * 27 * v**2 * (1 - v) / 4, u**2 + w**2)], 0.01)
    assert 5 * 10**8 <= bound <= 505 * 10**6


def test_the_bound_covers_all_of_a_ball_and_is_a_rational():
    assert defect_bound(pq.Ball("0.4", "0.1"), t=pq.Ball("0.1", "0.1")) >= defect_bound("0.5")
    assert defect_bound(pq.Ball(-1, "1.5")) >= max(defect_bound("-2.5"), defect_bound("0.5"))
    assert defect_bound(0.7) < defect_bound(1 / sympy.sqrt(2)) < defect_bound(0.71)
    assert defect_bound(0) == 0 and Fraction(defect_bound(1 - Fraction(1, 10**12))) > 10**29
    # At m = 0, Lagrange's remainder is j0**2 times 1 + O(j0). Rounding must not fall below it.
    assert defect_bound("1e-30") >= sympy.Rational(1, 10**60)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: defect_bound(1), pq.InputError, "critical.series"),
        (lambda: defect_bound(2, t=0.5), pq.InputError, "critical.series"),
        (lambda: defect_bound(pq.Ball("0.9", "0.2")), pq.InputError, "critical.series"),
        (lambda: defect_bound(0.5, -1), pq.InputError, "order=-1"),
        (lambda: defect_bound(0.5, t=16), pq.InputError, "T/N0"),
        (lambda: defect_bound(0.5, t=-0.1), pq.InputError, "outside"),
        (lambda: defect_bound(j0), pq.InputError, "symbol"),
        (lambda: defect_bound(1 - Fraction(1, 10**5000)), pq.LimitError, "away from 1"),
        (lambda: accumulated_defect(0.25, t_start=0.5), pq.InputError, "before the start"),
        (lambda: accumulated_defect(t - sympy.S.Half), pq.InputError, "before the start"),
        (lambda: accumulated_defect(1.5), pq.InputError, "outside"),
        (lambda: accumulated_defect(-sympy.sqrt(2)), pq.InputError, "outside"),
        (lambda: accumulated_defect(sympy.Symbol("u", negative=True)), pq.InputError, "outside"),
        (lambda: accumulated_defect(pq.Ball("0.5")), pq.InputError, "exact number"),
        (lambda: accumulated_defect("t + 1"), pq.InputError, "never evaluated"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_series_is_a_list_that_prints_as_latex_and_can_be_stored():
    series = mean_spin_series(1)
    shown = series._repr_latex_()
    assert all(part in shown for part in ("N_0^{-1}", "{D^{2}}", r"O\left(N_0^{-2}", "where } D ="))
    assert isinstance(series, list) and repr(series) == repr(list(series))
    for copy in (pickle.loads(pickle.dumps(series)), codec.decode(codec.encode(series))):
        assert copy == series and copy._repr_latex_() == shown
    for result in (accumulated_defect(1), forecast_error(), defect_bound(0.5)):
        assert r"\frac" in result._repr_latex_()
