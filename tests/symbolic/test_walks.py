"""Walks in symbols. Every formula is held to a chain at numbers."""

import math
import pickle
from fractions import Fraction as F

import numpy
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, oo

import pqexact as pq
from pqexact.strategies import walks
from pqexact.symbolic import T, Walk
from pqexact.symbolic.walks import exit as exits
from pqexact.symbolic.walks import recurrences

x, y, z, p, q, a, b, N = sympy.symbols("x y z p q a b N")
v = sympy.Symbol("v", positive=True)
HALF = Rational(1, 2)


def drifting(drift):
    return Walk(x, {x + 1: (1 + drift) / 2, x - 1: (1 - drift) / 2})


fair, biased, urn = drifting(sympy.S.Zero), drifting(2 * p - 1), drifting(x / (T + 2))
elephant = drifting(a * x / (T + 1))
reset = Walk(x, {x + 1: 1 - p, 0: p})
coin = Walk((x, y), {(x + 1, y): HALF, (x, y + 1): HALF})
swap = x * (N - x) / N**2
moran = Walk(x, {x + 1: swap, x - 1: swap, x: 1 - 2 * swap})
friedman = Walk(
    (x, y), {(x + a, y + b): x / (2 + (a + b) * T), (x + b, y + a): 1 - x / (2 + (a + b) * T)}
)
two_urns = Walk((x, y), {(x + 1, y - 1): y / N, (x - 1, y + 1): x / N, (x, y): 1 - (x + y) / N})
polya = Walk((x, y), {(x + 1, y): x / (x + y), (x, y + 1): y / (x + y)})
drawing = Walk(x, {x + 1: (3 - x) / (7 - T), x: 1 - (3 - x) / (7 - T)})
players = Walk(
    (x, y, z),
    {(x + 2, y - 1, z - 1): "1/3", (x - 1, y + 2, z - 1): "1/3", (x - 1, y - 1, z + 2): "1/3"},
)


def same(left, right):
    return pq.symbolic.prove_identity(left, right).status == "proved"


def agrees_with_the_chain(walk, f, start, values=None, last=4):
    mean, variance = walk.mean(f, start), walk.variance(f, start)
    values, variables = values or {}, walk._steps.variables
    chain = walk.subs(values).chain(last, start)
    for t in range(last + 1):
        law = chain.law(t).map(
            lambda state, t=t: f.subs(
                {T: t, **dict(zip(variables, state if variables[1:] else [state], strict=True))}
            )
        )
        for formula, truth in (mean, law.mean()), (variance, law.variance()):
            assert formula.subs({**values, T: t}).doit() == truth


def test_known_formulas():
    assert same(Walk(x, {x: HALF, x + 2: HALF}).mean(x**4, 0), T * (T**3 + 6 * T**2 + 3 * T - 2))
    assert same(coin.mean((x * y) ** 2, (0, 0)), T * (T**3 - 2 * T**2 + 3 * T - 2) / 16)
    assert urn.mean(x**2, 0) == T * (T + 2) / 3
    (at_zero, when), (general, _) = reset.mean(x, 0).args
    assert (at_zero, when) == (T, sympy.Eq(p, 0))
    assert same(general, (1 - p) * (1 - (1 - p) ** T) / p)
    assert same(biased.variance(x, y), 4 * T * p * (1 - p)) and same(
        urn.mean(x, y), y * (T + 2) / 2
    )
    assert drifting(x / (2 * T + 2)).mean(x**2, 1) == (T + 1) * sympy.harmonic(T + 1)


