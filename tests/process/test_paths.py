"""Questions about whole paths, against the listing of all paths."""

import math
import pickle
from collections import Counter, defaultdict
from fractions import Fraction as F
from itertools import accumulate, product

import mpmath
import numpy as np
import pytest
import sympy
from support import ARITHMETICS, close, keeps_promise

import pqexact as pq
from pqexact.process import sampling


def step(T, x):
    return {x + 2: F(1, T + 3), x: F(1, 3), -x - 1: 1 - F(1, T + 3) - F(1, 3)}


START = {0: F(1, 4), 1: F(3, 4)}


def chain_paths(start=START, first=0):
    paths = {(x,): p for x, p in start.items()}
    for T in range(first, 3):
        paths = {
            (*path, to): p * chance
            for path, p in paths.items()
            for to, chance in step(T, path[-1]).items()
        }
    return paths


def magnet_paths():
    """Three spins with the weights 2**(M**2 / 2), the second in the field r = 3."""
    weights = {s: F(16 if abs(sum(s)) == 3 else 1) for s in product((-1, 1), repeat=3)}

    def chance(spins):
        field = F(3 if len(spins) == 2 else 1)  # it acts on all the spins that are still free

        def total(first):
            kept = (s for s in weights if s[: len(first)] == first)
            return sum(weights[s] * field ** sum(s[1:]) for s in kept)

        return total(spins) / (total((*spins[:-1], 1)) + total((*spins[:-1], -1)))

    return {
        tuple(accumulate(s, initial=0)): math.prod(chance(s[:n]) for n in (1, 2, 3))
        for s in weights
    }


@pytest.fixture(params=product(["chain", "magnet"], ARITHMETICS), ids=str)
def case(request):
    kind, arithmetic = request.param
    if kind == "chain":
        return pq.Chain(3, START, step, arithmetic), chain_paths()
    return pq.CurieWeiss(3, q=2, arithmetic=arithmetic).quench(pq.Kick(2, r=3)), magnet_paths()


def image(paths, f):
    law = defaultdict(F)
    for path, weight in paths.items():
        law[f(path)] += weight
    return law


def mean(paths, f):
    return sum(weight * f(path) for path, weight in paths.items())


def same(found, truth):
    assert set(found) == set(truth)
    for key, value in truth.items():
        keeps_promise(found[key], F(value), found.arithmetic)


def test_tracking(case):
    chain, paths = case
    tracked = chain.track(5, lambda memory, T, x, y: max(memory - 1, T * x + y))

    def end(path):
        memory = 5
        for T in range(3):
            memory = max(memory - 1, T * path[T] + path[T + 1])
        return path[-1], memory

    same(pickle.loads(pickle.dumps(tracked)).law(), image(paths, end))
    twice = tracked.track(0, lambda visits, T, pair, later: visits + (later[0] > 0))
    same(twice.law().marginal(1), image(paths, lambda path: sum(x > 0 for x in path[1:])))
    assert pq.check_martingale(tracked, tracked.expectation(lambda pair: pair[1]))


def test_two_stages(case):
    chain, paths = case
    for T1, T2 in [(1, 3), (3, 0), (2, 2)]:
        same(chain.joint_law(T1, T2), image(paths, lambda x: (x[T1], x[T2])))  # noqa: B023
    same(chain.joint_law(2, 3, of=abs), image(paths, lambda x: (abs(x[2]), abs(x[3]))))
    for of, f in [(None, int), (lambda x: x**3, lambda x: x**3)]:
        first, second = (mean(paths, lambda x: f(x[T])) for T in (1, 3))  # noqa: B023
        truth = mean(paths, lambda x: f(x[1]) * f(x[3])) - first * second  # noqa: B023
        keeps_promise(chain.covariance(3, 1, of=of), truth, chain.arithmetic)


