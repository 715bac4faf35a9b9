"""The border with users' own numbers: rounding refutes nothing, and certifies nothing."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction as F

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ARITHMETICS

import pqexact as pq
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.survey import survey

walk = pq.Process(25, lambda T, M: F(1, 5), "ball")

# Each turns a float into its type, with the bits that the type has.
ROUNDED = {
    "float": (float, 53),
    "float16": (np.float16, 11),
    "float32": (np.float32, 24),
    "float64": (np.float64, 53),
    "longdouble": (np.longdouble, 53),
    "array": (np.array, 53),
    "Decimal": (Decimal, 53),
    "Decimal quotient": (lambda x: Decimal(round(x * 21)) / 21, 53),
    "mpf": (mpmath.mpf, 53),
    "mpfr": (gmpy2.mpfr, 53),
    "arb": (flint.arb, 53),
    "sympy.Float": (sympy.Float, 53),
    "Ball": (pq.Ball, 53),
    "Ball times a float": (lambda x: pq.Ball(1) * x, 53),
}


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("kind", ROUNDED)
@settings(max_examples=3)
@given(st.sampled_from([-5, -1, 2, 4]), st.integers(1, 5), st.data())
def test_true_and_false_martingales_in_every_type(kind, arithmetic, sevenths, T0, data):
    convert, bits = ROUNDED[kind]
    if bits < 53 and type(2 * convert(1)) is not convert:
        pytest.skip("NumPy 1 turns a short float into a float64, which hides its rounding")
    process, d = pq.Process(5, lambda T, M: F(sevenths, 7), arithmetic), convert(sevenths / 7)

    def true(T, M):
        return (M - d * T) ** 2 - (1 - d * d) * T

    verdict = pq.check_martingale(process, true)
    assert verdict.status == "numerical" and verdict.bound <= verdict.tolerance
    assert verdict.tolerance < 200 * 2 ** (-0.7 * bits) and "certified" not in repr(verdict)
    assert pq.check_optional_sampling(process, lambda T, M: M == 2, true).status == "numerical"
    site = T0, 2 * data.draw(st.integers(0, T0)) - T0
    error = convert(1 if kind == "Decimal quotient" else 20 * float(verdict.tolerance))
    false = pq.check_martingale(process, lambda T, M: true(T, M) + error * int(site == (T, M)))
    assert false.status == "refuted" and abs(false.witness[1] - site[1]) <= 1
    assert "rests on rounded input" in repr(false) and "certified" not in repr(false)


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@pytest.mark.parametrize("digits", [5, 50])
@pytest.mark.parametrize("kind", [kind for kind in ROUNDED if kind != "Decimal quotient"])
def test_a_rounded_drift(kind, digits, arithmetic):
    process = pq.Process(10, lambda T, M: ROUNDED[kind][0](M / (T + 2)), arithmetic, digits)
    assert pq.check_martingale(process).status == "numerical"
    assert pq.check_martingale(process, process.forecast).status == "numerical"
    assert pq.check_martingale(process, lambda T, M: F(M, T + 2)).status == "numerical"
    assert pq.check_martingale(process, lambda T, M: M).rounding


c = pq.CurieWeiss(30, j0=1)
TRUE = [
    (walk, lambda T, M: (M - 0.2 * T) ** 2 - 0.96 * T),
    (walk, lambda T, M: (1e8 + M - 0.2 * T) - 1e8),  # the user's own expression cancels
    (walk, lambda T, M: 0.1 * T + 0.2 * T - 0.3 * T),  # nothing but rounding is left
    (walk, lambda T, M: float(np.float32(M - 0.2 * T))),
    (walk, lambda T, M: 1e-200 * (M - 0.2 * T)),
    (walk, lambda T, M: 1e200 * (M - 0.2 * T)),
    (walk, lambda T, M: Decimal(T) / 3 * 3 - T),
    (pq.Process(9, lambda T, M: 1e-20, "ball"), lambda T, M: M - 1e-20 * T),  # M swallows the rest
    (c.quench(), lambda T, M: M / 30 + (1 - T / 30) * c.mean_spin(T, M)),
    (pq.Process(12, lambda T, M: Decimal(M) / (T + 2)), None),
    (pq.Process(7, lambda T, M: (-1 - M) * 0.1 / ((7 - T) * 0.1) * 3 / 3, "ball"), None),
]


@pytest.mark.parametrize(("process", "observable"), TRUE)
def test_what_is_true_to_rounding_is_numerical(process, observable):
    verdict = pq.check_martingale(process, observable)
    assert verdict.status == "numerical"
    assert all(word in repr(verdict) for word in ("tolerance", "largest", "rounded input"))


def test_rounding_is_remembered_by_what_it_went_into():
    process = pq.Process(6, lambda T, M: M / (T + 2), "ball")
    exact = pq.Process(6, lambda T, M: F(M, T + 2), "ball")
    table, expectation = process.table(), process.expectation(abs)
    expectation(0, 0)
    stored = pickle.loads(pickle.dumps(dict(table)))
    for f in (lambda T, M: table[T, M], lambda T, M: -stored[T, M], expectation, expectation):
        assert pq.check_martingale(exact, f, by=5).status == "numerical"


def test_what_is_exact_stays_certified():
    assert pq.check_martingale(walk, lambda T, M: pq.Ball(M) - pq.Ball(T) / 5).status == "bounded"
    urn = pq.Process(6, lambda T, M: F(M, T + 2))
    assert pq.check_martingale(urn, lambda T, M: pq.Ball(M) / (T + 2)).status == "bounded"
    fair = pq.Process(6, lambda T, M: 0)
    assert pq.check_martingale(fair, lambda T, M: Decimal("0.25") * M).status == "proved"
    verdict = pq.check_martingale(walk, lambda T, M: M - F(T, 5) + F((T, M) == (9, 1), 10**200))
    assert not verdict and "certified" in repr(verdict) and verdict.tolerance is None


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
@pytest.mark.parametrize("form", ["array", "short array", "dict"])
def test_a_table_that_ends_early(form, arithmetic):
    process = pq.CurieWeiss(20, q="21/20", arithmetic=arithmetic).quench()
    sites = [(T, M) for T in range(20) for M in range(-T, T + 1, 2)]
    table = {} if form == "dict" else np.full((21 - (form != "array"), 41), math.nan)
    for site in sites:
        table[site] = float(process.drift(*site))

    def f(T, M):
        return table[T, M]

    assert pq.check_martingale(process, f, by=19).checked == 190
    assert pq.check_optional_sampling(process, lambda T, M: M == 4, f, by=19).status == "numerical"
    with pytest.raises(pq.InputError, match="by=19"):
        pq.check_martingale(process, f)
    with pytest.raises(pq.InputError, match="by=19"):
        pq.check_optional_sampling(process, lambda T, M: M == 4, f)
    table[11, 3] += 1e-8
    for by in (19, None):
        verdict = pq.check_martingale(process, f, by=by)
        assert verdict.witness == (10, 2) and 0.99e-8 < verdict.bound < 1.01e-8
    assert pq.check_martingale(process, f, by=10)
    assert pq.check_martingale(process, f, by=19, tolerance=2e-8).tolerance == pytest.approx(2e-8)
    assert pq.check_martingale(process, f, by=19, tolerance=0).witness[0] < 10


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_tolerance_for_exact_input(arithmetic):
    fair, f = pq.Process(3, lambda T, M: 0, arithmetic), lambda T, M: M + F(T, 10**200)
    assert pq.check_martingale(fair, f, tolerance="2e-200").status == "numerical"
    assert "exact input" in repr(refuted := pq.check_martingale(fair, f, tolerance="5e-201"))
    assert not refuted
    for bad in (-1, math.inf, [1]):
        with pytest.raises(pq.InputError, match="tolerance"):
            pq.check_martingale(fair, f, tolerance=bad)


def test_fine_types_have_fine_tolerances():
    process = pq.Process(6, lambda T, M: F(M, T + 2), "mpmath")

    def f(T, M):
        return mpmath.mpf(M) / (T + 2) + mpmath.mpf("1e-30") * (T == 4)

    assert pq.check_martingale(process, f).witness == (3, -3)


def test_a_defect_is_shown_with_true_digits_only():
    verdict = pq.check_martingale(pq.Process(4, lambda T, M: 1 / 3 + T * 1e-11, "mpmath", 5))
    assert "the defect is 1.0e-11," in repr(verdict)


def test_a_float_cannot_be_weighed_against_symbols():
    q = sympy.Symbol("q")
    with pytest.raises(pq.InputError, match="against symbols"):
        pq.check_martingale(pq.CurieWeiss(3, q=q).quench(), lambda T, M: M / 3)
    with pytest.raises(pq.InputError, match="against symbols"):
        pq.check_martingale(pq.Process(3, lambda T, M: 0), lambda T, M: q * (M / 3))


def test_the_dust_of_floats_reaches_no_witness():
    chain = pq.Chain(2, 0, lambda T, x: {0: 0.7, 1: 0.3, 9: 1 - 0.7 - 0.3}, "ball")
    with pytest.raises(pq.UndecidedError, match="chance of getting there"):
        pq.check_martingale(chain, lambda T, x: (T, x) == (1, 9))


def test_the_general_theorem_in_floats():
    def urn(history):
        return {s: (1 + history.count(s)) / (3 + len(history)) for s in (-0.1, 0, 0.1)}

    result = pq.check_hidden_martingale(4, urn, "ball")
    assert result.martingale.status == result.conservation.status == "numerical"


def test_a_refuted_claim_is_printed_as_its_denial():
    verdict = pq.check_martingale(walk, lambda T, M: M)
    assert verdict.claim == "the observable is a martingale"
    for text in (repr(verdict), verdict._repr_html_()):
        assert "is not a martingale" in text and verdict.claim not in text
    assert "does not keep" in repr(pq.check_optional_sampling(walk, lambda T, M: T > 2, max))
    assert "not true that" in repr(pq.symbolic.prove_identity(1, 2))


def test_a_rare_huge_value_does_not_excuse_a_wrong_mean():
    fair, rule = pq.Process(60, lambda T, M: 0), lambda T, M: M == -3
    true = pq.check_optional_sampling(fair, rule, lambda T, M: math.exp(M) / math.cosh(1) ** T)
    assert true.status == "numerical" and true.tolerance < 1e-8
    noisy = pq.check_optional_sampling(fair, rule, lambda T, M: M / 63 + 1e-13 * (T > 0))
    assert noisy.status == "numerical"  # the values are of size 1, though no term of the mean is
    assert not pq.check_optional_sampling(fair, rule, lambda T, M: math.exp(M) / 1.54**T)


def test_a_radius_below_a_floats_last_place_does_not_cover_it():
    fair = pq.Process(4, lambda T, M: 0)
    assert pq.check_martingale(fair, lambda T, M: pq.Ball(M / 3, 1e-30)).status == "numerical"
    assert pq.check_martingale(fair, lambda T, M: pq.Ball(M / 3, 1e-60)).status == "numerical"


@pytest.mark.parametrize(
    "thirds",
    [
        lambda n: sympy.N(sympy.Rational(n, 3), 3),
        lambda n: sympy.N(sympy.Rational(n, 3), 10),
        lambda n: gmpy2.mpfr(F(n, 3), 12),
        lambda n: mpmath.mpf(n) / 3,
    ],
)
def test_a_type_that_was_set_to_few_digits(thirds):
    fair = pq.Process(6, lambda T, M: 0)
    with mpmath.workdps(4):
        assert pq.check_martingale(fair, lambda T, M: thirds(M)).status == "numerical"
        assert not pq.check_martingale(fair, lambda T, M: thirds(M + T))


def test_a_decimal_from_a_shorter_context_refutes_nothing_for_certain():
    fair = pq.Process(4, lambda T, M: 0)
    with pytest.raises(pq.UndecidedError, match="tolerance="):
        pq.check_martingale(fair, f := lambda T, M: round(Decimal(M) / 3, 8))
    assert pq.check_martingale(fair, f, tolerance=1e-8).rounding == "Decimal"


def test_a_masked_entry_is_no_value():
    with pytest.raises(pq.InputError, match="by=1"):
        pq.check_martingale(walk, lambda T, M: 0 if T < 2 else np.ma.masked)


def test_a_probability_that_swallowed_a_tiny_one():
    decay = pq.Chain(2, 0, lambda T, n: {n + 1: 1e-20, n: 1 - 1e-20}, "ball")
    assert float(decay.law()[2]) == 1e-40
    assert pq.check_martingale(decay, lambda T, n: 1).status == "numerical"


def test_an_exact_process_moves_to_balls_for_another_models_observable():
    fair, model = pq.Process(3, lambda T, M: 0), pq.CurieWeiss(3, j0=1)
    of_a_ball = pq.CurieWeiss(3, j0=pq.Ball(1))
    for f in (model.mean_spin, of_a_ball.mean_spin, model.mean_field().drift):
        mean = (f(2, 0) + f(2, 2)) / 2
        assert pq.defect(fair, 1, 1, f).overlaps(mean - f(1, 1))
        assert fair.table(f)[1, 1].overlaps(f(1, 1))
        assert pq.check_martingale(fair, f).arithmetic == "ball"


def test_a_rounded_parameter_refutes_nothing_and_hides_nothing_else():
    rounded, exact = pq.CurieWeiss(8, q=4 / 3), pq.CurieWeiss(8, q="4/3")
    tilted = pq.CurieWeiss(6, j0=0, h=math.atanh(0.2)).quench()
    assert pq.check_martingale(rounded.quench()).status == "proved"
    for process, f in [
        (rounded.quench(), exact.mean_spin),
        (exact.quench(), rounded.mean_spin),
        (exact.quench(), lambda T, M: rounded.mean_spin(T, M)),
        (pq.Exchangeable([1, 1 / 3, 1 / 3, 1]).quench(), lambda T, M: F(M, T + 2)),
        (tilted, lambda T, M: M - F(T, 5)),
    ]:
        assert pq.check_martingale(process, f).status == "numerical"
    for error in (F(1, 10**200), 1):
        verdict = pq.check_martingale(rounded.quench(), lambda T, M, e=error: e * T)
        assert verdict.value == error and "exact" in repr(verdict)


@pytest.mark.parametrize("j0", [0, 1e-6])
def test_a_weak_drift_has_the_errors_of_its_terms(j0):
    def mean_spin(T, M):
        sums = range(T - 20, 21 - T, 2)
        weights = [
            math.comb(20 - T, k) / 3 * math.exp(j0 * (M + S) ** 2 / 40) for k, S in enumerate(sums)
        ]
        return sum(w * S for w, S in zip(weights, sums, strict=True)) / sum(weights) / (20 - T)

    process = pq.CurieWeiss(20, j0).quench()
    assert pq.check_martingale(process, mean_spin, by=19).status == "numerical"
    for size in (1e-13, 1e-30):
        assert not pq.check_martingale(process, lambda T, M, size=size: size * T / 3)


def test_a_float_that_comes_after_the_last_defect_still_counts():
    def claims(arithmetic):
        yield None, arithmetic.zero
        arithmetic.accept(1 / 3, "observable")

    assert survey(NumberSystem("ball"), claims).status == "numerical"


def _magnet(x):
    return pq.CurieWeiss(4, j0=x, digits=8)


def _line(x):
    return pq.Ising([(0, 1), (1, 2)], J=x, digits=8)


def _fair():
    return pq.Process(3, lambda T, M: 0, "ball", 8)


# Each makes something from a marked ball, and then asks it for a result.
ASKED_TWICE = {
    "mean spin": (_magnet, lambda model: model.mean_spin(1, 1)),
    "law": (_magnet, lambda model: model.quench().law()),
    "check": (_magnet, lambda model: pq.check_martingale(model.quench())),
    "recycling": (_magnet, lambda model: model.recycle(2).stationary()),
    "mean field": (_magnet, lambda model: model.mean_field().drift(1, 1)),
    "table elsewhere": (_magnet, lambda model: _fair().table(model.mean_spin)),
    "check elsewhere": (_magnet, lambda model: pq.check_martingale(_fair(), model.mean_spin)),
    "drift elsewhere": (_magnet, lambda model: pq.Process(3, model.mean_spin, digits=8).law()),
    "kick": (lambda x: _magnet(1).quench(pq.Kick(2, h=x)), lambda process: process.drift(1, 1)),
    "weights": (lambda x: pq.Exchangeable([x, 1, 2], digits=8), lambda m: m.mean_spin(1, 1)),
    "graph": (_line, lambda ising: ising.correlation(0, 2)),
    "forecast": (lambda x: _line(x).quench(), lambda c: pq.check_martingale(c, c.forecast)),
    "random order": (lambda x: _line(x).exchangeable(), lambda model: model.quench().law()),
}


@pytest.mark.parametrize("name", ASKED_TWICE)
def test_no_cache_loses_the_mark_of_a_parameter(name):
    make, ask = ASKED_TWICE[name]
    made = make(pq.Ball(1) * (1 / 3))
    assert [ask(made).rounding for _ in range(3)] == ["float64"] * 3


def test_a_decimal_that_was_a_float_shows_only_the_digits_of_one():
    up = pq.Process(2, lambda T, M: Decimal(1 / 7), "ball").law(1)[1]
    assert up.contains(F(4, 7)) and len(str(up)) <= 15


def test_a_fraction_made_from_an_mpq_is_read_wherever_a_function_returns_it():
    x = F(gmpy2.mpq(3, 8))  # its parts are mpz, which mpq() rejects
    process = pq.Process(2, lambda T, M: x)
    assert process.law().expect(lambda M: x * M) == F(9, 32)
    assert pq.check_martingale(process, lambda T, M: M - x * T).status == "proved"
    law = pq.Chain(1, x, lambda T, state: {state + 1: x, state: 1 - x}).law()
    assert law.mean() == F(3, 4) and "11/8" in repr(law)
