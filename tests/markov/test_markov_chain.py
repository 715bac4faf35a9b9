"""Chains with no last stage, against sympy's dense solver, long horizons and known values."""

import math
import pickle
from collections import Counter
from fractions import Fraction as F
from itertools import combinations, product

import mpmath
import networkx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ARITHMETICS, close, fraction, keeps_promise, run_python

import pqexact as pq
from pqexact import strategies


def walk(p=F(1, 2)):
    return lambda x: {x - 1: 1 - p, x + 1: p}


def reflected(p):
    return lambda x: {max(x - 1, 0): 1 - p, x + 1: p}


class Dense:
    """The textbook formulas, on sympy's matrices and networkx's classes."""

    def __init__(self, chain, rates):
        self.P = chain.matrix().to_sympy()
        self.n = self.P.rows
        self.A = -self.P if rates else sympy.eye(self.n) - self.P
        self.graph = networkx.DiGraph(list(self.P.todok()))
        self.graph.add_nodes_from(range(self.n))

    def limit(self):
        """The projection on the kernel of A, along its range."""
        right, left = (sympy.Matrix.hstack(*M.nullspace()) for M in (self.A, self.A.T))
        return right * (left.T * right).inv() * left.T

    def passage(self, target):
        """For the states that can arrive: their inverse of A, and their steps to the target."""
        graph = self.graph.edge_subgraph(e for e in self.graph.edges if e[0] not in target)
        leading = [networkx.ancestors(graph, y) for y in target if y in graph]
        inside = sorted(set().union(*leading))
        return inside, self.A[inside, inside].inv(), self.P[inside, sorted(target)]


def in_arithmetic(chain, rates, arithmetic):
    build = pq.MarkovChain.from_rates if rates else pq.MarkovChain
    return build(chain.matrix(), 0, arithmetic)


