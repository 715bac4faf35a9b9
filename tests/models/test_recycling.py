"""Long runs of recycled quenching, and its spectrum."""

from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb
from support import ARITHMETICS, close, fraction, keeps_promise

import pqexact as pq
from pqexact.linear import birth_death
from pqexact.numbers.context import Working


def dense(chain):
    W = chain.matrix()
    return [[fraction(W[M2, M]) for M in W.columns] for M2 in W.rows]


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(("T", "steps"), [(0, 9), (3, 0), (3, 4), (3, 5), (8, 6), (2, 46)])
def test_the_law_is_a_power_of_the_matrix(arithmetic, T, steps):
    W = dense(pq.CurieWeiss(9, q=2, r="3/2").recycle(T))
    truth = [0] * T + [1]
    for _ in range(steps):
        truth = [sum(w * mass for w, mass in zip(row, truth, strict=True)) for row in W]
    law = pq.CurieWeiss(9, q=2, r="3/2", arithmetic=arithmetic).recycle(T).law(steps, T)
    for found, mass in zip(law.values(), truth, strict=True):
        keeps_promise(found, mass, arithmetic)


@pytest.mark.parametrize("steps", [10**9, 10**40])
def test_a_long_run_between_two_wells(steps):
    """At T = 1 the mean of M is multiplied by the mean spin m(1, 1), plus one, over 2."""
    J = mpmath.log(steps) / 2
    with mpmath.workdps(150):
        truth = ((1 + mpmath.tanh(int(J))) / 2) ** steps
    assert close(pq.CurieWeiss(2, j0=2 * int(J)).recycle(1).law(steps, 1).mean(), truth)


def test_a_long_exact_run_is_refused_unless_it_stands_still():
    chain = pq.CurieWeiss(8, q=2).recycle(4)
    with pytest.raises(pq.LimitError, match="arithmetic='ball'"):
        chain.law(10**10, 0)
    assert chain.law(10**10, chain.stationary()) == chain.stationary()


@pytest.mark.parametrize("steps", [3, 30])
def test_starts_that_omit_zeros_or_are_mixed(steps):
    chain = pq.CurieWeiss(5, q="5/4").recycle(2)
    a, b = chain.law(0, 2), pq.Law({0: 1})
    mixed = (chain.law(steps, 2) + chain.law(steps, 0)) / 2
    for start in ((a + b) / 2, {0: 0.5, 2: 0.5}, pq.Law({-5: 0, 0: "1/2", 1: 0, 2: "1/2"})):
        law = chain.law(steps, start)
        assert law == mixed and isinstance(law, pq.Law)
    for signed in (a - b, 2 * a - b, a + b):
        assert not isinstance(chain.law(steps, signed), pq.Law)
    assert chain.law(steps, a - b) == chain.law(steps, a) - chain.law(steps, b)


def test_bad_input():
    model = pq.CurieWeiss(5, q=2)
    for call, message in [
        (lambda: model.recycle(2).law(1, {1: 1}), "mass at 1"),
        (lambda: model.recycle(2).law(1, model.quench().law(0)), "start is of stage 0"),
        (lambda: model.recycle(2).law(1, 1), "M=1 cannot occur"),
        (lambda: model.recycle(0).relaxation_time(), "one state"),
        (lambda: pq.CurieWeiss(5, q=sympy.Symbol("q")).recycle(2).eigenvalues(), "with numbers"),
    ]:
        with pytest.raises(pq.InputError, match=message):
            call()
    with pytest.raises(pq.PrecisionError):
        pq.CurieWeiss(64, j0=pq.Ball(1, "0.01")).recycle(20).relaxation_time()


@pytest.mark.parametrize(
    "model",
    [
        pq.CurieWeiss(10, q="6/5", r="9/8"),
        pq.CurieWeiss(10, q=30),  # two wells, and eigenvalues in pairs
        pq.CurieWeiss(10, q="1/50"),
        pq.Exchangeable([10**70, 1, 1, 1, 1, 10**140, 1, 1, 1, 1, 10**70]),  # three wells
    ],
    ids=["field", "two wells", "antiferromagnet", "three wells"],
)
@pytest.mark.parametrize("T", [1, 9])
def test_the_spectrum_against_a_dense_solver(model, T):
    chain = model.recycle(T)
    with mpmath.workdps(900):
        W = [[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in dense(chain)]
        sites = range(T + 1)
        symmetric = mpmath.matrix([[mpmath.sqrt(W[i][j] * W[j][i]) for j in sites] for i in sites])
        truth = sorted(mpmath.eigsy(symmetric, eigvals_only=True), reverse=True)
        time = -1 / mpmath.log(truth[1])
    first, *others = chain.eigenvalues()
    assert first == 1
    for found, true in zip([*others, chain.relaxation_time()], [*truth[1:], time], strict=True):
        keeps_promise(found, true, "ball")


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
def test_free_spins_have_evenly_spaced_eigenvalues(arithmetic):
    chain = pq.CurieWeiss(64, q=1, r=3, arithmetic=arithmetic).recycle(31)
    for k, eigenvalue in zip(range(32, 0, -1), chain.eigenvalues(), strict=True):
        keeps_promise(eigenvalue, Fraction(k, 32), arithmetic)


@pytest.mark.parametrize(("T", "second"), [(15, "0.976267"), (255, "0.999878")])
def test_the_first_authors_figures(T, second):
    chain = pq.CurieWeiss(256, j0="critical", digits=12).recycle(T)
    assert f"{chain.eigenvalues()[1]:.6f}" == second
    assert f"{(-1 / chain.relaxation_time()).exp():.6f}" == second


def test_a_gap_far_below_any_working_precision():
    """At N0 = 2 the gap is the chance 1 / (1 + exp(j0)) that two spins differ."""
    with mpmath.workdps(80):
        truth = mpmath.exp(10**6)
    assert close(pq.CurieWeiss(2, j0=10**6).recycle(1).relaxation_time(), truth)


def test_the_gap_of_a_chain_whose_ends_are_never_seen():
    chain = pq.CurieWeiss(128, j0=-8, digits=20).recycle(100)
    assert chain.relaxation_time().overlaps(-1 / chain.eigenvalues()[1].log())


@pytest.mark.parametrize("guess", [0.4, 0.6])
def test_a_wrong_guess_is_not_certified(guess):
    rates = [(arb(0.25), arb(0.25))]  # the one gap is 1/2
    with Working(100), pytest.raises(pq.UndecidedError):
        birth_death._enclose(rates, 0, arb(guess), arb(1e-9))