@pytest.mark.parametrize(
    ("walk", "f", "start", "values"),
    [
        *((elephant, x, 1, {a: Rational(n, 2)}) for n in range(-2, 3)),
        (elephant, x**2, 1, {a: HALF}),
        (elephant, x**2, 1, {a: Rational(1, 4)}),
        (drifting(-x / (T + 1)), x**2, 1, {}),
        *((reset, x**2, 3, {p: value}) for value in (0, HALF, 1)),
        (Walk(x, {0: HALF, 1: HALF}), x, 5, {}),
        (Walk((x, y), {(y, 0): HALF, (y, 1): HALF}), x, (7, 5), {}),
        (moran, x**2, 2, {N: 5}),
        (drifting(x / (a * T + 4)), x, 1, {a: 0}),
        (Walk((x, y), {(y, p * y): HALF, (y, 0): HALF}), x, (7, 5), {p: 0}),
        (friedman, x, (1, 1), {a: 3, b: 1}),
        (two_urns, x, (3, 1), {N: 4}),
        (drawing, x**2, 0, {}),
        (players, x * y * z, (3, 4, 5), {}),
        (Walk((x, y), {(x + y**2, y + 1): HALF, (x, y - 1): HALF}), x, (0, 0), {}),
        (Walk(x, {x + 1: 1 / (T + 1), x: T / (T + 1)}), x, 0, {}),
        (Walk(x, {x / 2 + 1 / (T + 1): HALF, x / 2: HALF}), x, 0, {}),
        (biased, 2**x + 3**T, 1, {p: Rational(1, 3)}),
        (urn, x * 2**T / (T + 1), 1, {}),
        (fair, x * 2**x + 3**-x, 1, {}),
        (reset, 2**x, 1, {p: HALF}),
        (Walk(x, {x + 1: 2**-x, x: 1 - 2**-x}), 2**x, 0, {}),
        (Walk(x, {x + 1: p**T, x: 1 - p**T}), x, 0, {p: 1}),
        (Walk(x, {2 * x: HALF, x / 3: HALF}), 1 / x, 1, {}),
        (polya, x / (x + y), (1, 2), {}),
    ],
    ids=lambda value: str(value)[:40],
)
def test_means_and_variances(walk, f, start, values):
    agrees_with_the_chain(walk, f, start, values)


@settings(max_examples=20)
@given(walks(), st.integers(1, 2))
def test_random_walks(walk, degree):
    agrees_with_the_chain(walk, x**degree, 0)
    for f in walk.martingales(degree + 1):
        later = walk.chain(8, 0)  # some begin after a stage at which all paths are alike
        assert pq.defect(later, 7, 1, lambda t, state, f=f: f.subs({T: t, x: state}).doit()) == 0


@settings(max_examples=12)
@given(walks(max_jump=1), st.integers(-1, 3))
def test_random_exits(walk, start):
    try:
        ruin = walk.exit(a, b, y)
    except pq.UndecidedError:
        return
    moves = walk._steps.moves
    chain = pq.MarkovChain(lambda n: {int(to.subs(x, n)): chance for (to,), chance in moves}, start)
    passage, places = chain.until({-1, 3}), {a: -1, b: 3, y: start}
    assert ruin.probability().subs(places) == sympy.sympify(passage.law()[3])
    assert ruin.time_moment(2).subs(places) == sympy.sympify(passage.time_moment(2))


def test_probabilities_with_functions_in_them():
    h = sympy.Symbol("h", real=True)
    walk = Walk(x, {x + s: sympy.exp(s * h) / (2 * sympy.cosh(h)) for s in (1, -1)})
    assert same(walk.mean(x, 0), T * sympy.tanh(h))
    assert same(walk.martingales(1)[0], x - T * sympy.tanh(h))


@pytest.mark.parametrize(
    ("walk", "degree", "count"),
    [
        (biased, 4, 4),
        (elephant, 3, 3),
        (moran, 3, 3),
        (friedman, 2, 5),
        (two_urns, 2, 5),
        (players, 3, 19),
        (reset, 2, 2),
        (polya, 3, 3),
        (Walk((x, y), {(x - 1, y + 1): x / (x + y), (x + 1, y - 1): y / (x + y)}), 2, 2),
        (Walk(x, {x + 2**T: HALF, x - 2**T: HALF}), 2, 2),
        (drifting(a * x / T), 2, 2),
        (drifting(x / (2 * T + 2)), 4, 4),
        (Walk(x, {0: HALF, 1: HALF}), 2, 0),
    ],
)
def test_a_basis_of_martingales(walk, degree, count):
    found = walk.martingales(degree)
    assert len(found) == count
    assert all(pq.check_martingale(walk, f).status == "proved" for f in found)
    assert all(walk.defect(f) == 0 for f in found)


def test_known_martingales():
    assert urn.martingales(2) == [x / (T + 2), (x**2 + T + 2) / ((T + 2) * (T + 3))]
    assert same(fair.martingales(4)[-1], x**4 - 6 * T * x**2 + 3 * T**2 + 2 * T)
    assert same(biased.exponential_martingale(z), z**x / (p * z + (1 - p) / z) ** T)
    assert coin.exponential_martingale((2, 4)) == 2**x * 4**y / 3**T
    records = Walk(x, {x + 1: 1 / (T + 1), x: T / (T + 1)})
    assert records.exponential_martingale(2) == 2**x / (T + 1)
    assert records.exponential_martingale(z).subs(T, 2) == 2 * z**x / (z * (z + 1))


