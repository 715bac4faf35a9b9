"""Proved and refuted are both certain. What the prover does not understand is undecided."""

import random
from decimal import Decimal

import numpy as np
import pytest
import sympy
from sympy import Abs, Rational, binomial, cos, exp, factorial, log, sign, sin, sqrt, tanh
from sympy.utilities.lambdify import implemented_function

import pqexact as pq
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.symbolic import check_continuous, prove_identity

x, y, z, t, M, q = sympy.symbols("x y z t M q")
a, b = sympy.symbols("a b", positive=True)
u, v = sympy.symbols("u v", real=True)
i, n = sympy.symbols("i n", integer=True)
k = sympy.Symbol("k", integer=True, nonnegative=True)
w, c = sympy.IndexedBase("w"), sympy.IndexedBase("c", positive=True)
f, g = sympy.Function("f"), sympy.Function("g", positive=True)
HIDDEN_ZERO = sin(x) ** 2 + cos(x) ** 2 - 1
HIDDEN_FOUR = sympy.atan(Rational(1, 2)) + sympy.atan(Rational(1, 3)) - sympy.pi / 4 + 4


def outcome(check, *arguments):
    try:
        return check(*arguments).status
    except pq.UndecidedError:
        return "undecided"


def assert_is_counterexample(verdict, left, right):
    """By sympy's own evaluation, which the prover does not use to decide."""
    assert verdict.status == "refuted"
    for unknown, value in verdict.witness.items():
        for fact in ("positive", "negative", "integer", "even", "zero", "rational"):
            assert getattr(unknown, f"is_{fact}") in (None, getattr(value, f"is_{fact}"))
    sides = [sympy.sympify(side).xreplace(verdict.witness) for side in (left, right)]
    assert all(side.evalf(30).is_real for side in sides)
    assert abs((sides[0] - sides[1]).evalf(30)) > 1e-100


TRUE = [
    (w[i * (i + 1)], w[i**2 + i]),
    (f((x + 1) ** 2), f(x**2 + 2 * x + 1)),
    (f(HIDDEN_ZERO), f(0)),
    (2 ** (x + 1), 2 * 2**x),
    (6**x, 2**x * 3**x),
    (4**x, (2**x) ** 2),
    (x ** (n + 1), x * x**n),
    ((1 - x) ** (n + 1), (1 - x) ** n - x * (1 - x) ** n),
    ((sqrt(x) + 1) ** 2, x + 2 * sqrt(x) + 1),
    ((sqrt(2) + sqrt(3)) ** 2, 5 + 2 * sqrt(6)),
    ((1 + sqrt(x + 1)) ** 3, 3 * x + 4 + (x + 4) * sqrt(x + 1)),
    (sqrt(a**2 + 2 * a * b + b**2), a + b),
    (log(a * b + a), log(a) + log(b + 1)),
    (log(12), 2 * log(2) + log(3)),
    (exp((x + 1) ** 2), exp(x**2) * exp(2 * x + 1)),
    (tanh(x + y) * (1 + tanh(x) * tanh(y)), tanh(x) + tanh(y)),
    (sin(2 * x), 2 * sin(x) * cos(x)),
    (binomial(x, 2), x * (x - 1) / 2),
    (factorial(k + 2), (k + 1) * (k + 2) * factorial(k)),
    (sympy.gamma(x + 2), x * (x + 1) * sympy.gamma(x)),
    ((Abs(u) + 1) ** 2, u**2 + 2 * Abs(u) + 1),
    ((x + y + z + 1) ** 20 * (x - y) ** 20, sympy.expand((x + y + z + 1) * (x - y)) ** 20),
    (4 ** (10**12 * x), 2 ** (2 * 10**12 * x)),
]


@pytest.mark.parametrize(("left", "right"), TRUE, ids=range(len(TRUE)))
def test_true_identities_are_proved(left, right):
    assert prove_identity(left, right).status == "proved"


prime, irrational = sympy.Symbol("p", prime=True), sympy.Symbol("r", irrational=True)
FALSE = [
    (w[i], w[n]),
    (w[i * (i + 1)], w[i**2 - i]),
    (c[0] * c[1], c[0] ** 2),
    (w[sympy.Idx("j", 3)], w[0]),
    (f(x + y), f(x) + f(y)),
    (g(x), g(-x)),
    (f(x).diff(x), f(x)),
    (sqrt(u**2), u),
    (sqrt(x**2), x),
    (sign(u) ** 2, 1),
    (sympy.Max(u, v), u),
    (sympy.Piecewise((u, u > 0), (1 / u, True)), u),
    (sympy.floor(u), u),
    (sympy.fibonacci(k), k),
    (sympy.prod([n - j for j in range(-40, 41)]), 0),
    (prime**2, 2 * prime),
    (irrational**2, irrational),
    (log(a + b), log(a) + log(b)),
]


