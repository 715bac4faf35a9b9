"""A defect is judged at its own site, and no float is certain."""

import csv
import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction as F

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import pqexact as pq

check = pq.check_martingale


def walk(N0, p=F(1, 2), arithmetic=None, start=0):
    return pq.Chain(N0, start, lambda T, x: {x + 1: p, x - 1: 1 - p}, arithmetic)


@pytest.mark.parametrize(
    ("chain", "f", "defect"),
    [
        (walk(100, F(2, 5)), lambda T, x: 1.5**x + x, -0.2),
        (walk(120), lambda T, x: np.float32(x * x), 1),
        (walk(130), lambda T, x: np.float64(x) ** 3 - 3 * T * x + T, 1),
    ],
)
def test_a_large_value_elsewhere_excuses_nothing(chain, f, defect):
    verdict = check(chain, f)
    assert (verdict.status, verdict.witness) == ("refuted", (0, 0))
    assert float(verdict.value) == pytest.approx(defect)


@pytest.mark.parametrize(
    ("chain", "f"),
    [
        (walk(40, F(3, 5), start=10**6), lambda T, x: x / 3 - T / 15 - 10**6 / 3),
        (walk(40, F(3, 5)), lambda T, x: float(np.float32(x / 3 - T / 15))),
        (walk(9, arithmetic="ball"), lambda T, x: math.tanh(30 + x)),
        (walk(40), lambda T, x: math.exp(-700 + x - T * math.log(math.cosh(1)))),  # it underflows
    ],
)
def test_what_is_true_in_floats_is_numerical(chain, f):
    assert check(chain, f).status == "numerical"


def test_a_mark_lasts_through_a_ball():
    verdict = check(walk(20), lambda T, x: pq.Ball(1) * ((1e17 + x) - 1e17))
    assert verdict.rounding == "float64" and "certified" not in repr(verdict)


def test_a_given_tolerance_is_kept():
    assert not check(walk(3), lambda T, x: pq.Ball(T * 1.4, 0.25), tolerance=1)


def test_doubt_is_undecided():
    def f(T, x):  # terms of size 1e12 cancel, which leaves errors near 1e-4 in values near 1
        return (x / 3 - T / 15 + 1e12 / 7) - 1e12 / 7

    try:
        assert check(walk(30, F(3, 5)), f).status == "numerical"
    except pq.UndecidedError as error:
        assert "tolerance=" in str(error)
    assert check(walk(30, F(3, 5)), f, tolerance=1e-3).status == "numerical"


@pytest.mark.parametrize("power", range(-23, -11))
def test_small_units_do_not_make_a_false_claim_pass(power):
    """Its defects have both signs, and the size of a few last places of 1."""
    with suppress(pq.UndecidedError):
        assert not check(walk(8, F(7, 10)), lambda T, x: 1.38 * 10.0**power * (x * x - T))


def test_values_that_are_all_noise_pass():
    assert check(walk(12), lambda T, x: (math.sin(x + T) ** 2 + math.cos(x + T) ** 2 - 1) / 3)
    assert check(walk(12), lambda T, x: (math.log(math.exp(x / 7 + T / 9)) - x / 7 - T / 9) / 3)


def test_a_state_too_large_for_a_float32_refutes_nothing():
    def f(*site):
        T, x, drift, start, three = np.array([*site, 0.2, 10**6, 3], np.float32)
        return (x - drift * T - start) / three

    with pytest.raises(pq.UndecidedError, match="tolerance="):
        check(walk(3, F(3, 5), start=10**6), f)


KINDS = {
    "Fraction": F,
    "float": float,
    "float32": lambda x: np.float32(float(x)),
    "longdouble": lambda x: np.longdouble(float(x)),
    "Decimal": lambda x: Decimal(x.numerator) / x.denominator,
    "mpf": lambda x: mpmath.mpf(x.numerator) / x.denominator,
    "mpfr": lambda x: gmpy2.mpfr(float(x)),
    "sympy.Float": lambda x: sympy.Float(float(x)),
    "arb": lambda x: flint.arb(x.numerator) / x.denominator,
    "Ball": pq.Ball,
    "Ball of a float": lambda x: pq.Ball(1) * float(x),
}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(st.integers(1, 6), st.integers(0, 15), st.data())
def test_martingales_that_span_sixty_powers_of_ten(kind, sevenths, stage, data):
    """From 100**-15 to 100**15. Then one value, anywhere, is made wrong by a tenth."""
    down, convert = F(sevenths, 7), KINDS[kind]
    site = stage, 2 * data.draw(st.integers(0, stage)) - stage
    chain = walk(15, F(1, 101)) if sevenths > 3 else walk(15, 1 - down)
    growth = 1 if sevenths > 3 else (1 - down) * 100 + down / 100

    def exact(T, x):
        return F(100) ** x / F(growth) ** T

    assert check(chain, lambda T, x: convert(exact(T, x)))
    with suppress(pq.UndecidedError):
        assert not check(chain, lambda *at: convert(exact(*at) * (1 + F(int(at == site), 10))))
    assert not check(chain, lambda T, x: convert(exact(T, x) * F(11, 10) ** T))


def test_a_marked_law_says_so_in_its_heading_and_its_files(tmp_path):
    P = scipy.linalg.expm(np.array([[-1.0, 1.0], [2.0, -2.0]]))
    law = pq.Chain(3, 0, lambda T, x: dict(enumerate(P[x])), "ball").law()
    law.to_csv(tmp_path / "law.csv")
    law.to_json(tmp_path / "law.json")
    with open(tmp_path / "law.csv") as file:
        row = next(csv.DictReader(file))
    assert row["rounded input"] == "float64" and int(row["digits"]) <= 15
    for shown in law, pq.load(tmp_path / "law.json"):
        assert "rests on rounded input: float64" in repr(shown) and "certified" not in repr(shown)
    with mpmath.workdps(40):
        truth = (2 + mpmath.exp(-9)) / 3
        for text in row["probability"], repr(law[0]):
            assert abs(mpmath.mpf(text) - truth) < mpmath.mpf(10) ** (2 - len(text))


def test_a_sum_of_decimals_shows_only_their_digits():
    law = pq.CurieWeiss(4, j0=1).quench().law()
    found, truth = (law.expect(lambda M, f=f: f(M + 7).sqrt()) for f in (Decimal, pq.Ball))
    assert 20 < len(repr(found)) < 31 and abs(pq.Ball(repr(found)) - truth) < 10.0 ** (
        2 - len(repr(found))
    )


def test_exact_work_moves_to_balls():
    assert pq.Chain(2, 0, lambda T, x: {x + 1: 0.5, x: 0.5}).law().arithmetic == "ball"
    assert (
        walk(2).law().expect(lambda x: pq.Ball(x + 2).sqrt()).overlaps((1 + pq.Ball(2).sqrt()) / 2)
    )


def test_a_fraction_of_mpz_is_a_probability():
    x = F(walk(3).law()[1])
    assert walk(1, x).law()[1] == F(3, 8)