@pytest.mark.parametrize("rates", [False, True])
@settings(max_examples=settings().max_examples * 3 // 4)
@given(st.data())
def test_against_a_dense_solver(rates, data):
    exact = data.draw(strategies.markov_chains(rates=rates))
    arithmetic, dense = data.draw(st.sampled_from(ARITHMETICS)), Dense(exact, rates)
    chain, limit = in_arithmetic(exact, rates, arithmetic), dense.limit()

    def same(value, truth):
        keeps_promise(value, truth, arithmetic)

    for y, share in chain.limit().items():
        same(share, limit[0, y])
    classes = chain.classes()
    assert set(classes) == set(map(frozenset, networkx.strongly_connected_components(dense.graph)))
    assert all(found.is_closed == (limit[min(found), min(found)] > 0) for found in classes)
    if limit.rank() == 1:
        for y, share in chain.stationary().items():
            same(share, limit[0, y])
    else:
        with pytest.raises(pq.InputError, match=r"closed classes.*limit\(\)"):
            chain.stationary()

    target = {dense.n - 1, (dense.n + 1) // 2 % dense.n} - {0}
    passage, (inside, N, R) = chain.until(target), dense.passage(target)
    if 0 not in inside:
        same(passage.probability(), 0)
        assert passage.mean_time() == math.inf
        return
    h = N * R * sympy.ones(len(target), 1)
    same(passage.probability(), h[0])
    for y, chance in zip(sorted(target), (N * R)[0, :], strict=True):
        same(passage.law()[y], chance)
        same(passage.given_hit().law()[y], chance / h[0])
    first = (N * h)[0] / h[0]
    second = 2 * (N * N * h)[0] / h[0] - (0 if rates else first)
    earned = (N * sympy.diag(*[x - 2 for x in inside]) * h)[0] / h[0]
    assert isinstance(passage.law(), pq.Law) == (h[0] == 1)
    assert h[0] == 1 or passage.mean_time() == passage.time_moment(2) == math.inf
    for arriving in [passage.given_hit(), passage][: 1 + (h[0] == 1)]:
        same(arriving.mean_time(), first)
        same(arriving.time_moment(2), second)
        same(arriving.reward(lambda x: x - 2), earned)


@settings(max_examples=settings().max_examples // 2)
@given(strategies.markov_chains(max_states=4), st.sampled_from([0, 1, 4, 5, 37]))
def test_against_a_chain_with_a_last_stage(chain, T):
    P, last = chain.matrix(), len(chain.states) - 1

    def step(_, x):
        return {y: P[x, y] for y in P.states}

    law = pq.Chain(37, 0, step).law(T)
    assert {x: p for x, p in chain.law(T).items() if p} == law == chain.horizon(37).law(T)
    for x, p in pq.MarkovChain(P, 0, "ball").law(T).items():
        keeps_promise(p, law.get(x, 0), "ball")
    passage = chain.until({last})
    if passage.mean_time() < 6:  # so that little is left at the horizon
        stopped = pq.Chain(250, 0, step).stop(lambda _, x: x == last).marginal("T")
        assert all(0 <= passage.time_moment(k) - stopped.moment(k) < 1e-4 for k in (1, 2, 3))


def abracadabra(matched):
    word = "ABRACADABRA"
    for letter in map(chr, range(65, 91)):
        text = word[:matched] + letter
        yield max(k for k in range(12) if text.endswith(word[:k])), F(1, 26)


def coupons(held):
    draws = Counter(len({*range(held), a, b}) for a in range(5) for b in range(5))
    return {count: F(ways, 25) for count, ways in draws.items()}


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_known_passages(arithmetic):
    for step, start, target, time in [
        (walk(), 3, {0, 10}, 21),
        (reflected(F(1, 3)), 0, {200}, 3 * (2**201 - 2 - 200)),
        (abracadabra, 0, {11}, 26**11 + 26**4 + 26),
        (coupons, 0, 5, F(751, 126)),
    ]:
        passage = pq.MarkovChain(step, start, arithmetic).until(target)
        keeps_promise(passage.mean_time(), time, arithmetic)
    keeps_promise(
        pq.MarkovChain(walk(), 3, arithmetic).until([0, 10]).law()[10], F(3, 10), arithmetic
    )
    recycling = pq.CurieWeiss(6, q="3/2", arithmetic=arithmetic).recycle(5)
    assert isinstance(recycling, pq.MarkovChain)
    time = recycling.until(lambda M: M < 0, given=5).mean_time()
    keeps_promise(time, F(818592463, 1310720), arithmetic)
    law = pq.MarkovChain([[0.5, 0, 0.5], [0.25, 0.75, 0], [0.25, 0.75, 0]], None, arithmetic)
    for mass, truth in zip(law.stationary().values(), (F(1, 3), F(1, 2), F(1, 6)), strict=True):
        keeps_promise(mass, truth, arithmetic)


def test_symbols():
    p, a, b = sympy.symbols("p a b", positive=True)
    ruin = pq.MarkovChain(walk(p), 1).until({0, 4})
    ratio = (1 - p) / p
    assert sympy.cancel(ruin.law()[4] - (1 - ratio) / (1 - ratio**4)) == 0
    assert ruin.mean_time().subs(p, sympy.S.Half) == 3
    switch = pq.MarkovChain.from_rates([[-a, a], [b, -b]], 0)
    assert switch.stationary()[1] == a / (a + b)
    ring = pq.MarkovChain.from_rates(lambda x: {(x + 1) % 3: a, (x - 1) % 3: b}, 0)
    assert sympy.simplify(ring.entropy_production() - (a - b) * sympy.log(a / b)) == 0
    assert pq.MarkovChain(walk(), 20).until({0, 40}).reward(lambda x: a) == 400 * a
    with pytest.raises(pq.InputError, match="numbers"):
        switch.law(1)
    # The formula is 1, and at p = 0 the chain never arrives.
    with pytest.raises(pq.InputError, match="not be 0"):
        pq.MarkovChain([[1 - p, p], [0, 1]], 0).until({1}).law().subs({p: 0})


def test_periods_and_long_runs():
    cycle = pq.MarkovChain(lambda x: {(x + 1) % 6: 1} if x >= 0 else {0: "1/2", 2: "1/2"}, -1)
    first, ring = cycle.classes()
    assert (first, first.is_closed, first.period) == ({-1}, False, None)
    assert (len(ring), ring.is_closed, pickle.loads(pickle.dumps(ring)).period) == (6, True, 6)
    assert set(cycle.limit().values()) == {0, F(1, 6)}
    assert dict(cycle.law(10**15, given=0)) == {10**15 % 6: 1}
    ehrenfest = pq.MarkovChain(lambda k: {k - 1: F(k, 8), k + 1: F(8 - k, 8)}, 0, "ball")
    law = ehrenfest.law(10**15 + 1)
    assert list(law) == [1, 3, 5, 7] and ehrenfest.classes()[0].period == 2
    for k, mass in law.items():
        keeps_promise(mass, F(math.comb(8, k), 128), "ball")
    with pytest.raises(pq.LimitError, match="ball"):
        pq.MarkovChain([[0.9, 0.1], [0.5, 0.5]], 0).law(10**15)


@pytest.mark.parametrize("time", ["1e-30", 1, 40, 10**5, 10**18])
def test_the_law_at_a_real_time(time):
    triangle = pq.MarkovChain.from_rates(lambda x: dict.fromkeys(range(3), 1), 0)
    deaths = pq.MarkovChain.from_rates(lambda n: {n - 1: n}, 30 if time != 10**18 else 3)
    with mpmath.workdps(200):
        alive, n = mpmath.exp(-mpmath.mpf(time)), deaths.start
        assert close(triangle.law(time)[0], (1 + 2 * alive**3) / 3)
        for k, mass in deaths.law(time).items():
            assert close(mass, math.comb(n, k) * alive**k * (1 - alive) ** (n - k))
            assert mass.rad < mass.mid * 1e-50


def test_a_real_time_of_any_kind():
    flip = [[-1, 1], [0, 0]]
    assert pq.MarkovChain.from_rates(flip, 0).law(sympy.log(4))[0].contains(F(1, 4))
    assert dict(pq.MarkovChain.from_rates(flip, [0.25, 0.75]).law(0)) == {0: 0.25, 1: 0.75}
    assert type(pq.MarkovChain.from_rates(flip, 0, "mpmath").law(0.5)[0]) is mpmath.mpf
    assert pq.MarkovChain.from_rates(flip, 1).law(3)[1] == 1


def test_entropy_production():
    ring = pq.MarkovChain(lambda x: {(x + 1) % 5: "1/2", (x - 1) % 5: "1/6", x: "1/3"}, 0)
    with mpmath.workdps(70):
        assert close(ring.entropy_production(), mpmath.log(3) / 3)
    assert pq.CurieWeiss(6, q=2, r=3).recycle(4).entropy_production() == 0
    assert pq.MarkovChain([[0, 1, 0], [0, 0.5, 0.5], [1, 0, 0]]).entropy_production() == math.inf
    assert pq.MarkovChain([[0, 1, 0], [0, 0, 1], [0, 1, 0]]).entropy_production() == 0


def test_rewards_of_a_chain_that_may_be_trapped():
    passage = pq.MarkovChain(lambda x: walk()(x) if x else {0: 1}, 3).until({10})
    assert passage.reward(lambda x: x > 0) == 21
    assert passage.reward(lambda x: x - 1) == -math.inf
    with pytest.raises(pq.InputError, match="both signs"):
        pq.MarkovChain([[0, 1, 0], [1, 0, 0], [0, 0, 1]], 0).until({2}).reward(lambda x: x - 0.5)


@pytest.mark.parametrize("up", [F(1, 3), 1 / 3, pq.Ball(1) / 3, sympy.Symbol("p")])
def test_the_step_is_called_once_for_each_state(up):
    calls = Counter()

    def step(x):
        calls[x] += 1
        return {max(x - 1, 0): 1 - up, min(x + 1, 5): up}

    chain = pq.MarkovChain(step, 0)
    chain.until({3}).time_moment(2)
    assert set(calls) == {0, 1, 2}
    chain.stationary().variance(), chain.law(7), chain.horizon(9).law(), chain.matrix()
    assert calls == dict.fromkeys(range(6), 1)


def test_equal_weights_of_mixed_types_are_read_once():
    chain = pq.MarkovChain(lambda x: {x - 1: 0.5 * 0.5, x + 1: 0.5 * 0.5, x: F(1, 2)}, 3)
    assert chain.until({0, 10}).mean_time().contains(42) and len(chain._graph._kinds) == 1


def test_inexact_steps_keep_only_true_digits():
    truth = 3 * (2**61 - 62)
    time = pq.MarkovChain(reflected(1 / 3), 0).until({60}).mean_time()
    assert time.contains(truth) and time.rad < truth * 1e-9
    time = pq.MarkovChain(lambda x: reflected(1 / pq.Ball(9).sqrt())(x), 0).until({60}).mean_time()
    keeps_promise(time, truth, "ball")
    wide = pq.MarkovChain(reflected(pq.Ball(F(1, 3), "1e-9")), 0, digits=3).until({20}).mean_time()
    for p in F(1, 3) - F(1, 10**9), F(1, 3) + F(1, 10**9):
        assert wide.contains(pq.MarkovChain(reflected(p), 0).until({20}).mean_time())
    with pytest.raises(pq.UndecidedError, match="whether it can happen"):
        pq.MarkovChain(lambda x: {0: 1, 1: pq.Ball(0, "1e-70")}, 0).classes()


def test_a_matrix_of_computed_floats_keeps_only_true_digits():
    left = pq.MarkovChain([[1 / 3, 1 - 1 / 3], [0, 1]], 0).law(10**10)[0]
    assert (left * pq.Ball(3) ** 10**10).contains(1) and left.rad < left.mid / 100
    # Metropolis' rule has detailed balance, which its floats miss by a rounding.
    rates = np.minimum(1, np.exp(np.subtract.outer([0, 0.3, 1.1], [0, 0.3, 1.1])))
    assert pq.MarkovChain.from_rates(rates, normalize=True).entropy_production().contains(0)


@pytest.mark.parametrize("T", [10**6, 10**15])
def test_inexact_steps_keep_their_digits_at_long_times(T):
    def ruin(x):
        return walk(1 / 3)(x) if 0 < x < 5 else {x: 1}

    def stiff(x):  # it leaks from a fast pair, at half the slow rate
        return [{1: 1e18 / 3}, {0: 1e18 / 3, 2: 2 / 3 / T}, {}][x]

    third = pq.MarkovChain(lambda x: {(x + 1) % 9: 1 / 3, (x + 4) % 9: 2 / 3}, 0).law(T)[1]
    left = pq.MarkovChain.from_rates(stiff, 0).law(3 * T)[0]
    dead = pq.MarkovChain.from_rates(lambda n: {n - 1: n / 3}, 2).law(1000 * T)[0]
    won = pq.MarkovChain(ruin, 2).law(T)[5]
    for ball, truth in (third, F(1, 3)), (left, math.exp(-1) / 2), (dead, 1), (won, F(3, 31)):
        assert ball.contains(truth) and ball.rad < 1e-9


@pytest.mark.parametrize("rates", [False, True])
def test_a_late_law_covers_every_chain_in_the_balls(rates):
    build, slack = pq.MarkovChain.from_rates if rates else pq.MarkovChain, F(1, 10**8)

    def law(a, b):
        rows = [{0: 1 - a, 1: a}, {0: F(1, 2), 2: F(1, 2)}, {0: b, 2: 1 - b}]
        return build(rows.__getitem__, 0, "ball", digits=4).law(10**12)

    wide = law(pq.Ball(F(1, 3), slack), pq.Ball(F(1, 7), slack))
    for s, t in product((-slack, slack), repeat=2):
        assert all(wide[x].contains(p.mid) for x, p in law(F(1, 3) + s, F(1, 7) + t).items())


def test_weights_in_any_form():
    pairs = pq.MarkovChain(
        lambda x: [(x + 1, 1), (x - 1, 2), (x + 1, 1), (99, 0)], 3, normalize=True
    )
    assert pairs.until({0, 10}).mean_time() == 21
    start = pq.Law({0: "1/2", 3: "1/4", 5: "1/4"})
    assert pq.MarkovChain(walk(), start).until({0, 10}).mean_time() == F(21 + 25, 4)
    assert pq.MarkovChain(walk(), start).until({0, 10}).law()[0] == F(4, 5)
    swaps = pq.MarkovChain(
        lambda held: {held ^ {*pair}: F(1, 6) for pair in combinations(range(4), 2)}, frozenset()
    )
    assert swaps.until({frozenset(range(4))}).mean_time() == 8
    P = pq.MarkovChain(np.array([[0.9, 0.1], [1, 0]]), states=["dry", "wet"]).matrix()
    assert P.to_numpy().tolist() == P.to_scipy().toarray().tolist() == [[0.9, 0.1], [1, 0]]
    assert P.to_pandas().loc["dry", "wet"] == 0.1 and P["wet", "wet"] == 0


@pytest.mark.parametrize(("hop", "time"), [(np.int64(1), 3), (F(2, 5), 10), (0.5, 6)])
def test_a_long_range_as_the_target(hop, time):
    assert pq.MarkovChain(lambda x: {x + hop: 1}, 0).until(range(3, 10**7)).mean_time() == time


def test_chains_and_passages_pickle():
    chain = pq.MarkovChain(lambda x: walk()(x) if x else {0: 1}, {3: 1})
    passage = chain.until(lambda x: x == 10).given_hit()
    copies = pickle.loads(pickle.dumps((chain, passage, chain.horizon(2))))
    assert copies[0].law(2) == copies[2].law() and copies[1].mean_time() == F(91, 3)


def test_states_without_end_are_refused():
    with pq.set_limits(states=5000):
        for ask in pq.MarkovChain(walk(), 0).stationary, lambda: pq.MarkovChain(walk(), 0).until(1):
            with pytest.raises(pq.LimitError, match=r"walls.*horizon"):
                ask()
        with pytest.raises(pq.LimitError, match="fewer steps"):
            pq.MarkovChain(walk(), 0).law(10**15)
        with pytest.raises(pq.LimitError, match="until, or raise"):  # rates have no horizon
            pq.MarkovChain.from_rates(walk(), 0).law(1)
    with pytest.raises(pq.LimitError, match="growing"):
        pq.MarkovChain(lambda debt: {2 * debt + 1: "1/2", -1: "1/2"}, 0).until({-1})
    assert fraction(pq.MarkovChain(walk(), 0).law(100)[0]) == F(math.comb(100, 50), 2**100)


def test_bad_input():
    pair, line = pq.MarkovChain([[1, 0], [0, 1]]), pq.MarkovChain(walk(), 0)
    rates = pq.MarkovChain.from_rates(lambda x: {1 - x: 1}, 0)
    for ask, message in [
        (lambda: pq.MarkovChain(lambda T, x: {x: 1}, 0), r"function of \(state\)"),
        (lambda: pq.MarkovChain(lambda x: {x: F(1, 2)}, 0).law(1), r"step\(0\) sum to 1/2"),
        (lambda: pq.MarkovChain(lambda x: {7: -1, 0: 2}, 0).law(1), "gives 7 the negative"),
        (lambda: pq.MarkovChain(lambda x: {}, 0).law(1), r"step\(0\) returned"),
        (lambda: pq.MarkovChain(lambda x: x + 1, 0).law(1), r"step\(0\) returned 1"),
        (lambda: pq.MarkovChain(lambda x: [([x], 1)], 0).law(1), "not hashable"),
        (lambda: pq.MarkovChain(lambda x: {x: 1.0}, 0, "rational").law(1), "float"),
        (lambda: pq.MarkovChain.from_rates(lambda x: {1: -1}, 0).limit(), "negative"),
        (lambda: pq.MarkovChain(walk(), states=range(3)).classes(), "leads to -1"),
        (lambda: pq.MarkovChain(walk()).stationary(), "start=, or states="),
        (lambda: pair.law(1), "no start"),
        (lambda: pair.limit(), "no start"),
        (lambda: pair.law(1, 2), "given names 2"),
        (lambda: pair.law(1, [1, 0, 0]), "3 entries"),
        (lambda: pair.until({"1"}, 0), "no state of this chain"),
        (lambda: pair.until({1}, 0).given_hit(), "can be reached"),
        (lambda: pair.matrix()[0], "pair of states"),
        (lambda: line.until(lambda T, x: x == 1), r"function of \(state\)"),
        (lambda: line.until(lambda x: None), "True or False"),
        (lambda: pq.MarkovChain(lambda x: {x: 1}, (0, 0)).until((0, 1)), "Give a set"),
        (lambda: pq.MarkovChain(lambda x: {x: 1}, (0, 0)).until([0, 1]), "Give a set"),
        (lambda: pair.until(np.arange(2) == 1, 0), "mask"),
        (lambda: pq.MarkovChain(np.eye(3), 0).until([0, 0, 1]), "mask"),
        (lambda: line.law(0.5), "not an integer"),
        (lambda: line.law(math.inf), r"limit\(\)"),
        (lambda: pair.law(1, np.eye(2)), "flat list"),
        (lambda: rates.law(-1), "from 0 up"),
        (lambda: rates.horizon(3), "no steps"),
    ]:
        with pytest.raises(pq.InputError, match=message):
            ask()


def test_numpy_and_scipy_wait_until_they_are_needed():
    code = "import pqexact, sys; print('numpy' in sys.modules, 'scipy' in sys.modules)"
    assert run_python(code).stdout == "False False\n"