@pytest.mark.parametrize(("left", "right"), FALSE, ids=range(len(FALSE)))
def test_false_identities_have_a_true_witness(left, right):
    assert_is_counterexample(prove_identity(left, right), left, right)


two, within = sympy.Symbol("two", prime=True, even=True), sympy.IndexedBase("s", shape=(1,))
HIDDEN = [
    (1 / u + sign(u) ** 2, 1 / u + 1),
    (log(u) + Abs(u), log(u) + u),
    (sin(log(u)) + 3 * sign(u), sin(log(u)) + 3),
    (sympy.atan(1 / u) + 9 * sign(u) ** 2, sympy.atan(1 / u) + 9),
    (sqrt(x * y), sqrt(x) * sqrt(y)),
    (two, 2),
    (within[i], within[0]),
    (w[sympy.Idx("j", (2, 2))], w[2]),
    (f(HIDDEN_FOUR), f(4)),
    (w[(-1) ** (k * (k + 1))], w[1]),
    (sympy.Function("h", integer=True)(x).diff(x), 0),
    (sympy.Sum(i, (i, 1, k)), k * (k + 1) / 2),
    (sympy.Derivative(x**2, x), 2 * x),
    (sympy.Symbol("a"), a),
    (implemented_function("one", lambda _: 1)(x), 1),
]


@pytest.mark.parametrize(("left", "right"), HIDDEN, ids=range(len(HIDDEN)))
def test_what_holds_wherever_both_sides_exist_is_not_refuted(left, right):
    assert outcome(prove_identity, left, right) in ("proved", "undecided")


def test_laws_of_powers_are_not_used_where_they_fail():
    assert outcome(prove_identity, log(x * y), log(x) + log(y)) == "undecided"
    assert outcome(prove_identity, (x * y) ** z, x**z * y**z) == "undecided"
    assert not vanishes((Abs(u) + u) * (Abs(u) - u) ** (1 - n))  # 2 u * 0**0, at u > 0 and n = 1


def test_a_difference_of_1e_minus_2000_is_refuted():
    tiny = Rational(1, 10**2000)
    assert not prove_identity((sqrt(x) + 1) ** 2, sqrt(x) * (2 + tiny) + (x**2 - 1) / (x - 1))


def test_what_is_no_number_is_refused_with_the_remedy():
    from sympy.stats import Rademacher

    for left, remedy in [
        (sin(x).series(x, 0, 4), "removeO"),
        (sympy.AccumBounds(0, 1) * x, "Symbol"),
        (sympy.MatrixSymbol("A", 2, 2)[0, 1], "IndexedBase"),
        (Rademacher("s") ** 2, "each value"),
        (HIDDEN_ZERO / (2 * HIDDEN_ZERO + x * HIDDEN_ZERO) + 1, "exists nowhere"),
        (1 / ((x + 1) ** 2 - x**2 - 2 * x - 1), "exists nowhere"),
    ]:
        with pytest.raises(pq.InputError, match=remedy):
            prove_identity(left, 1)


def test_a_float_is_never_certified():
    for left, right in [
        (0.5 * x, x / 2),
        (x / 3, (1 / 3) * x),
        ((x + 0.1) ** 2, sympy.expand((x + 0.1) ** 2)),
        (np.float32(1 / 3) * x, x / 3),
        (0.1 + 0.2, Rational(3, 10)),
        (x**0.5, sqrt(x)),
        (Decimal(1) / 3, Rational(1, 3)),
    ]:
        assert prove_identity(left, right).status == "numerical"
    for left, right in [(2**0.5 * x, sqrt(2) * x), (0.1 * x + 0.2 * x - 0.3 * x, 0)]:
        assert outcome(prove_identity, left, right) == "undecided"
    wrong = prove_identity(0.33333333 * x, x / 3)
    assert wrong.status == "refuted" and wrong.rounding and wrong.bound > wrong.tolerance
    assert "rounded" in str(wrong)
    assert check_continuous(0.1 * tanh(0.1 * M), 1, t, M).status == "numerical"
    assert check_continuous(0.2 * tanh(0.1 * M), 1, t, M).rounding


def test_continuous_time_with_indexed_and_discrete_symbols():
    for drift, noise in [(w[t], 1), (w[M] * M, 1), (f(t), 1), (tanh(M), w[t])]:
        assert outcome(check_continuous, drift, noise, t, M) == "undecided"
    assert "bounded" in check_continuous(w[0] * tanh(w[0] * M), 1, t, M).claim
    assert set(check_continuous(w[0] * tanh(w[1] * M), 1, t, M).witness) == {w[0], w[1], M}
    assert check_continuous(-M, sqrt(M - 2), t, M).witness[M] >= 2
    assert not check_continuous(sin(sympy.pi * n / 2), 0, t, n)  # the residual is sin(pi n) pi / 4


def check(process, observable):
    return outcome(pq.check_martingale, process, lambda T, M: T * observable)


