"""A wide interval, given anywhere, is enclosed from end to end, or else refused."""

from contextlib import suppress
from fractions import Fraction as F

import flint
import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import pqexact as pq
from pqexact import symbolic
from pqexact.symbolic import critical

s = sympy.Symbol("s")
PATH, FEW = [(0, 1), (1, 2)], {"digits": 1}
magnet, line = pq.CurieWeiss(4, j0=1, **FEW), pq.Ising(PATH, J=1, **FEW)
law, fair = magnet.quench().law(), pq.Process(3, lambda T, M: 0, "ball", 1)


def coin(p):
    return lambda *site: {site[-1] + 1: p, site[-1]: 1 - p}


def defect(verdict):
    return verdict.value if verdict.status == "refuted" else pq.Ball(0, verdict.bound)


# Each gives a number, from one that lies between 1/4 and 3/4.
USES = {
    "j0": lambda x: pq.CurieWeiss(4, x, **FEW).mean_spin(1, 1),
    "q": lambda x: pq.CurieWeiss(4, q=x, **FEW).quench().law()[0],
    "h": lambda x: pq.CurieWeiss(4, 1, h=x, **FEW).mean_energy(),
    "r": lambda x: pq.CurieWeiss(4, q=2, r=x, **FEW).partition_function(),
    "mean field": lambda x: pq.CurieWeiss(4, x, **FEW).mean_field().drift(1, 1),
    "recycling": lambda x: pq.CurieWeiss(4, x, **FEW).recycle(2).relaxation_time(),
    "weights": lambda x: pq.Exchangeable([1, x, 3], **FEW).mean_spin(0, 0),
    "kick h": lambda x: magnet.quench(pq.Kick(2, x)).law().mean(),
    "kick r": lambda x: magnet.quench(pq.Kick(2, r=x)).law().mean(),
    "mean response": lambda x: magnet.mean_response(x)[2],
    "sensitivity": lambda x: magnet.sensitivity(lambda spins: x * spins[0], 1),
    "J": lambda x: pq.Ising(PATH, x, **FEW).correlation(0, 2),
    "J of an edge": lambda x: pq.Ising(PATH, {(0, 1): x, (1, 2): 1}, **FEW).heat_capacity(),
    "graph q": lambda x: pq.Ising(PATH, q=x, **FEW).log_partition_function(),
    "graph h": lambda x: pq.Ising(PATH, 1, h={0: x}, **FEW).mean_spin(2),
    "graph r": lambda x: pq.Ising(PATH, 1, r=x, **FEW).susceptibility(),
    "edge weight": lambda x: pq.Ising({(0, 1): x}, 1, **FEW).partition_function(),
    "graph response": lambda x: line.mean_response(x)[1],
    "drift": lambda x: pq.Process(2, lambda T, M: x, "ball", 1).law()[2],
    "drift in mpmath": lambda x: pq.check_martingale(pq.Process(2, lambda T, M: x * T)).value,
    "step": lambda x: pq.Chain(2, 0, coin(x), **FEW).law()[2],
    "start": lambda x: pq.Chain(1, {0: x, 5: 1 - x}, coin(F(1, 2)), **FEW).law()[1],
    "markov step": lambda x: pq.MarkovChain(coin(x), 0, **FEW).until({2}).mean_time(),
    "matrix": lambda x: pq.MarkovChain([[1 - x, x], [1, 0]], **FEW).stationary()[0],
    "rates": lambda x: pq.MarkovChain.from_rates(lambda n: {1 - n: x}, 0, **FEW).law(1)[0],
    "time": lambda x: pq.MarkovChain.from_rates([[-1, 1], [1, -1]], 0, **FEW).law(x)[0],
    "reward": lambda x: pq.MarkovChain(coin(F(1, 2)), 0, **FEW).until({2}).reward(lambda n: x),
    "markov check": lambda x: defect(
        pq.check_martingale(pq.MarkovChain(coin(F(1, 2)), 0), lambda T, n: x * n, until={2})
    ),
    "observable": lambda x: pq.defect(fair, 1, 1, lambda T, M: x * T),
    "check": lambda x: defect(pq.check_martingale(fair, lambda T, M: x * T)),
    "sampling": lambda x: defect(
        pq.check_optional_sampling(fair, lambda T, M: M == 1, lambda T, M: x * T)
    ),
    "increments": lambda x: defect(
        pq.check_hidden_martingale(2, lambda h: {1: x, 0: 1 - x} if h else {0: 1}).martingale
    ),
    "doob": lambda x: pq.doob(fair, [1, 1], lambda T, M: x * T).predictable[2],
    "expectation": lambda x: fair.expectation(lambda M: x)(0, 0),
    "table": lambda x: fair.table(lambda T, M: x)[1, 1],
    "covariance": lambda x: fair.covariance(1, 1, of=lambda M: x if M > 0 else 0),
    "expect": lambda x: law.expect(lambda M: x),
    "factor": lambda x: (law * x)[0],
    "divisor": lambda x: (law / x)[0],
    "masses": lambda x: pq.Measure({0: x, 1: 2}, **FEW).total(),
    "subs": lambda x: pq.CurieWeiss(2, q=s).quench().law().subs({s: x}, **FEW)[0],
    "ball": lambda x: pq.Ball(x) + pq.Ball(3) * x,
    "radius": lambda x: pq.Ball(0, x),
    "prediction": lambda x: pq.predict_final(magnet.quench(), 2)(x),
    "critical moments": lambda x: critical.moments(x, 1, 1, 1)[0],
    "defect bound": lambda x: pq.Ball(0, symbolic.defect_bound(x)),
    "identity": lambda x: symbolic.prove_identity(x, 0).value,
    "accumulated": lambda x: symbolic.accumulated_defect(x),
    "walk": lambda x: symbolic.Walk(s, {s + 1: x, s: 1 - x}).mean(s, 0),
    "wall": lambda x: symbolic.Walk(s, {s + 1: 1}).exit(0, x, 0).mean_time(),
}


def interval(kind, low, high):
    if kind == "iv":
        return mpmath.iv.mpf([float(low), float(high)])
    ball = flint.arb(float(low)).union(float(high))
    return ball if kind == "arb" else pq.Ball((low + high) / 2, (high - low) / 2)


@pytest.mark.parametrize("use", USES)
@settings(max_examples=3)
@given(st.integers(17, 46), st.sampled_from([8, 14]))
def test_both_ends_are_enclosed(use, sixty_fourths, bits):
    ends = F(sixty_fourths, 64), F(sixty_fourths, 64) + F(1, 2**bits)
    for kind in ("arb", "iv", "Ball"):
        try:
            found = USES[use](interval(kind, *ends))
        except (pq.InputError, pq.PrecisionError):
            assert use in MAY_REFUSE or bits == 8
            continue
        for end in ends:
            assert found.overlaps(USES[use](end)) and found.rad > 0, kind


MAY_REFUSE = {"identity", "accumulated", "walk", "wall"}


def test_an_arb_keeps_its_radius():
    J = (1 + flint.arb(2).sqrt()).log() / 2
    with pytest.raises(pq.PrecisionError):
        pq.Ising([(0, 1)], J=J).correlation(0, 1)
    assert pq.Ising([(0, 1)], J=J, digits=12).correlation(0, 1).contains(sympy.sqrt(2) - 1)
    chain = pq.Ising([(0, 1)], q=flint.arb(1, 0.5)).quench()
    with suppress(pq.PrecisionError):
        assert pq.check_martingale(chain, lambda T, state: state.M).status != "proved"
