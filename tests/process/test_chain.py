"""A user's own chain, against the listing of all its paths and against textbook formulas."""

import pickle
from collections import Counter, defaultdict
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ARITHMETICS, fraction, keeps_promise

import pqexact as pq

STATUS = {"rational": "proved", "symbolic": "proved", "ball": "bounded", "mpmath": "numerical"}
chains = st.sampled_from(ARITHMETICS).flatmap(
    lambda name: pq.strategies.chains(max_size=4, max_states=3, arithmetic=name)
)


def all_paths(chain, T=0, state=0):
    """{the states from stage T on: probability}."""
    paths = {(state,): F(1)}
    for stage in range(T, chain.N0):
        paths = {
            (*path, to): weight * fraction(chance)
            for path, weight in paths.items()
            for to, chance in chain._dynamics.step(stage, path[-1]).items()
        }
    return paths


def image(paths, f):
    law = defaultdict(F)
    for path, weight in paths.items():
        law[f(path)] += weight
    return law


def same(law, truth):
    assert set(law) == set(truth)
    for key, mass in truth.items():
        keeps_promise(law[key], mass, law.arithmetic)


@settings(max_examples=40)
@given(chains, st.data())
def test_laws_and_weights_agree_with_all_paths(chain, data):
    paths, T = all_paths(chain), data.draw(st.integers(0, chain.N0))
    same(chain.law(T), image(paths, lambda path: path[T]))
    same(chain.law(of=lambda x: x > 0), image(paths, lambda path: path[-1] > 0))
    path = data.draw(st.sampled_from(sorted(paths)))
    keeps_promise(chain.path_weight(path), paths[path], chain.arithmetic)
    later = all_paths(chain, T, path[T])
    same(chain.law(given=(T, path[T])), image(later, lambda path: path[-1]))
    mean = sum(weight * (path[-1] + 1) ** 2 for path, weight in later.items())
    expectation = chain.expectation(lambda x: (x + 1) ** 2)
    keeps_promise(expectation(T, path[T]), mean, chain.arithmetic)
    assert pq.check_martingale(chain, expectation).status == STATUS[chain.arithmetic]
    assert pq.check_optional_sampling(chain, lambda T, x: x == 1, expectation)
    assert set(chain.sample(5, seed=T)) <= set(paths)


@settings(max_examples=40)
@given(chains, st.integers(1, 3))
def test_stopping_with_memory_agrees_with_all_paths(chain, visits):
    def end(path):
        hits = [T for T in range(len(path)) if path[: T + 1].count(1) >= visits]
        return (hits[0], path[hits[0]], True) if hits else (chain.N0, path[-1], False)

    rule = pq.StoppingRule(0, lambda n, T, x: n + (x == 1), lambda n, T, x: n >= visits)
    paths, stopped = all_paths(chain), chain.stop(rule)
    same(stopped, image(paths, lambda path: end(path)[:2]))
    missed = sum(weight for path, weight in paths.items() if not end(path)[2])
    keeps_promise(stopped.cut_off, F(missed), chain.arithmetic)


@settings(max_examples=40)
@given(chains)
def test_a_verdict_agrees_with_all_paths(chain):
    step, paths = chain._dynamics.step, all_paths(chain)
    defects = {
        (T, x): sum(fraction(p) * to for to, p in step(T, x).items()) - x
        for path in paths
        for T, x in enumerate(path[:-1])
    }
    verdict = pq.check_martingale(chain)
    assert bool(verdict) == (not any(defects.values()))
    if not verdict:
        assert verdict.witness[0] == min(T for (T, _), value in defects.items() if value)
        keeps_promise(
            pq.defect(chain, *verdict.witness), defects[verdict.witness], chain.arithmetic
        )
    path = max(paths)
    predictable = sum(defects[site] for site in enumerate(path[:-1]))
    assert abs(float(pq.doob(chain, path).predictable[-1]) - predictable) < 1e-12


def test_gamblers_ruin_for_every_p():
    p = sympy.Symbol("p")
    game = pq.Chain(
        9, 2, lambda T, x: {x + 1: p, x - 1: 1 - p} if 0 < x < 5 else {x: 1}, "symbolic"
    )
    assert pq.check_martingale(game, lambda T, x: ((1 - p) / p) ** x).status == "proved"
    assert sympy.expand(pq.check_martingale(game).value - (2 * p - 1)) == 0
    assert sympy.expand(game.stop(lambda T, x: x == 0)[4, 0] - 2 * p * (1 - p) ** 3) == 0