def test_a_refutation_has_valid_probabilities():
    verdict = pq.check_martingale(urn, x)
    assert "reached or not" in verdict.claim and not verdict
    assert 0 < abs(verdict.witness[x]) < verdict.witness[T] + 2
    assert verdict.value == (x / (T + 2)).subs(verdict.witness)
    assert 0 < pq.check_martingale(biased).witness[p] < 1
    assert pq.check_martingale(fair, x**2 - sympy.Symbol("T")).status == "proved"
    assert pq.check_martingale(fair, 0.1 * x**2 - T / 10).status == "numerical"
    assert not pq.check_martingale(fair, 0.11 * x**2 - T / 10)


def test_signs():
    assert pq.check_submartingale(urn, x**2).status == "proved"
    assert pq.check_supermartingale(moran, x * (N - x)).status == "proved"
    assert pq.check_supermartingale(biased, x - T).status == "proved"
    verdict = pq.check_submartingale(biased, x)
    assert not verdict and 0 < verdict.witness[p] < HALF
    assert pq.check_submartingale(fair, x**3, until=fair.exit(0, oo, 1)).status == "proved"
    assert not pq.check_submartingale(fair, x**3)
    with pytest.raises(pq.UndecidedError, match="sign"):
        pq.check_submartingale(fair, x**2 * (sympy.exp(a) - 1 - a))


def test_known_exits():
    ruin = fair.exit(-a, b, 0)
    assert (ruin.probability(), ruin.mean_time()) == (a / (a + b), a * b)
    assert same(ruin.time_moment(2) - ruin.mean_time() ** 2, a * b * (a**2 + b**2 - 2) / 3)
    lone = fair.exit(-oo, 1, 0)
    assert (lone.probability(), lone.mean_time()) == (1, oo)
    assert moran.exit(0, N, 1).probability() == 1 / N
    up, down = biased.exit(-math.inf, 3, 0), biased.exit(0, "inf", 3)
    for chance, truths in (F(1, 3), (F(1, 8), oo, 0, 9)), (F(2, 3), (1, 9, F(7, 8), oo)):
        found = up.probability(), up.mean_time(), down.probability(), down.mean_time()
        assert tuple(formula.subs(p, chance) for formula in found) == truths


@pytest.fixture(scope="module")
def lazy_formulas():
    passage = Walk(x, {x + 1: p, x - 1: q, x: 1 - p - q}).exit(a, b, y)
    return passage.probability(), passage.mean_time(), passage.time_moment(2)


@pytest.mark.parametrize("ups", range(4))
@pytest.mark.parametrize("downs", range(3))
def test_exits_against_a_markov_chain(lazy_formulas, ups, downs):
    up, down = F(ups, 5), F(downs, 5)
    chain = pq.MarkovChain(lambda n: {n + 1: up, n - 1: down, n: 1 - up - down}, 1)
    passage = chain.until({-1, 4})
    truths = passage.law()[4], passage.mean_time(), passage.time_moment(2)
    for formula, truth in zip(lazy_formulas, truths, strict=True):
        found = formula.subs({p: up, q: down}, simultaneous=True).subs({a: -1, b: 4, y: 1})
        assert found == sympy.sympify(truth)


