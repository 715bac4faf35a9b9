"""Sub- and supermartingales, stopped processes, and where optional sampling was cut off."""

from fractions import Fraction as F

import pytest
import sympy
from support import ARITHMETICS

import pqexact as pq

sub, sup = pq.check_submartingale, pq.check_supermartingale


def walk(N0, p=F(1, 2), arithmetic=None, start=0):
    return pq.Chain(N0, start, lambda T, x: {x + 1: p, x - 1: 1 - p}, arithmetic)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_square_of_the_magnetization(arithmetic):
    process = pq.CurieWeiss(6, q="5/4", arithmetic=arithmetic).quench()
    passes = "numerical" if arithmetic == "mpmath" else "proved"
    assert sub(process, lambda T, M: M * M).status == passes
    assert sup(process, lambda T, M: -abs(M)).status == passes
    verdict = sup(process, lambda T, M: M * M)
    assert (verdict.status, verdict.witness, verdict.sign) == ("refuted", (0, 0), -1)
    assert not sub(process, lambda T, M: M * M - F(10**30 + 1, 10**30) * T)


def test_a_sign_in_floats():
    assert sub(walk(30), lambda T, x: abs(x) / 3).status == "numerical"  # most defects are zero
    assert not sub(walk(30), lambda T, x: abs(x) / 3 - 1e-6 * T)


def test_a_sign_that_is_left_open():
    p, a = sympy.symbols("p a", positive=True)
    with pytest.raises(pq.UndecidedError, match="sign"):
        sub(walk(3, p))
    assert sub(walk(3, (1 + a) / (2 + a))).status == "proved"
    assert sup(walk(3, p), lambda T, x: x - T).status == "proved"  # since 1 - p is a probability
    assert not sup(walk(3, (1 + a) / (2 + a)))
    with pytest.raises(pq.UndecidedError):
        sub(walk(3, pq.Ball("1/2", "1/100")))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_process_that_is_stopped(arithmetic):
    def reflected(T, x):
        return {x + 1: F(1, 2), x - 1: F(1, 2)} if x else {1: 1}

    chain = pq.Chain(9, {2: F(1, 3), 3: F(2, 3)}, reflected, arithmetic)
    assert pq.check_martingale(chain).witness == (2, 0)
    assert pq.check_martingale(chain, until=lambda T, x: x == 0)
    assert pq.check_martingale(chain, until=lambda T, x: x == 0 and T < 3).witness == (3, 0)
    fell = pq.StoppingRule(9, lambda low, T, x: min(low, x), lambda low, T, x: low == 0)
    assert sup(chain, until=fell) and not sup(chain)


def test_optional_sampling_names_its_last_stage():
    verdict = pq.check_optional_sampling(walk(10), lambda T, x: x == 1)
    assert verdict.cut_off == F(63, 256) and "stage 10" in verdict.claim
    verdict = pq.check_optional_sampling(walk(10), lambda T, x: T == 4)
    assert verdict.cut_off == 0 and "stage" not in verdict.claim


def test_a_stop_at_the_last_stage_is_not_cut_off():
    # Of the eight paths, four reach 1 at stage 1, and down-up-up reaches it at stage 3.
    assert pq.check_optional_sampling(walk(3), lambda T, x: x == 1).cut_off == F(3, 8)
    assert pq.check_optional_sampling(walk(3), lambda T, x: T == 3).cut_off == 0


def test_states_with_symbols_are_no_plain_proof():
    k = sympy.Symbol("k")

    def step(T, x):
        return {x: 1} if x in (0, 10) else {x + 1: F(1, 2), x - 1: F(1, 2)}

    assert "assuming" in pq.check_martingale(pq.Chain(5, k, step), lambda T, x: x * x - T).claim
    assert not pq.check_martingale(pq.Chain(5, 3, step), lambda T, x: x * x - T)
