"""Verdicts on a chain with no last stage."""

import math
from fractions import Fraction as F

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import ARITHMETICS

import pqexact as pq
from pqexact.linear.state_reduction import StateReduction
from pqexact.strategies import markov_chains

WALLS = {0, 10}
PASSES = dict(zip(ARITHMETICS, ["proved", "bounded", "numerical", "proved"], strict=True))


def walk(p=F(1, 2), arithmetic=None, start=3):
    return pq.MarkovChain(lambda x: {x + 1: p, x - 1: 1 - p}, start, arithmetic)


def wald(z, p):
    return lambda T, x: z**x / (p * z + (1 - p) / z) ** T


MARTINGALES = [
    (F(1, 2), None),
    (F(1, 2), lambda T, x: x * x - T),
    (F(1, 2), lambda T, x: x**4 - 6 * T * x * x + 3 * T * T + 2 * T),
    (F(1, 2), wald(F(3), F(1, 2))),
    (F(1, 2), wald(F(-3), F(1, 2))),
    (F(1, 3), lambda T, x: 2**x),
    (F(1, 3), lambda T, x: x + T / sympy.S(3)),
    (F(1, 3), wald(F(3, 2), F(1, 3))),  # it grows with T, but slowly enough
]


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(("p", "f"), MARTINGALES)
def test_martingales_up_to_ruin(arithmetic, p, f):
    chain = walk(p, arithmetic)
    assert pq.check_martingale(chain, f, until=WALLS).status == PASSES[arithmetic]
    verdict = pq.check_optional_sampling(chain, WALLS, f)
    assert verdict.status == PASSES[arithmetic] and "no bound" in verdict.claim

    def spoiled(T, x):
        return (f(T, x) if f else x) + (x == 10) * F(1, 10**20)

    assert pq.check_martingale(chain, spoiled, until=WALLS).witness == (6, 9)
    assert pq.check_optional_sampling(chain, WALLS, spoiled).status == "refuted"


def test_the_defect_at_the_stop_is_the_mean_time():
    assert pq.check_optional_sampling(walk(), WALLS, lambda T, x: x * x).value == 21
    assert pq.check_optional_sampling(walk(), WALLS, lambda T, x: T, given=5).value == 25
    assert pq.check_optional_sampling(walk(), WALLS, lambda T, x: T, given=0).status == "proved"


def test_a_last_stage_keeps_the_start_and_explores_no_further():
    far = walk().until(WALLS, given=9)
    assert pq.check_optional_sampling(walk(), {4}, by=3).cut_off == F(3, 8)
    chain = walk()
    near = chain.until(WALLS, given=9)
    assert pq.check_optional_sampling(chain, near, by=1).cut_off == F(1, 2)
    for ask in (
        lambda: pq.check_optional_sampling(chain, far),
        lambda: pq.check_optional_sampling(chain, near, given=5),
        lambda: pq.check_martingale(chain, until=near),
    ):
        with pytest.raises(pq.InputError, match="passage"):
            ask()


def test_a_defect_that_outgrows_the_tolerance_does_not_pass():
    for f, tolerance in (lambda T, x: x + T * T / 1000, 0.1), (lambda T, x: x + 1e-30 * 2**T, None):
        with pytest.raises(pq.UndecidedError, match="every T"):
            pq.check_martingale(walk(), f, until=WALLS, tolerance=tolerance)


def test_floats_and_symbols():
    assert pq.check_martingale(walk(), wald(1.3, 0.5), until=WALLS).status == "numerical"
    assert pq.check_optional_sampling(walk(0.3), WALLS, wald(0.7, 0.3)).status == "numerical"
    assert not pq.check_martingale(walk(), wald(1.3, 0.501), until=WALLS)
    p, a = sympy.symbols("p a", positive=True)
    ruin = pq.check_optional_sampling(walk(p, start=1), {0, 4}, lambda T, x: x - (2 * p - 1) * T)
    assert ruin.status == "proved"
    verdict = pq.check_martingale(
        walk(), lambda T, x: sympy.exp(a * x) / sympy.cosh(a) ** T, until=WALLS
    )
    assert verdict.status == "proved"


