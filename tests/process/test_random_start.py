"""A chain whose first state is drawn from a law."""

import pickle
from collections import Counter
from fractions import Fraction as F

import pytest
import sympy

import pqexact as pq

START = {0: F(1, 4), 2: F(3, 4), 9: 0}


def step(T, x):
    return {x + 1: F(1, 3), x - 1: F(2, 3)}


def agrees(value, expected):
    return abs(pq.Ball(value) - expected) < F(1, 10**45)


@pytest.mark.parametrize("arithmetic", [None, "rational", "ball", "mpmath", "symbolic"])
@pytest.mark.parametrize("start", [START, pq.Law(START)], ids=["dict", "law"])
def test_a_random_start_mixes_the_chains_from_each_state(start, arithmetic):
    chain = pickle.loads(pickle.dumps(pq.Chain(2, start, step, arithmetic)))
    law, expected = chain.law(), {-2: F(1, 9), 0: F(4, 9), 2: F(13, 36), 4: F(1, 12)}
    assert list(law) == list(expected) and all(agrees(law[x], p) for x, p in expected.items())
    assert agrees(chain.path_weight([2, 3]), F(1, 4)) and chain.path_weight([9, 10]) == 0
    assert agrees(chain.stop(lambda T, x: x == 2).cut_off, F(2, 9))
    fall = pq.StoppingRule(None, lambda top, T, x: x if T == 0 else top, lambda top, T, x: x < top)
    assert agrees(chain.stop(fall)[1, 1], F(1, 2))
    assert pq.check_martingale(chain, lambda T, x: 3 * x + T)
    assert pq.check_optional_sampling(chain, fall, lambda T, x: 3 * x + T)
    assert pq.check_martingale(chain, lambda T, x: 3 * x + T + (x == 3)).witness == (0, 2)


def test_paths_begin_where_the_start_says():
    firsts = Counter(path[0] for path in pq.Chain(1, START, step).sample(2000, seed=1))
    assert set(firsts) == {0, 2} and abs(firsts[0] - 500) < 80


def test_a_start_brings_its_arithmetic():
    p, rounded = sympy.Symbol("p"), pq.CurieWeiss(2, j0=1).quench().law()
    assert sympy.expand(pq.Chain(1, {0: p, 3: 1 - p}, step).law().mean() + 3 * p) == F(8, 3)
    assert pq.Chain(1, rounded, step).law().arithmetic == "ball"
    with pytest.raises(pq.InputError, match="Leave out arithmetic="):
        pq.Chain(1, rounded, step, "rational")


@pytest.mark.parametrize("start", [{}, {0: F(1, 2)}, {0: 2, 1: -1}, pq.Measure({0: 2})])
def test_a_start_that_is_no_law_is_refused(start):
    with pytest.raises(pq.InputError):
        pq.Chain(1, start, step)


def test_the_probabilities_of_a_start_are_parameters():
    assert pq.Chain(1, {0: 0.1, "2": 0.9}, lambda T, x: {x: 1}).law()["2"] == F(9, 10)