def test_tables(case):
    chain, paths = case
    for of in (None, abs):
        laws = [image(paths, lambda x: (T, (of or int)(x[T]))) for T in range(4)]  # noqa: B023
        same(chain.law_table(of=of), {site: p for law in laws for site, p in law.items()})
    sites = {site for path in paths for site in enumerate(path)}
    same(chain.table(lambda T, x: F(x, T + 1)), {(T, x): F(x, T + 1) for T, x in sites})


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_transfer_matrices_of_a_chain(arithmetic):
    chain, paths = pq.Chain(3, START, step, arithmetic), chain_paths()
    W = pickle.loads(pickle.dumps(chain.transfer_matrix(2) @ chain.transfer_matrix(1)))
    assert (W.columns, W.rows) == tuple(sorted({path[T] for path in paths}) for T in (1, 3))
    for (i, j), value in np.ndenumerate(W.to_numpy(object)):
        later = image(chain_paths({W.columns[j]: 1}, 1), lambda path: path[-1])
        keeps_promise(value, later[W.rows[i]], arithmetic)
    same(W @ chain.law(1), image(paths, lambda path: path[3]))


def test_a_matrix_over_words():
    weather = pq.Chain(3, "sun", lambda T, x: {"rain": "1/4", "sun": "3/4"})
    W = weather.transfer_matrix(0)
    assert W.to_dict() == {("rain", "sun"): F(1, 4), ("sun", "sun"): F(3, 4)}
    assert W["sun", "rain"] == 0 and W.to_numpy(full=True).tolist() == [[0, 0.25], [0, 0.75]]
    assert "rain sun 1/4" in " ".join(repr(W).split()) and "rain" in W._repr_html_()


def test_a_given_site():
    chain, paths = pq.Chain(3, START, step), chain_paths({5: 1}, 1)
    same(chain.joint_law(2, 3, given=(1, 5)), image(paths, lambda path: path[1:]))
    assert chain.law_table(given=(1, 5))[2, 7] == F(1, 4)
    assert chain.covariance(3, 3, given=(1, 5)) == chain.law(given=(1, 5)).variance()
    assert chain.track(0, lambda n, T, x, y: n + 1).law(given=(2, (5, 9)))[7, 10] == F(1, 5)
    assert dict(chain.track("m", lambda m, T, x, y: m).start) == {
        (x, "m"): p for x, p in START.items()
    }


def test_on_a_graph_the_results_are_about_M():
    graph = pq.Ising([(0, 1), (1, 2), (0, 2)], q=2).quench(pq.Kick(2, r=3))
    paths = magnet_paths()
    same(graph.joint_law(1, 3), image(paths, lambda path: path[1::2]))
    assert graph.law_table()[2, 2] == image(paths, lambda path: path[2])[2]
    assert graph.covariance(3, 3) == graph.law().variance()
    assert graph.table()[1, graph.state([1])] == graph.drift(1, graph.state([1]))
    assert sum(graph.transfer_matrix(1).to_dict().values()) == 2


def test_a_table_that_ends_early_says_so():
    with pytest.warns(UserWarning, match="ends early.*IndexError"):
        assert max(pq.Chain(3, 0, step).table(lambda T, x: [1, 2, 3][T]))[0] == 2