@pytest.mark.parametrize(
    ("walk", "walls", "f", "status"),
    [
        (fair, (-a, b), x, "proved"),
        (fair, (-a, b), x**4 - 6 * T * x**2 + 3 * T**2 + 2 * T, "proved"),
        (fair, (-a, b), x**2, "refuted"),
        (fair, (-a, b), fair.exponential_martingale(v), "proved"),
        (biased, (-a, b), ((1 - p) / p) ** x, "proved"),
        (biased, (-3, 2), x - (2 * p - 1) * T, "proved"),
        (biased, (-3, 2), x, "refuted"),
        (fair, (-oo, 1), x, "refuted"),
        (fair, (-oo, 1), x**2 - T, "refuted"),
        (fair, (-oo, 1), fair.exponential_martingale(2), "proved"),
        (fair, (-oo, 1), fair.exponential_martingale(HALF), "refuted"),
        (fair, (-oo, b), sympy.exp(v * x) / sympy.cosh(v) ** T, "proved"),
        (fair, (-oo, b), sympy.exp(-v * x) / sympy.cosh(v) ** T, "refuted"),
        (fair, (-a, b), sympy.exp(z * x) / sympy.cosh(z) ** T, "proved"),
        (drifting(v), (-oo, b), x - v * T, "proved"),
        (drifting(HALF), (-oo, 1), 3**-x, "refuted"),
    ],
)
def test_optional_sampling(walk, walls, f, status):
    verdict = pq.check_optional_sampling(walk, walk.exit(*walls, 0), f)
    assert verdict.status == status
    if verdict:
        assert [verdict.steps[i].checked for i in (0, 1, -1)] == [True, False, True]


def test_a_wall_that_is_never_reached_takes_forever():
    for walk in Walk(x, {x + 1: 1}), Walk(x, {x + 1: p, x: 1 - p}), Walk(x, {x: 1}):
        leaving = walk.exit(0, oo, 3)
        assert leaving.mean_time() == leaving.time_moment(2) == oo


def test_the_fair_walk_stopped_at_one():
    assert pq.check_optional_sampling(fair, fair.exit(-oo, 1, 0), x).value == 1
    # E (4/5)**time is 1/2, so the mean of 2**-x * (4/5)**T falls from 1 to 1/4.
    tilted = fair.exponential_martingale(HALF)
    assert pq.check_optional_sampling(fair, fair.exit(-oo, 1, 0), tilted).value == -Rational(3, 4)
    assert pq.check_optional_sampling(moran, moran.exit(0, N, 1), x).status == "proved"


def test_the_checked_steps_of_optional_sampling_can_fail(monkeypatch):
    ruin = fair.exit(-a, b, 0)
    unkept = pq.check_optional_sampling(fair, ruin, x * (x + a) * (b - x))  # yet its mean is kept
    assert unkept and not any("a martingale" in step.text for step in unkept.steps)
    solve = exits._two_walls
    monkeypatch.setattr(exits, "_two_walls", lambda *args: solve(*args) * 2)
    verdict = pq.check_optional_sampling(fair, ruin, x + 1)
    assert not verdict and "They differ" in verdict.steps[-1].text


