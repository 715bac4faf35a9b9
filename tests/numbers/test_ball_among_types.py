"""A ball meets every number type, on either side, and never passes through a float."""

import math
import operator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction as F

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.special
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import fraction

import pqexact as pq
from pqexact.numbers import context

# A number of each type, and what it means.
TYPES = {
    "int": (3, 3),
    "bool": (True, 1),
    "float": (0.1, F(1, 10)),
    "Fraction": (F(1, 3), F(1, 3)),
    "Decimal": (Decimal("0.1"), F(1, 10)),
    "mpz": (gmpy2.mpz(3), 3),
    "mpq": (gmpy2.mpq(1, 3), F(1, 3)),
    "mpfr": (gmpy2.mpfr(0.1), F(0.1)),
    "mpf": (mpmath.mpf(0.1), F(0.1)),
    "fmpz": (flint.fmpz(3), 3),
    "fmpq": (flint.fmpq(1, 3), F(1, 3)),
    "arb": (flint.arb(0.1), F(0.1)),
    "sympy.Integer": (sympy.Integer(3), 3),
    "sympy.Rational": (sympy.Rational(1, 3), F(1, 3)),
    "sympy.Float": (sympy.Float(0.1), F(1, 10)),
    "int8": (np.int8(3), 3),
    "uint64": (np.uint64(3), 3),
    "float16": (np.float16(0.1), F(1, 10)),
    "float32": (np.float32(0.1), F(1, 10)),
    "float64": (np.float64(0.1), F(1, 10)),
    "longdouble": (np.longdouble("0.1"), F(1, 10)),
    "array": (np.array(0.1, np.float32), F(1, 10)),
}
ARITHMETIC = operator.add, operator.sub, operator.mul, operator.truediv, operator.mod
DECISIONS = [getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne", "floordiv")]


def holds(ball, truth):
    return type(ball) is pq.Ball and ball.contains(truth) and ball.rad < 1e-55 * (1 + abs(truth))


@pytest.mark.parametrize("kind", TYPES)
@settings(max_examples=10)
@given(st.integers(-9, 9), st.sampled_from([-1, 1]), st.integers(-3, 3))
def test_every_operator_in_both_orders(kind, multiple, side, exponent):
    other, meaning = TYPES[kind]
    value = multiple * F(meaning) + F(side * 13, 10**31)  # a float cannot tell it from a multiple
    ball = pq.Ball(value, digits=100)
    for operation in ARITHMETIC:
        assert holds(operation(ball, other), operation(value, meaning))
        assert holds(operation(other, ball), operation(meaning, value))
    for operation in DECISIONS:
        assert operation(ball, other) == operation(value, meaning)
        assert operation(other, ball) == operation(meaning, value)
    assert holds(other ** pq.Ball(exponent), F(meaning) ** exponent)
    assert holds(pq.Ball(1) ** other, 1)
    assert (pq.Ball(2) ** other).log().overlaps(pq.Ball(2).log() * meaning)


@given(st.fractions(), st.sampled_from([0, F(1, 10**30), -F(1, 10**30)]), st.integers(-2, 25))
def test_roundings_are_true_or_undecided(value, nudge, places):
    value += nudge
    for rule in (math.floor, math.ceil, math.trunc, int, round, lambda x: round(x, places)):
        try:
            result = rule(pq.Ball(value, digits=200))
        except pq.UndecidedError:
            assert rule(value - F(1, 10**100)) != rule(value + F(1, 10**100))
        else:
            assert F(str(result)) == rule(value)


def test_roundings_at_the_extremes():
    assert math.floor(pq.Ball(10**200 + 1)) == 10**200 + 1 == int(pq.Ball(10**200 + 1))
    assert math.floor(pq.CurieWeiss(200, j0=30).mean_spin(100, 100)) == 0
    tiny = pq.Ball(-(10**12)).exp()
    assert (math.floor(-tiny), math.ceil(tiny), round(tiny, 3)) == (-1, 1, 0)
    assert divmod(pq.Ball(7), 2) == (3, 1) == divmod(7, pq.Ball(2))
    assert round(pq.Ball("2.5")) == 2 and round(pq.Ball("1/3"), 3) == 0.333
    for undecided in (3 * pq.Ball("1/3"), 1 + tiny - tiny, tiny + pq.Ball(0, "0.1")):
        with pytest.raises(pq.UndecidedError, match=r"float\(ball\)"):
            math.floor(undecided)
    with pytest.raises(pq.LimitError):
        int(1 / tiny)


@pytest.mark.parametrize(
    ("constant", "truth"),
    [
        (mpmath.pi, "3.14159265358979323846264338327950288419716939937510582"),
        (mpmath.e, "2.71828182845904523536028747135266249775724709369995957"),
        (mpmath.euler, "0.577215664901532860606512090082402431042159335939923599"),
    ],
)
def test_mpmaths_constants_have_all_their_digits(constant, truth):
    model = pq.CurieWeiss(1, j0=0, h=constant)
    for ball in (pq.Ball(constant), constant * pq.Ball(1), pq.Ball(0) + constant):
        assert abs(ball - F(truth)) < 1e-52
    assert abs(model.mean_spin(0, 0) - pq.Ball(truth).tanh()) < 1e-52
    assert (pq.Ball(truth) + 1e-30 > constant) and (constant > pq.Ball(truth) - 1e-30)


def test_a_ball_among_other_libraries():
    half, third = pq.Ball("1/3") * 3 / 2, pq.Ball("1/3")
    assert half == pytest.approx(0.5) and half != pytest.approx(0.6) and pytest.approx(half) == 0.5
    assert [half, third] == pytest.approx([0.5, 1 / 3]) and {1: half} == pytest.approx({1: 0.5})
    root = scipy.optimize.brentq(lambda h: pq.CurieWeiss(1, 0, h=h).mean_spin(0, 0) - 0.5, 0, 1)
    assert root == pytest.approx(math.atanh(0.5))
    assert np.array([half, third], dtype=float).tolist() == [0.5, 1 / 3]
    assert holds((np.array([0.1, 0.2], np.float32) * third)[1], F(1, 15))
    assert (np.array([0, 1]) < third).tolist() == [True, False]
    assert holds(np.sqrt(third) ** 2, F(1, 3)) and holds(np.var([half, third]), F(1, 144))
    assert holds((third * pd.Series({"a": 3}))["a"], 1) and holds((pd.Series([3]) * third)[0], 1)
    assert mpmath.sin(third) == pytest.approx(math.sin(1 / 3)) and mpmath.mpf(half) == 0.5
    assert (sympy.Symbol("x") * half).has(sympy.Float) and holds(sympy.sqrt(2) * half * 0, 0)
    for function in (np.sin, scipy.special.gammaln):
        with pytest.raises(TypeError, match=r"float\(ball\)"):
            function(third)


def test_a_format_never_asks_for_more_digits_than_there_are():
    assert 50 < len(format(pq.Ball("1/3"), ".99999999999f").removeprefix("0.").rstrip("4")) < 70
    for ball, spec in [(pq.Ball(1), ".99999999999f"), (pq.Ball("1/3"), "99999999999.3f")]:
        with pytest.raises(pq.LimitError):
            format(ball, spec)


def test_a_ball_input_gives_the_digits_that_it_can():
    value = pq.CurieWeiss(8, j0=pq.Ball(1, "0.0001"), digits=1).mean_spin(1, 1)
    assert repr(value) == "0.3" and value.contains(
        fraction(pq.CurieWeiss(8, 1).mean_spin(1, 1).mid)
    )
    assert repr(pq.CurieWeiss(8, j0=np.array(1.0))) == repr(pq.CurieWeiss(8, j0=1))


def test_waiting_for_a_thread_that_calls_the_library_is_an_error(monkeypatch):
    monkeypatch.setattr(context, "_PATIENCE", 0.1)
    model = pq.CurieWeiss(3, j0=1)
    with ThreadPoolExecutor(1) as pool, pytest.raises(pq.InputError, match="deadlock"):
        pq.check_martingale(
            model.quench(), lambda *site: pool.submit(model.mean_spin, *site).result()
        )