def urn(T, counts):
    return {(*counts[:i], n + 1, *counts[i + 1 :]): F(n, T + 3) for i, n in enumerate(counts)}


def test_an_urn_with_three_colours_is_uniform_and_costs_its_states():
    chain = pq.Chain(40, (1, 1, 1), urn)  # 3**40 paths
    assert set(chain.law().values()) == {F(2, 41 * 42)}
    assert pq.check_martingale(chain, lambda T, x: F(x[0], T + 3)).checked == 40 * 41 * 42 // 6
    assert pq.check_martingale(chain, lambda T, x: F(x[0], T + 2)).witness == (0, (1, 1, 1))
    assert pickle.loads(pickle.dumps(chain)).law(2) == chain.law(2)


def test_samples_follow_the_law():
    paths = pq.Chain(2, (1, 1, 1), urn).sample(6000, seed=1)
    counts = Counter(path[-1] for path in paths)
    assert len(counts) == 6 and all(abs(count - 1000) < 120 for count in counts.values())
    process = pq.Process(200, lambda T, M: 0)
    assert process.sample(1) != process.sample(1)


def test_a_seed_gives_the_paths_that_it_gave_in_the_first_release():
    process = pq.CurieWeiss(6, q="5/4").quench(pq.Kick(2))
    assert process.sample(3, 7) == [(-1, 1, -1, -1, 1, -1), (1, 1, 1, 1, 1, 1), (1, 1, 1, 1, -1, 1)]


def test_a_wide_ball_cannot_be_sampled():
    with pytest.raises(pq.PrecisionError, match="radius of an input"):
        pq.CurieWeiss(4, j0=pq.Ball(1, "0.01")).quench().sample(1000, 0)


def test_a_process_is_a_chain():
    process = pq.CurieWeiss(5, q="3/2", r=2).quench(pq.Kick(3, r=3))
    chain = pq.Chain(
        5, 0, lambda T, M: dict(zip((M - 1, M + 1), process.transfer_weights(T, M), strict=True))
    )
    assert isinstance(process, pq.Chain) and dict(chain.law()) == dict(process.law())
    assert process.expectation(abs, 4)(1, 1) == chain.law(4, given=(1, 1)).expect(abs)
    paths = all_paths(chain)
    means = [sum(w * path[T] for path, w in paths.items()) for T in (2, 4)]
    product = sum(w * path[2] * path[4] for path, w in paths.items())
    assert process.covariance(4, 2) == product - means[0] * means[1]


def test_a_check_of_an_expectation_ends_at_its_stage():
    chain = pq.Chain(6, (1, 1, 1), urn)
    assert pq.check_martingale(chain, chain.expectation(max, T=2)).checked == 4
    other = pq.Chain(6, (1, 1, 1), lambda T, x: {(x[0] + 1, *x[1:]): 1})
    assert not pq.check_martingale(other, chain.expectation(max, T=2))


def test_a_table_leaves_out_only_what_cannot_be_reached():
    without_replacement = pq.Process(7, lambda T, M: F(-1 - M, 7 - T))
    table = without_replacement.table()
    assert table[6, 0] == -1 and (6, 6) not in table and (7, -1) not in table
    assert len(without_replacement.table(lambda T, M: M)) == 36
    with pytest.raises(ZeroDivisionError):
        without_replacement.table(lambda T, M: F(1, M - 1))


def test_a_rule_need_have_no_answer_at_the_last_stage():
    process = pq.CurieWeiss(3, q=2).quench()
    assert process.stop(lambda T, M: process.drift(T, M) > 2).cut_off == 1
    assert process.stop(lambda T, M: T == 3).cut_off == 0


@pytest.mark.parametrize("kind", [float, np.float32])
def test_rounded_probabilities(kind):
    def step(T, x):  # in floats, these do not sum to 1
        return {x - 1: kind(2 / 3), x + 2: 1 - kind(1 / 3) - kind(1 / 3), x: kind(1 - 0.9 - 0.1)}

    chain = pq.Chain(8, 0, step, "ball")
    assert pq.check_martingale(chain).status == "numerical"
    assert "rounded input" in repr(pq.check_martingale(chain, lambda T, x: x * x))
    assert chain.law().total().contains(1)
    with pytest.raises(pq.InputError, match=r"step\(0, 0\).*Fraction"):
        pq.Chain(8, 0, step, "rational").law()