def test_a_planted_error_is_not_returned(monkeypatch):
    solve = recurrences.rational_solution
    for module in recurrences, exits:
        monkeypatch.setattr(module, "rational_solution", lambda *args: solve(*args) * 2)
    for call in (
        lambda: fair.mean(x**2, 0),
        lambda: fair.martingales(2),
        fair.exit(0, N, 1).mean_time,
    ):
        with pytest.raises(pq.UndecidedError):
            call()


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: Walk(x, {x**2: HALF, x: HALF}).mean(x, 2), "degree grows"),
        (lambda: drifting(x**2 / N).martingales(1), "degree grows"),
        (lambda: drifting(sympy.tanh(x)).mean(x, 0), "ever new functions"),
        (lambda: drifting(1 / x).mean(x, 2), "no polynomial"),
        (lambda: drifting(x / (T**2 + 3)).mean(x, 1), "no closed form"),
        (lambda: Walk((x, y), {(y, x + y): 1}).mean(x, (0, 1)), "not rational"),
        (lambda: fair.mean(abs(x), 0), "from Abs\\(x\\) to ever new"),
        (lambda: urn.exponential_martingale(2), "free of the state"),
        (lambda: Walk(x, {x + 2: HALF, x - 1: HALF}).exit(0, N, 1), "jump a wall"),
        (lambda: urn.exit(-a, b, 0), "odds"),
        (lambda: Walk(x, {x + 1: x % 2, x: 1 - x % 2}).exit(0, 5, 1), "stands still"),
        (lambda: fair.exit(0, x, 1), "moves with"),
        (lambda: moran.exit(-1, N, 1), "stands still"),
        (lambda: moran.exit(0, N, 1).mean_time(), "depends on the state"),
        (lambda: pq.check_optional_sampling(biased, biased.exit(-oo, 1, 0)), "sure stop"),
    ],
)
def test_what_is_out_of_reach_says_why(call, reason):
    with pytest.raises(pq.UndecidedError, match=reason):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Walk(x, {x + 1: p, x - 1: q}), "sum to p \\+ q"),
        (lambda: Walk(x, {x + 1: 2, x - 1: -1}), "negative"),
        (lambda: Walk(x, {x + 1: 1 / 3, x - 1: 2 / 3}), "rounded"),
        (lambda: Walk(x, {"x + 1": 1}), "not a"),
        (lambda: Walk(x, {(x, x): 1}), "not a state"),
        (lambda: Walk(T, {T: 1}), "kept for the stage"),
        (lambda: fair.mean(sympy.Symbol("x", real=True), 0), "name of another"),
        (lambda: biased.mean(x - sympy.Symbol("p", real=True), 0), "name of another"),
        (lambda: drifting(x / T).mean(x, 1), "T \\+ 1 for T"),
        (lambda: urn.mean(x, 7), "first step has the negative"),
        (lambda: pq.check_optional_sampling(fair, fair.exit(0, 4, 1), 1 / x), "no value at x = 0"),
        (lambda: fair.exit(0, 5, 7), "must lie"),
        (lambda: fair.exit(0, 5, 1.5), "whole number"),
        (lambda: fair.exit(-oo, oo, 0), "one finite"),
        (lambda: pq.check_martingale(fair, lambda T, x: x), "not a function"),
        (lambda: pq.check_martingale(fair, x, by=3), "walk.chain"),
        (lambda: pq.check_optional_sampling(fair, biased.exit(0, 2, 1)), "no exit of this walk"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call()


def test_the_limits_apply():
    for call in lambda: fair.martingales(10**6), lambda: fair.mean(x**1000, 0):
        with pytest.raises(pq.LimitError):
            call()


def test_decimals_pickles_and_latex():
    walk = pickle.loads(pickle.dumps(Walk(x, {x + 1: 0.3, x - 1: 0.7})))
    assert walk.mean(x, 0) == -2 * T / 5
    assert pickle.loads(pickle.dumps(walk.chain(2, 0))).law()[2] == F(9, 100)
    assert r"x + 1 & \text{with } \frac{3}{10}" in walk._repr_latex_()


def test_decimals_inside_expressions_are_exact():
    assert Walk(x, {1.5 * x: 0.5, 0.6 * x: 0.5}).mean(x, 1) == Rational(21, 20) ** T
    assert Walk(x, {x + 0.1: 0.3 * p, x: 1 - 0.3 * p}).mean(x, numpy.array(0)) == 3 * T * p / 100
    assert pq.check_submartingale(fair, 0.1 * x**2).status == "numerical"
    with pytest.raises(pq.InputError, match="rounded"):
        fair.mean(x * (1 / 3), 0)


def test_values_reach_inside_a_piecewise():
    up, down = (sympy.Piecewise((edge, x < 1), (HALF, True)) for edge in (p, 1 - p))
    law = Walk(x, {x + 1: up, x - 1: down}).subs({p: 1}).chain(3, 0).law()
    assert (law[1], law[3]) == (F(3, 4), F(1, 4))
    wins = sympy.Piecewise((1, x > 2), (0, True))
    assert pq.check_optional_sampling(fair, fair.exit(0, 4, 1), wins).value == Rational(1, 4)
    assert fair.defect(x * sympy.Integral(x, (x, 0, 1))) == 0


def test_formulas_come_as_one_would_write_them():
    assert biased.mean(x**2, 0) == T * (T * (2 * p - 1) ** 2 + 4 * p * (1 - p))
    assert biased.martingales(1) == [x - T * (2 * p - 1)]
    assert reset.martingales(1)[0].has((1 - p) ** -T)
    assert Walk(x, {x + T: HALF, x - T: HALF}).variance(x, 0) == T * (T - 1) * (2 * T - 1) / 6
    records = Walk(x, {x + 1: 1 / (T + 1), x: T / (T + 1)})  # independent, so variances add
    assert records.variance(x, 0) == sympy.harmonic(T) - sympy.harmonic(T, 2)
    assert fair.exponential_martingale(sympy.exp(a)).has(sympy.exp(a * x))


def test_a_start_on_a_wall():
    ruin, lone = biased.exit(0, N, y), fair.exit(0, oo, y)
    on_the_far_wall = {p: 0, y: 5, N: 5}
    assert ruin.probability().subs(on_the_far_wall) == 1
    assert ruin.mean_time().subs(on_the_far_wall) == lone.mean_time().subs(y, 0) == 0
    assert (
        Walk(x, {x + 1: p, x - 1: 1 / N, x: 1 - p - 1 / N})
        .exit(0, N, x)
        .probability()
        .subs({p: 0, N: 3, x: 3})
    )


def test_exits_have_no_case_that_cannot_be():
    lazy = Walk(x, {x + 1: p, x - 1: q, x: 1 - p - q})
    assert not lazy.exit(0, N, y).mean_time().has(sympy.Eq(p, -q))
    swap = x * (N - x) / (N * (a * x + N - x))  # Moran's model, with the fitness a
    selected = Walk(x, {x + 1: a * swap, x - 1: swap, x: 1 - (a + 1) * swap})
    fixation = selected.exit(0, N, 1)
    assert fixation.probability().args[-1] == ((1 - 1 / a) / (1 - a**-N), True)
    assert pq.check_optional_sampling(selected, fixation, a**-x).status == "proved"
    assert biased.exit(0, 3, 1).probability() == p**2 / (p**2 - p + 1)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (
            lambda: pq.check_optional_sampling(still := Walk(x, {x: 1}), still.exit(0, 4, 1)),
            "moves",
        ),
        (
            lambda: pq.check_optional_sampling(fair, fair.exit(0, 2, y), x * (x - 1) * (x - 2)),
            "zero",
        ),
        (lambda: pq.check_martingale(fair, (x - 1) ** 3, until=fair.exit(0, 2, 1)), "zero"),
    ],
)
def test_a_true_claim_is_not_refuted_where_the_walk_cannot_be(call, reason):
    with pytest.raises(pq.UndecidedError, match=reason):
        call()