def test_a_rounded_step_marks_every_entry_of_a_column():
    W = pq.Chain(1, 0, lambda T, x: {0: 1 / 3, 1: 2 / 3}).transfer_matrix(0)
    assert W[0, 0].rounding and W[1, 0].rounding


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.track([], lambda m, T, x, y: m), "not hashable"),
        (lambda c: c.track(0, lambda m, T, x: m), "memory, T, state, next_state"),
        (lambda c: c.track(0, lambda m, T, x, y: [m]).law(), "not hashable"),
        (lambda c: c.track(0, lambda m, T, x, y: pq.Ball(2).log()).law(), "not hashable"),
        (lambda c: c.track(0, max).law(given=(1, 0)), r"\(state, memory\)"),
        (lambda c: c.track(0, max).covariance(1, 2), "of="),
        (lambda c: c.track(0, max).law(of=lambda T, state: state == (0, 0)), "and no stage"),
        (lambda c: c.covariance(1, 2, of=lambda T, x: x), r"function of \(state\)"),
        (lambda c: c.joint_law(0, 2, given=(1, 0)), "T1=0 is outside"),
        (lambda c: c.transfer_matrix(3), "outside"),
        (lambda c: c.transfer_matrix(1)[99, 0], "never in 99"),
        (lambda c: c.transfer_matrix(1) @ pq.Law({99: 1}), "never in 99"),
        (lambda c: c.transfer_matrix(1) ** 2, "no powers"),
        (lambda c: c.transfer_matrix(1) @ pq.Process(2, min).transfer_matrix(0), "one kind"),
        (lambda c: c.sample(1, "seed"), "seed"),
        (lambda c: pq.Process(3, min).probability(2, 1), "parity"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call(pq.Chain(3, 0, step))


@pytest.mark.parametrize("arithmetic", ["rational", "ball", "mpmath"])
@pytest.mark.parametrize("kicks", [[], [pq.Kick(3)], [pq.Kick(2, r=3), pq.Kick(30, "-inf")]])
def test_one_probability_against_the_steps(arithmetic, kicks):
    exact = pq.CurieWeiss(40, q="21/20", r="9/10").quench(*kicks)
    process = pq.CurieWeiss(40, q="21/20", r="9/10", arithmetic=arithmetic).quench(*kicks)
    for T, given in [(37, None), (3, (1, 1))]:
        law = pq.Process(40, exact.drift).law(T, given)
        for M in [-T, 2 - T, -1, T - 2, T]:
            keeps_promise(process.probability(T, M, given), law[M], arithmetic)
    assert pq.Process(5, lambda T, M: F(M, T + 2), arithmetic).probability(4, 2) * 5 - 1 < 1e-15


def test_one_probability_of_a_huge_magnet():
    N0, q = 10**9, sympy.Symbol("q")
    assert pq.CurieWeiss(2, q=q).quench().probability(2, 0) == 1 / (q**2 + 1)
    with mpmath.workdps(80):
        free = mpmath.binomial(N0 - 1, N0 // 2 + 499) / mpmath.mpf(2) ** (N0 - 1)
    assert close(pq.CurieWeiss(N0, j0=0).quench(pq.Kick(16)).probability(N0, 1000).mid, free)
    # Below the critical coupling, M is normal with the variance N0 / (1 - j0).
    mass = pq.CurieWeiss(N0, j0="1/2", digits=10).quench().probability(N0, 0)
    assert float(mass) == pytest.approx(2 / math.sqrt(4 * math.pi * N0), rel=1e-7)


def test_a_forecast_before_a_kick_warns():
    process = pq.CurieWeiss(4, q=2).quench(pq.Kick(2))
    with pytest.warns(UserWarning, match=r"law\(given=\(T, M\)\)\.mean\(\)"):
        assert process.forecast(1, -1) == 2 != process.law(given=(1, -1)).mean()
    assert process.forecast(2, 0) == process.law(given=(2, 0)).mean()


def follows(samples, paths):
    counts, n = Counter(samples), len(samples)
    assert set(counts) <= set(paths)
    assert all(abs(counts[path] - n * p) < 4.5 * math.sqrt(n * p) for path, p in paths.items())


@pytest.mark.parametrize("bits", [32, 1])
def test_sampling_with_a_generator(monkeypatch, bits):
    monkeypatch.setattr(sampling, "_ARRAY_BITS", bits)  # one bit leaves most draws in doubt
    chain, count = pq.Chain(3, START, step), 20_000 if bits > 1 else 1500
    follows(chain.sample(count, np.random.default_rng(1)), chain_paths())
    process = pq.CurieWeiss(3, q=2, arithmetic="ball").quench(pq.Kick(2, r=3))
    spins = process.sample(count, np.random.RandomState(2))
    follows([tuple(accumulate(path, initial=0)) for path in spins], magnet_paths())


@pytest.mark.parametrize("seed", [int, np.random.default_rng])
def test_sampling_from_a_site(seed):
    chain = pq.Chain(3, START, step)
    follows(chain.sample(3000, seed(3), given=(1, 5)), chain_paths({5: 1}, 1))
    assert chain.sample(9, seed(3)) == chain.sample(9, seed(3)) != chain.sample(9, seed(4))
    assert chain.sample(2, seed(0), (3, 7)) == [(7,), (7,)] and chain.sample(0, seed(0)) == []
    process = pq.CurieWeiss(3, q=2).quench(pq.Kick(3, "-inf"))
    assert process.sample(1, seed(0), (2, 2)) == [(-1,)] and process.sample(1, 0, (3, 1)) == [()]
    pairs = pq.Chain(1, (0, 0), lambda T, x: {(1, 2): 1}).sample(1, seed(0))
    assert pairs == [((0, 0), (1, 2))]