def test_the_doubling_strategy_is_a_martingale_that_cannot_be_stopped():
    game = pq.MarkovChain({"plays": {"plays": 0.5, "won": 0.5}, "won": {"won": 1}}, "plays")

    def wealth(T, state):
        return 1 if state == "won" else 1 - 2**T

    assert pq.check_martingale(game, wealth).status == "proved"
    verdict = pq.check_optional_sampling(game, {"won"}, wealth)
    assert (verdict.status, verdict.value) == ("refuted", 1)
    assert pq.check_optional_sampling(game, {"won"}, wealth, by=9).cut_off == F(1, 512)
    petersburg = pq.check_optional_sampling(game, {"won"}, lambda T, state: 2**T)
    assert not petersburg and "no finite mean" in repr(petersburg)
    # The sum of (3/2)**T / 2**T over T >= 1 is 3.
    assert pq.check_optional_sampling(game, {"won"}, lambda T, state: F(3, 2) ** T).value == 2
    # The geometric formula would give the 1 that is claimed, for a sum that diverges.
    assert not pq.check_optional_sampling(game, {"won"}, lambda T, state: 1 + (-4) ** T * T)


@pytest.mark.parametrize("growth", [3, -2, -3])
def test_a_geometric_series_that_diverges_is_not_summed(growth):
    game = pq.MarkovChain({"plays": {"plays": 0.5, "won": 0.5}, "won": {"won": 1}}, "plays")
    # The sum of (growth/2)**T over T >= 1 would be growth / (2 - growth), if it had one.
    formal = F(growth, 2 - growth)
    verdict = pq.check_optional_sampling(
        game, {"won"}, lambda T, state: growth**T if state == "won" else formal
    )
    assert not verdict and "no finite mean" in repr(verdict)


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
def test_a_discounted_mean_needs_no_sure_way(monkeypatch, arithmetic):
    monkeypatch.setattr(StateReduction, "solve", lambda *_: pytest.fail("too slow on a large grid"))
    chain, walls = walk(arithmetic=arithmetic), {0, 20}
    assert pq.check_optional_sampling(chain, walls, wald(F(2), F(1, 2)))
    assert not pq.check_optional_sampling(chain, walls, wald(F(2), F(2, 3)))


def test_a_term_that_is_gone_after_the_start():
    assert pq.check_optional_sampling(walk(), WALLS, lambda T, x: x + 0**T).value == -1
    assert pq.check_optional_sampling(walk(), WALLS, lambda T, x: x + 0**T, given=0)


def test_a_stop_that_may_never_come():
    with pytest.raises(pq.UndecidedError, match="probability 2/5"):
        pq.check_optional_sampling(pq.MarkovChain([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]], 1), {2})


def test_a_defect_counts_only_at_stages_when_the_chain_can_be_there():
    def off_parity(T, x):
        return x + x * x * (1 + (-1) ** (T + x))  # from 3, T + x is odd

    with pytest.raises(pq.UndecidedError, match="every T"):
        pq.check_martingale(walk(), off_parity, until=WALLS)
    flip = pq.MarkovChain(lambda x: {1 - x: 1}, 0)
    assert pq.check_martingale(flip, lambda T, x: T * (T - 1) * (T - 2)).witness == (2, 0)
    assert pq.check_martingale(flip, lambda T, x: sympy.Min(T, 5) - T).witness == (5, 1)


@pytest.mark.parametrize(
    "f",
    [
        lambda T, x: x + (T == 1000),
        lambda T, x: x + (T % 97 == 50),
        lambda T, x: x + {1000: 1}.get(T, 0),
        lambda T, x: x if T < 1000 else 0,
        lambda T, x: x * math.exp(T),
        lambda T, x: x + (sympy.S.Half * T == 500),
        lambda T, x: x + (divmod(+T, 97)[1] == 50),
        lambda T, x: x + (sympy.Mod(T, 2) == 0),
        lambda T, x: x / 3 + (sympy.floor(T / 3) == 2),
        lambda T, x: x * sympy.exp(T) if sympy.Mod(T, 2) else x,
        lambda T, x: x + (sympy.floor(T / 100) == 1),
        lambda T, x: x * sympy.exp(T) if x != 4 else x * math.e**T + (sympy.Mod(T, 7) == 3),
    ],
)
def test_an_observable_that_needs_a_number_for_the_stage(f):
    with pytest.raises(pq.InputError, match=r"T as a symbol.*by="):
        pq.check_martingale(walk(), f, until=WALLS)