def test_a_formula_names_where_it_fails():
    friedman = Walk(x, {x + 1: 1 - x / (T + N), x: x / (T + N)})
    variance = friedman.variance(x, 1).subs(N, 2)
    assert variance.subs(T, 0) in (0, sympy.nan) and variance.subs(T, 1) == Rational(1, 4)
    forgetful = Walk(x, {x * (T + a) / (T + 1) + 1 / (T + 2): 1})  # its sum divides by T + a
    mean = forgetful.mean(x, 0).subs(T, 2)
    assert mean.subs(a, 0).doit() in (Rational(7, 12), sympy.nan)
    assert mean.subs(a, 1).doit() == Rational(5, 6)


def test_generating_functions():
    assert same(biased.mean(z**x, 0).subs(T, 3), (p * z + (1 - p) / z) ** 3)
    assert fair.mean(sympy.cos(a * x), 0) == sympy.cos(a) ** T
    assert fair.mean(sympy.cosh(3 * x), 0) == sympy.cosh(3) ** T
    assert same(
        Walk(v, {a**2 * v: p, v: 1 - p}).subs({a: 2}).mean(sympy.log(v), 1), T * p * sympy.log(4)
    )
    assert drifting(sympy.tanh(a)).exit(0, N, 1).probability().subs(a, 0) == 1 / N


def test_urns_as_textbooks_write_them():
    assert polya.martingales(1) == [x / (x + y)]
    friedman = Walk((x, y), {(x + 1, y): y / (x + y), (x, y + 1): x / (x + y)})
    assert same(2 * friedman.martingales(1)[0], (x - y) * (x + y - 1))
    mixed = Walk((x, y), {(x + 3, y + 1): x / (x + y), (x + 1, y + 3): y / (x + y)})
    (f,) = mixed.martingales(1)
    assert pq.check_martingale(
        mixed.chain(4, (2, 1)), lambda t, s: f.subs({T: t, x: s[0], y: s[1]})
    )


def test_a_step_of_probability_zero_cancels_no_pole():
    """The walk that is kept from 0 goes from 1 to 2 surely, and 1/x loses a half."""
    kept = drifting(1 / x)
    verdict = pq.check_martingale(kept, 1 / x)
    assert not verdict and (verdict.witness[x], verdict.value) in ((1, -HALF), (-1, HALF))
    kept_positive = Walk(v, {v + 1: (1 + 1 / v) / 2, v - 1: (1 - 1 / v) / 2})
    assert pq.check_supermartingale(kept_positive, 1 / v)
    assert not pq.check_submartingale(kept_positive, 1 / v)
    with pytest.raises(pq.UndecidedError):
        kept.mean(1 / x, 1)
