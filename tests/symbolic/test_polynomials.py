"""Polynomials on their way in and out of sympy, and what symbolic work is allowed to cost."""

import math
import random

import pytest
import sympy
from flint import fmpz_mpoly_ctx
from sympy import exp, log, sqrt

import pqexact as pq
from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.dense import divide_exactly
from pqexact.symbolic import prove_identity

x, y, p, q = sympy.symbols("x y p q")
HUGE = 10**12


def test_an_exported_polynomial_is_the_very_expression_that_sympy_builds():
    rng = random.Random(0)
    atoms = [x, y, exp(x / 3), exp(y), sympy.pi, sqrt(2), sqrt(x + 1), sympy.IndexedBase("w")[1]]
    for _ in range(25):
        parts = [rng.randint(-3, 3) * atom for atom in rng.sample(atoms, 3)]
        power = sympy.Add(rng.randint(-2, 2), *parts) ** rng.randint(1, 3)
        exported = to_function(power).to_sympy()
        rebuilt = exported.func(*exported.args) if exported.args else exported
        assert exported == rebuilt and sympy.expand(exported - power) == 0


@pytest.mark.parametrize("degrees", [(900,), (20, 30)])
def test_a_dense_division_undoes_a_product(degrees):
    rng, ring = random.Random(0), fmpz_mpoly_ctx.get(("x", len(degrees)), "lex")

    def polynomial(stride, shift):
        powers = (tuple(stride * rng.randrange(n) + shift for n in degrees) for _ in range(3000))
        return ring.from_dict({power: rng.randint(-99, 99) for power in powers})

    a, b = polynomial(4, 3), polynomial(4, 1)
    assert divide_exactly(a * b, b) == a and divide_exactly(a * b, a) == b
    assert divide_exactly(0 * a, b) == 0


def test_sums_of_rational_functions_stay_in_lowest_terms():
    telescope = to_function(sympy.Add(*(1 / ((x + k) * (x + k + 1)) for k in range(200))))
    assert (len(telescope.numerator.terms), len(telescope.denominator.terms)) == (1, 2)
    assert sympy.cancel(telescope.to_sympy() - 200 / (x * (x + 200))) == 0


def test_the_gamblers_ruin_in_a_symbolic_p():
    def step(T, n):
        return {n: 1} if n in (0, 6) else {n + 1: p, n - 1: 1 - p}

    ruin = pq.Chain(12, 3, step, "symbolic")
    assert pq.check_martingale(ruin, lambda T, n: ((1 - p) / p) ** n).status == "proved"
    assert pq.check_martingale(ruin, lambda T, n: (p / (1 - p)) ** n).status == "refuted"
    with pytest.raises(pq.UndecidedError):  # true, since p is a probability
        pq.check_martingale(ruin, lambda T, n: T * (abs(p) - p))


@pytest.mark.parametrize(
    "work",
    [
        lambda: pq.CurieWeiss(10, j0=exp(HUGE)).mean_spin(1, 1),
        lambda: pq.CurieWeiss(10, j0=1).quench(pq.Kick(2, sympy.pi**HUGE)),
        lambda: pq.CurieWeiss(10, j0=x + exp(HUGE)),
        lambda: pq.CurieWeiss(10, j0=HUGE * log(2), arithmetic="symbolic"),
        lambda: pq.CurieWeiss(10, q=exp(exp(HUGE))),
        lambda: prove_identity((x + 1) ** HUGE * (x + 1), (x + 1) ** HUGE * x + (x + 1) ** HUGE),
        lambda: prove_identity((x**HUGE - 1) / (x - 1), x**HUGE / (x - 1) - 1 / (x - 1)),
    ],
)
def test_numbers_too_long_to_write_are_refused(work):
    with pytest.raises(pq.LimitError):
        work()


def test_a_counterexample_needs_no_long_number():
    with pq.set_limits(seconds=1):
        for left in (2 ** (HUGE * x), (x + 1) ** HUGE, sympy.factorial(HUGE * x)):
            assert prove_identity(left, 1).witness == {x: 1}


def test_sparse_work_is_not_refused_and_hopeless_work_points_to_the_proof():
    with pq.set_limits(seconds=1, memory=1e8):
        Z = pq.CurieWeiss(600, q=q).partition_function()
    assert Z.xreplace({q: 1}) == 2**600
    assert sympy.numer(Z).as_coeff_Add()[0] == math.comb(600, 300)
    with pytest.raises(pq.LimitError, match=r"prove_martingale\(\)"):
        pq.check_martingale(pq.CurieWeiss(10**5, q=q).quench())