def test_a_verdict_says_so_if_a_test_of_the_stage_could_be_hidden():
    def claim(f):
        return pq.check_martingale(walk(), f, until=WALLS).claim

    X, t = sympy.symbols("X t")
    assert "no test of T" in claim(lambda T, x: x + int(sympy.Mod(T, 10**6) == 999))
    assert "assuming" not in claim(lambda T, x: (X**2 - t).subs({X: x, t: T}))
    assert "assuming" not in claim(lambda T, x: (x - 3) * sympy.exp(T))  # T vanishes at x = 3
    assert pq.check_martingale(walk(), lambda T, x: X.subs({X: x, t: T}), until=WALLS)


def test_a_power_that_is_too_high():
    with pytest.raises(pq.LimitError, match="by="):
        pq.check_martingale(walk(), lambda T, x: (T + x) ** 10**6, until=WALLS)


def test_signs():
    sub, sup = pq.check_submartingale, pq.check_supermartingale
    assert sub(walk(), lambda T, x: x * x, until=WALLS).status == "proved"
    assert sup(walk(), lambda T, x: x * x, until=WALLS).witness == (0, 3)
    assert sup(walk(), lambda T, x: x * x - T * (T + 1), until=WALLS).status == "proved"
    assert sub(walk(), lambda T, x: x * x - T * T / 20, until=WALLS).witness[0] == 10
    with pytest.raises(pq.UndecidedError):  # false from T = 500 on
        sub(walk(), lambda T, x: x * x - T * T / 1000, until=WALLS)


def test_rates():
    decay = pq.MarkovChain.from_rates(lambda n: {n - 1: 2 * n}, 3)
    assert pq.check_martingale(decay, lambda T, n: n * sympy.exp(2 * T)).status == "proved"
    assert pq.check_martingale(decay, lambda T, n: n * sympy.exp(T)).value == -3
    assert pq.check_optional_sampling(decay, {0}, lambda T, n: n * sympy.exp(2 * T)).value == -3
    assert pq.check_optional_sampling(decay, {2}, lambda T, n: n * sympy.exp(2 * T))
    poisson = pq.MarkovChain.from_rates(lambda n: {n + 1: 3}, 0)

    def square(T, n):
        return (n - 3 * T) ** 2 - 3 * T

    assert pq.check_martingale(poisson, square, until={5}).status == "proved"
    assert pq.check_optional_sampling(poisson, {5}, square).status == "proved"
    assert pq.check_optional_sampling(poisson, {5}, lambda T, n: T * T).value == F(30, 9)


def test_a_chain_with_no_start_is_checked_from_every_state():
    cycles = pq.CurieWeiss(4, q=1).recycle(3)  # M shrinks by 3/4 in a cycle
    verdict = pq.check_martingale(cycles, lambda T, M: M * F(4, 3) ** T)
    assert verdict.status == "proved" and "every state" in verdict.claim
    assert pq.check_martingale(cycles).witness == (0, -3)


@given(markov_chains(), st.integers(0, 2))
def test_the_mean_at_the_stop_against_a_long_horizon(chain, k):
    target = {max(chain.states)}
    if chain.until(target).probability() == 1:
        verdict = pq.check_optional_sampling(chain, target, lambda T, x: T**k * F(1, 2) ** T * x)
        stopped = chain.horizon(60).stop(lambda T, x: x in target)
        near = stopped.expect(lambda T, x: T**k * F(1, 2) ** T * x)
        assert abs(verdict.value - near) < F(1, 10**12)
