"""Identities that every model obeys, searched with the public strategies."""

from collections import Counter
from functools import partial, reduce
from operator import matmul
from random import Random

import pytest
import sympy
from gmpy2 import mpq
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from support import keeps_promise

import pqexact as pq
from pqexact.strategies import kicks, models, paths, sites, stopping_rules

ratios = st.builds(mpq, st.integers(1, 50), st.integers(1, 50))


@given(models(max_size=12), st.data())
def test_mass_is_one(model, data):
    process = model.quench(data.draw(kicks(model)))
    assert process.law().total() == process.stop(data.draw(stopping_rules(model.N0))).total() == 1


@given(st.integers(1, 12), ratios, ratios, ratios, st.data())
def test_flipping_the_fields_mirrors_the_law(N0, q, r, kick, data):
    T0 = data.draw(st.integers(1, N0))
    law = pq.CurieWeiss(N0, q=q, r=r).quench(pq.Kick(T0, r=kick)).law()
    mirror = pq.CurieWeiss(N0, q=q, r=1 / r).quench(pq.Kick(T0, r=1 / kick)).law()
    assert all(law[M] == mirror[-M] for M in law)


@given(models(), st.data())
def test_the_matrix_product_is_the_one_move_crossing(model, data):
    process, (T, M) = model.quench(data.draw(kicks(model))), data.draw(sites(model))
    factors = [process.transfer_matrix(stage) for stage in reversed(range(T, model.N0))]
    W, law = reduce(matmul, factors), process.law(given=(T, M))
    assert {M2: W[M2, M] for M2 in W.rows} == law
    assert W @ process.law(T) == process.law()
    assert W.to_sympy() == reduce(matmul, (factor.to_sympy() for factor in factors))


def test_one_kicked_matrix_among_plain_ones_gives_the_kicked_law():
    model = pq.CurieWeiss(2, q=2)
    W = model.quench().transfer_matrix(1) @ model.quench(pq.Kick(1)).transfer_matrix(0)
    assert W.to_dict() == {(0, 0): mpq(1, 5), (2, 0): mpq(4, 5)}


@given(models(), st.data())
def test_the_order_of_steps_is_immaterial(model, data):
    process, spins = model.quench(), data.draw(paths(model.N0))
    shuffled, weight = data.draw(st.permutations(spins)), 1
    for T, spin in enumerate(shuffled):
        weight *= process.transfer_weights(T, sum(shuffled[:T]))[spin > 0]
    assert process.path_weight(spins) == weight


@given(models(), st.data())
def test_optional_sampling(model, data):
    process, rule, start = (
        model.quench(),
        data.draw(stopping_rules(model.N0)),
        data.draw(sites(model)),
    )
    assert process.stop(rule, given=start).expect(process.forecast) == process.forecast(*start)
    for f in (None, model.mean_spin, process.forecast, lambda T, M: model.mean_spin(T, M)):
        assert pq.check_optional_sampling(process, rule, f, start).status == "proved"


@given(models(max_size=5), st.data())
def test_the_response_is_the_symbolic_derivative(model, data):
    T0, h = data.draw(st.integers(1, model.N0)), sympy.Symbol("h")
    law = model.quench(pq.Kick(T0, h)).law()
    assert {M: law[M].diff(h).subs(h, 0) for M in law} == model.response(T0)


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@given(N0=st.integers(1, 48), q=ratios, r=ratios, digits=st.integers(1, 60), data=st.data())
def test_rounded_values_keep_their_promise(arithmetic, N0, q, r, digits, data):
    exact = pq.CurieWeiss(N0, q=q, r=r)
    rounded = pq.CurieWeiss(N0, q=q, r=r, arithmetic=arithmetic, digits=digits)
    kick = pq.Kick(data.draw(st.integers(1, min(N0, 6))), r=data.draw(ratios))
    truth = exact.quench(kick).law()
    for M, mass in rounded.quench(kick).law().items():
        keeps_promise(mass, truth[M], arithmetic, digits)


@given(st.integers(1, 7), ratios, st.data())
def test_symbols_evaluate_to_the_rationals(N0, q, data):
    j0, exact = sympy.Symbol("j0"), pq.CurieWeiss(N0, q=q)
    kick = data.draw(kicks(exact))
    law = pq.CurieWeiss(N0, j0).quench(kick).law()
    assert {M: law[M].subs(j0, N0 * sympy.log(q)) for M in law} == exact.quench(kick).law()


@given(models(), st.data())
def test_modes_are_the_local_maxima(model, data):
    law = model.quench(data.draw(kicks(model))).law()

    def is_mode(M):
        sides = ([law[K] for K in law if (K - M) * side > 0][::side] for side in (-1, 1))
        return all(next((p for p in side if p != law[M]), -1) < law[M] for side in sides)

    assert law.modes() == list(filter(is_mode, law))


def test_a_false_conjecture_shrinks_to_a_small_model():
    smallest = partial(find, settings=settings(phases=list(Phase), max_examples=500))
    model = smallest(
        models(), lambda model: not pq.check_martingale(model.quench(), lambda T, M: M)
    )
    assert model.N0 == 2
    assert repr(smallest(stopping_rules(5), lambda rule: True)) == "lambda T, M: T >= 0"
    assert smallest(sites(model), lambda site: site[1] < 0) == (1, -1)


def test_samples_follow_the_law_and_the_seed():
    process = pq.CurieWeiss(4, q="3/2", r="5/4").quench(pq.Kick(2, r="1/2"))
    drawn = process.sample(8000, seed=1)
    for path, count in Counter(drawn).items():
        expected = 8000 * float(process.path_weight(path))
        assert abs(count - expected) < 4.5 * expected**0.5
    in_balls = pq.CurieWeiss(4, q="3/2", r="5/4", arithmetic="ball").quench(pq.Kick(2, r="1/2"))
    assert in_balls.sample(50, seed=2) == process.sample(50, seed=2) != process.sample(50, seed=3)


@pytest.mark.parametrize("arithmetic", ["rational", "ball", "mpmath"])
@pytest.mark.parametrize("offset", [-1, 1])
def test_a_draw_is_settled_by_bits_beyond_any_float(monkeypatch, arithmetic, offset):
    words = [2**64 // 3] * 5 + [2**64 // 3 + offset]  # within 2**-320 of 1/3

    class Rigged(Random):
        def getrandbits(self, bits):
            return words.pop(0)

    process = pq.Process(1, lambda T, M: mpq(-1, 3), arithmetic, digits=5)
    monkeypatch.setattr("pqexact.process.sampling.Random", Rigged)
    assert process.sample(1) == [(-offset,)]
    assert not words