def test_a_model_has_positive_factors_and_real_couplings():
    assert check(pq.CurieWeiss(3, q=q).quench(), sqrt(q**2) - q) == "proved"
    assert check(pq.CurieWeiss(3, q=2, r=q).quench(), Abs(q) - q) == "proved"
    assert check(pq.CurieWeiss(3, q=2).quench(pq.Kick(2, r=q)), sign(q) - 1) == "proved"
    assert check(pq.CurieWeiss(3, q=1 - q).quench(), sqrt((q - 1) ** 2) + q - 1) == "proved"
    assert check(pq.CurieWeiss(3, j0=x).quench(), log(exp(x)) - x) == "proved"
    assert check(pq.Exchangeable([w[0], w[1], y]).quench(), Abs(w[1] * y) - w[1] * y) == "proved"
    assert check(pq.CurieWeiss(3, q=x * y).quench(), Abs(x * y) - x * y) != "refuted"
    assert check(pq.CurieWeiss(3, q=q).quench(), Abs(q - 1) - q + 1) == "refuted"
    assert check(pq.CurieWeiss(3, j0=x).quench(), Abs(x) - x) == "refuted"
    with pytest.raises(pq.InputError, match="not positive"):
        pq.CurieWeiss(3, q=sympy.Symbol("q", nonpositive=True))


def test_the_masses_of_a_measure_are_not_taken_to_be_positive():
    with pytest.raises(pq.InputError, match="sum to 1"):
        pq.Law({0: 1 + u, 1: Abs(1 + u) - 2 * u - 1})


def test_a_check_needs_a_point_at_which_the_process_and_the_observable_exist():
    fair, biased = (pq.Process(2, lambda T, M, d=d: d, "symbolic") for d in (0, u))
    assert check(biased, Abs(1 + u) - 1 - u) == "undecided"
    assert check(biased, Abs(u) - u) == check(fair, Abs(1 + u) - 1 - u) == "refuted"
    assert check(pq.Process(2, lambda T, M: n, "symbolic"), n**3 - n) == "undecided"
    for part, defect in [(1 / u, sign(u) ** 2 - 1), (log(u), Abs(u) - u)]:
        observable = lambda T, M, part=part, defect=defect: part + T * defect  # noqa: E731
        assert outcome(pq.check_martingale, fair, observable) == "undecided"
        assert check(fair, defect) == "refuted"
    assert check(fair, w[i * (i + 1)] - w[i**2 + i]) == "proved"
    assert check(fair, two - 2) == check(fair, a - sympy.Symbol("a")) == "undecided"
    assert check(fair, exp(x / 2) ** 3 - exp(x) * sqrt(exp(x))) != "refuted"
    assert check(fair, w[0] - w[1]) == check(fair, w[i] - w[n]) == "refuted"


LEAVES = [x, a, u, n, k, w[i], w[k + 1], c[n], f(x), f(u + 1), g(u, n), Rational(3, 2)]
UNARY = [exp, tanh, sin, sqrt, log, Abs, sign, f, g, lambda e: 1 / e, lambda e: 2**e]
DISGUISES = [
    lambda e: (e**2 - 1) / (e - 1) - 1,
    lambda e: (e + a) ** 2 - e**2 - a**2 - e * (2 * a - 1),
    lambda e: e * sin(u) ** 2 + e * cos(u) ** 2,
    lambda e: e + w[n * (n + 1)] - w[n**2 + n],
    lambda e: e * sqrt(a**2 + 2 * a + 1) / (a + 1),
    lambda e: e + (sign(u) ** 2 - 1) / u,  # true, but beyond the prover
]


def random_identity(rng, depth):
    """One random function, written in two ways."""
    if depth == 0:
        leaf = rng.choice(LEAVES)
        return leaf, rng.choice(DISGUISES)(leaf) if rng.random() < 0.5 else leaf
    first = random_identity(rng, depth - 1)
    if rng.random() < 0.4:
        return tuple(map(rng.choice(UNARY), first))
    combine = rng.choice([sympy.Add, sympy.Mul])
    return tuple(map(combine, first, random_identity(rng, depth - 1)))


def test_random_identities(count=30, seed=0):
    rng, proved, refuted = random.Random(seed), 0, 0
    for _ in range(count):
        left, right = random_identity(rng, 2)
        status = outcome(prove_identity, left, right)
        assert status != "refuted", (left, right)
        proved += status == "proved"
        wrong = right + rng.choice([w[i] - w[n], f(x) - f(a), Abs(v) - v, x / 10**30])
        try:
            assert_is_counterexample(prove_identity(left, wrong), left, wrong)
            refuted += 1
        except pq.UndecidedError:
            pass
    assert proved > count / 2 and refuted > 0.8 * count


def test_a_last_bit_at_a_jump_refutes_nothing():
    n = sympy.Symbol("n", integer=True)
    assert prove_identity(sympy.ceiling(0.1 * 3 * 10 * n), 3 * n).status == "numerical"
