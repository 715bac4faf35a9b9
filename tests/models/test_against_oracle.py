"""All four arithmetics against brute force."""

from fractions import Fraction
from itertools import accumulate
from math import inf
from types import SimpleNamespace

import oracle
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import ARITHMETICS, keeps_promise

import pqexact as pq
from pqexact import strategies

pytestmark = pytest.mark.parametrize("arithmetic", ARITHMETICS)

ratios = st.builds(Fraction, st.integers(1, 12), st.integers(1, 12))


@st.composite
def cases(draw, arithmetic, kicked=True):
    """A model and its twin in the oracle. In symbols, some inputs are symbols with known values."""
    N0, point = draw(st.integers(1, 4 if arithmetic == "symbolic" else 6)), {}

    def dressed(value):
        if arithmetic != "symbolic" or len(point) >= 2:
            return value
        symbol = sympy.Symbol(f"x{len(point)}")
        point[symbol] = sympy.Rational(value)
        return symbol

    if draw(st.booleans()):
        inputs = {"weights": [draw(ratios) for _ in range(N0 + 1)]}
        model = pq.Exchangeable(map(dressed, inputs["weights"]), arithmetic=arithmetic, digits=30)
    else:
        inputs = {"q": draw(ratios)} | ({"r": draw(ratios)} if draw(st.booleans()) else {})
        symbols = {name: dressed(value) for name, value in inputs.items()}
        model = pq.CurieWeiss(N0, **symbols, arithmetic=arithmetic, digits=30)
    fields = st.dictionaries(st.integers(1, N0), st.sampled_from([0, inf]) | ratios, max_size=3)
    fields = draw(fields) if kicked else {}
    kicks = [
        pq.Kick(T0, "inf" if r else "-inf") if r in (0, inf) else pq.Kick(T0, r=dressed(r))
        for T0, r in fields.items()
    ]

    def same(value, truth):
        if isinstance(truth, dict):
            assert list(value) == sorted(truth)
            for key in truth:
                same(value[key], truth[key])
        else:
            keeps_promise(value, truth, arithmetic, 30, point)

    twin = oracle.GibbsWeights(N0, **inputs, kicks=fields)
    return SimpleNamespace(N0=N0, model=model, process=model.quench(*kicks), twin=twin, same=same)


@given(st.data())
def test_equilibrium(arithmetic, data):
    case = data.draw(cases(arithmetic))
    site = data.draw(strategies.sites(case.model))
    case.same(case.model.partition_function(*site), case.twin.Z(*site))
    case.same(case.model.mean_spin(*site), case.twin.mean_spin(*site))
    case.same(case.model.susceptibility(*site), case.twin.susceptibility(*site))
    case.same(case.model.free_law(*site), case.twin.free_law(*site))
    case.same(case.model.partition_function(case.N0, case.N0), case.twin.Z(case.N0, case.N0))


@given(st.data())
@pytest.mark.filterwarnings("ignore:A kick is still to come")
def test_steps_and_paths(arithmetic, data):
    case = data.draw(cases(arithmetic))
    T, M = data.draw(strategies.sites(case.model))
    up, W = case.twin.up(T, M), case.process.transfer_matrix(T)
    case.same(dict(enumerate(case.process.transfer_weights(T, M))), {0: 1 - up, 1: up})
    case.same({0: W[M - 1, M], 1: W[M, M], 2: W[M + 1, M]}, {0: 1 - up, 1: 0, 2: up})
    case.same(case.process.drift(T, M), 2 * up - 1)
    case.same(case.process.forecast(T, M), M + (case.N0 - T) * (2 * up - 1))
    spins = data.draw(strategies.paths(case.N0))[: data.draw(st.integers(0, case.N0))]
    case.same(case.process.path_weight(spins), case.twin.path_weight(spins))


@given(st.data())
def test_laws(arithmetic, data):
    case = data.draw(cases(arithmetic))
    start = data.draw(st.just((0, 0)) | strategies.sites(case.model, free=0))
    T = data.draw(st.just(case.N0) | st.integers(start[0], case.N0))
    law, truth = case.process.law(T, given=start), case.twin.law(T, *start)
    case.same(law, truth)
    moments = [sum(M**n * p for M, p in truth.items()) for n in range(4)]
    case.same({n: law.moment(n) for n in range(4)}, dict(enumerate(moments)))
    case.same(law.variance(), moments[2] - moments[1] ** 2)
    case.same(law.expect(lambda M: Fraction(M, 3) ** 2 + M), moments[2] / 9 + moments[1])