def test_rounded_probabilities_are_divided_by_their_sum():
    for chance in (1 / 3, 1 / 3 + 2e-13):  # the second misses by more than a float's own radius
        chain = pq.Chain(1, 0, lambda T, x, p=chance: dict.fromkeys("abc", p), "ball")
        assert chain.path_weight([0, "a"]).contains(F(1, 3))
        assert chain.law()["a"].contains(F(1, 3))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: {0: F(1, 2)}, "sum to"),
        (lambda: {0: 1 + F(1, 10**30)}, "sum to"),
        (lambda: {0: 2, 1: -1}, "negative probability"),
        (lambda: {[0]: 1}, "not hashable"),
        (lambda: [([0], 1)], "not hashable"),
        (lambda: {0: None}, "not a real number"),
        (dict, "returned {}"),
        (lambda: None, "returned None"),
    ],
)
def test_a_bad_step_names_its_stage_and_state(arithmetic, answer, message):
    chain = pq.Chain(3, "a", lambda T, x: answer() if T else {"b": 1}, arithmetic)
    for call in (chain.law, lambda: chain.sample(1), lambda: chain.expectation(len)(0, "a")):
        with pytest.raises(pq.InputError, match=rf"step\(1, 'b'\).*{message}"):
            call()


@pytest.mark.parametrize(
    "call",
    [
        pq.Chain.law,
        lambda chain: chain.stop(lambda T, x: False),
        lambda chain: chain.expectation(len)(0, ()),
        lambda chain: pq.check_martingale(chain, lambda T, x: 0),
    ],
)
def test_a_state_space_that_explodes(call):
    chain = pq.Chain(60, (), lambda T, x: {(*x, 0): "1/2", (*x, 1): "1/2"})
    with pq.set_limits(states=100), pytest.raises(pq.LimitError, match=r"Stage 7.* from \(1, 1, 0"):
        call(chain)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda chain: pq.Chain(2, [0], urn), "not hashable"),
        (lambda chain: pq.Chain(2, 0, lambda x: {}), r"\(T, state\)"),
        (lambda chain: chain.path_weight([(2, 1, 1)]), "does not begin with the start"),
        (lambda chain: chain.path_weight([(1, 1, 1)] * 4), "past stage"),
        (lambda chain: chain.law(given=(1, [2, 1, 1])), "not hashable"),
        (lambda chain: chain.stop(lambda T, x: np.array(x) > 1), "True or False"),
        (lambda chain: pq.check_martingale(chain), "cannot be the observable"),
        (lambda chain: pq.defect(chain, 2, (3, 1, 1), max), "last stage"),
        (lambda chain: chain.expectation(max, 1)(2, (3, 1, 1)), "after T=1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call(pq.Chain(2, (1, 1, 1), urn))


@given(pq.strategies.models(curie_weiss=True), pq.strategies.models(field=False), st.data())
def test_the_strategies_can_be_narrowed(magnet, symmetric, data):
    assert isinstance(magnet, pq.CurieWeiss) and symmetric.quench().law().mean() == 0
    kick = data.draw(pq.strategies.kicks(magnet, finite=True))
    assert all(magnet.quench(kick).law().values())


def test_an_observable_of_the_lattice_refuses_other_states():
    lazy = pq.Chain(3, 0, lambda T, x: {x - 1: "1/3", x: "1/3", x + 1: "1/3"})
    model = pq.CurieWeiss(4, q=2)
    process = model.quench()
    for f in (model.mean_spin, process.drift, process.forecast, process.expectation(abs)):
        with pytest.raises(pq.InputError, match="M=0 cannot occur at stage T=1"):
            pq.check_martingale(lazy, f)


def test_a_probability_that_is_negative_for_every_value_of_its_symbols():
    p, x = sympy.Symbol("p", positive=True), sympy.Symbol("x", real=True)
    with pytest.raises(pq.InputError, match=r"step\(0, 0\) gives 1 the negative probability -p"):
        pq.Chain(1, 0, lambda T, s: {0: 1 + p, 1: -p}, "symbolic").law()
    with pytest.raises(pq.InputError, match="outside"):
        pq.check_martingale(pq.Process(3, lambda T, M: 2 + x**2, "symbolic"))
    assert pq.Chain(1, 0, lambda T, s: {0: 1 + x, 1: -x}, "symbolic").law()[1] == -x