@given(st.data())
def test_stopping(arithmetic, data):
    case = data.draw(cases(arithmetic))
    start = data.draw(st.just((0, 0)) | strategies.sites(case.model, free=0))
    rule, by = (
        data.draw(strategies.stopping_rules(case.N0)),
        data.draw(st.integers(start[0], case.N0)),
    )
    law, truth = case.process.stop(rule, by, start), case.twin.stop(rule, by, *start)
    case.same(law, truth)
    case.same(law.marginal("T").mean(), sum(T * p for (T, _), p in truth.items()))
    case.same(law.expect(lambda T, M: T * M), sum(T * M * p for (T, M), p in truth.items()))


@given(st.data())
def test_defect(arithmetic, data):
    case = data.draw(cases(arithmetic))
    T, M = data.draw(strategies.sites(case.model))
    up = case.twin.up(T, M)

    def f(T, M):
        return Fraction(M**3 + 1, T + 2)

    truth = up * f(T + 1, M + 1) + (1 - up) * f(T + 1, M - 1) - f(T, M)
    case.same(pq.defect(case.process, T, M, f), truth)


@given(st.data())
def test_response_and_malliavin_weights(arithmetic, data):
    case = data.draw(cases(arithmetic, kicked=False))
    T0, twin = data.draw(st.integers(1, case.N0)), case.twin
    T, spins = data.draw(st.integers(T0, case.N0)), data.draw(strategies.paths(case.N0))
    case.same(case.model.malliavin_weight(spins, T0), twin.score(spins, T0))
    scored = [(path, weight * twin.score(path, T0)) for path, weight in twin.paths(T)]
    truth = {M: sum(x for path, x in scored if sum(path) == M) for M in range(-T, T + 1, 2)}
    case.same(case.model.response(T0, T), truth)
    case.same(case.model.response(T0, T).mean(), sum(M * x for M, x in truth.items()))
    case.same(case.model.response(T0, T0 - 1), dict.fromkeys(range(1 - T0, T0, 2), 0))
    peak = case.model.sensitivity(lambda path: max(accumulate(path)), T0, T)
    case.same(peak, sum(max(accumulate(path)) * x for path, x in scored))


@given(st.data())
def test_recycling(arithmetic, data):
    case = data.draw(cases(arithmetic, kicked=False))
    T, M = data.draw(strategies.sites(case.model))
    chain, truth = case.model.recycle(T), dict.fromkeys(range(-T, T + 1, 2), 0)
    for spin in (-1, 1):
        fixed = [1] * ((T + M) // 2) + [-1] * ((T - M) // 2) + [spin]
        for freed in fixed:
            truth[M + spin - freed] += case.twin.path_weight([spin], T, M) / (T + 1)
    case.same(chain.law(1, M), truth)
    case.same({M2: chain.matrix()[M2, M] for M2 in truth}, truth)
    case.same(chain.stationary(), case.twin.law(T))
    case.same(chain.law(3, chain.stationary()), case.twin.law(T))


def test_mean_response_by_both_methods(arithmetic):
    model = pq.CurieWeiss(5, q="4/3", r="6/5", arithmetic=arithmetic)
    for method in ("shortcut", "law"):
        for T0, mean in model.mean_response(r=3, method=method).items():
            law = oracle.GibbsWeights(5, Fraction(4, 3), Fraction(6, 5), kicks={T0: 3}).law(5)
            keeps_promise(mean, sum(M * p for M, p in law.items()), arithmetic)


def test_polya_urn_ends_uniform(arithmetic):
    urn = pq.Process(9, lambda T, M: Fraction(M, T + 2), arithmetic)
    for mass in urn.law().values():
        keeps_promise(mass, Fraction(1, 10), arithmetic)
    keeps_promise(urn.path_weight([1, 1, -1]), Fraction(1, 12), arithmetic)
    keeps_promise(urn.stop(lambda T, M: M == 2)[2, 2], Fraction(1, 3), arithmetic)
    assert urn.law().modes() == list(range(-9, 10, 2))
