"""Quenching on a graph, against a list of every path."""

import pickle
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy
from graph_oracle import Listed
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from support import ARITHMETICS, keeps_promise

import pqexact as pq
from pqexact import strategies

GRID = pq.Ising(nx.grid_2d_graph(2, 3), q="3/2")


def path_weights(twin, order, forced, tilts):
    """Of every beginning of a path. `forced` spins and `tilts` r are keyed by T0."""
    weights = {(): Fraction(1)}
    for T in range(len(order)):
        for path in product((-1, 1), repeat=T):
            fixed = dict(zip(order, path, strict=False))
            odds = {s: twin.total(fixed | {order[T]: s}, tilts.get(T + 1, 1)) for s in (-1, 1)}
            if T + 1 in forced:
                odds[-forced[T + 1]] = 0
            for s in odds:
                weights[(*path, s)] = weights[path] * odds[s] / sum(odds.values())
    return weights


@pytest.mark.filterwarnings("ignore:A kick is still to come")
@pytest.mark.parametrize("seed", range(16))
def test_against_every_path(seed):
    twin, draw, arithmetic = Listed.random(seed, 6), random.Random(seed), ARITHMETICS[seed // 4]
    N0 = len(twin.graph)
    order, stages = draw.sample(list(twin.graph), N0), draw.sample(range(1, N0 + 1), N0)
    forced = {T0: draw.choice((-1, 1)) for T0 in stages[: draw.randint(0, 1)]}
    tilts = dict.fromkeys(stages[1 : draw.randint(1, 3)], Fraction(5, 2))
    kicks = [pq.Kick(T0, s * np.inf) for T0, s in forced.items()]
    kicks += [pq.Kick(T0, r=r) for T0, r in tilts.items()]
    chain = twin.ising(arithmetic).quench(*kicks, order=order)
    weights = path_weights(twin, order, forced, tilts)

    for T in (N0 // 2, N0):
        truth = Counter()
        for path in product((-1, 1), repeat=T):
            truth[sum(path)] += weights[path]
        for M, mass in chain.law(T).items():
            keeps_promise(mass, truth[M], arithmetic)
    (states,) = chain.sample(1, seed)
    spins = tuple(np.diff([state.M for state in states]).tolist())
    keeps_promise(chain.path_weight(states), weights[spins], arithmetic)
    for T, state in enumerate(states):
        fixed = dict(zip(order, spins[:T], strict=False))
        assert state == chain.state(spins[:T])
        touching = [(u, s) for u, s in fixed.items() if set(twin.graph[u]) - set(fixed)]
        assert list(state.boundary) == touching
        keeps_promise(chain.path_weight(spins[:T]), weights[spins[:T]], arithmetic)
        keeps_promise(
            chain.forecast(T, state), sum(twin.mean([u], fixed) for u in order), arithmetic
        )
        if T < N0:
            down, up = (weights[(*spins[:T], s)] / weights[spins[:T]] for s in (-1, 1))
            keeps_promise(chain.drift(T, state), up - down, arithmetic)
            keeps_promise(chain.transfer_weights(T, state)[0], down, arithmetic)


@pytest.mark.parametrize("kicks", [[], [pq.Kick(3)], [pq.Kick(2, r=3), pq.Kick(5, "-inf")]])
def test_the_complete_graph_is_the_papers_process(kicks):
    chain = pq.Ising(nx.complete_graph(6), q="7/6", r="5/4").quench(*kicks)
    process = pq.CurieWeiss(6, q="7/6", r="5/4").quench(*kicks)
    assert chain.law() == process.law()
    assert chain.law(5, given=(2, chain.state([1, 1]))) == process.law(5, given=(2, 2))
    assert pq.check_martingale(chain).status == pq.check_martingale(process).status


def test_the_forecast_on_a_lattice():
    chain, kicked = GRID.quench(), GRID.quench(pq.Kick(2, r=2))
    assert pq.check_martingale(chain, chain.forecast).status == "proved"
    assert pq.check_martingale(kicked, kicked.forecast).witness[0] == 1
    assert pq.check_martingale(chain).status == "refuted"
    stops = lambda T, state: state.M >= 2  # noqa: E731
    assert pq.check_optional_sampling(chain, stops, chain.forecast).status == "proved"
    assert pq.check_optional_sampling(kicked, stops, chain.forecast).status == "refuted"


@pytest.mark.parametrize(
    ("coupling", "status"), [({"q": sympy.Symbol("q")}, "proved"), ({"J": 0.3}, "bounded")]
)
def test_the_forecast_in_other_arithmetics(coupling, status):
    chain = pq.Ising(nx.cycle_graph(5), **coupling, r={2: 3}).quench()
    assert pq.check_martingale(chain, chain.forecast).status == status


@settings(max_examples=15)
@given(strategies.isings(), st.data())
def test_any_order_ends_in_equilibrium(ising, data):
    chain = ising.quench(order=data.draw(st.permutations(ising.nodes)))
    assert chain.law() == ising.law()
    assert pq.check_martingale(chain, chain.forecast).status == "proved"


def test_the_strategy_shrinks_to_a_graph_that_prints():
    quick = settings(phases=[Phase.generate, Phase.shrink])
    found = find(
        strategies.isings(max_size=3), lambda x: len(x.density_of_states()) > 1, settings=quick
    )
    assert repr(found) == "<Ising([(0, 1, 1)], q=1): exact rationals>"


def test_a_kick_chooses_the_arithmetic_and_a_chain_pickles(tmp_path):
    chain = GRID.quench(pq.Kick(2, h=0.5), order=GRID.nodes[::-1])
    law = chain.law(given=(1, chain.state([-1])))
    assert chain.arithmetic == "ball"
    assert pickle.loads(pickle.dumps(chain)).sample(3, seed=1) == chain.sample(3, seed=1)
    law.to_json(tmp_path / "law.json")
    assert pq.load(tmp_path / "law.json").parameters["order"] == list(chain.order)


def test_an_order_can_be_too_wide_on_a_narrow_graph():
    star = pq.Ising(nx.star_graph(60), q=2)
    assert star.quench().law() == star.law()
    with pytest.raises(pq.LimitError, match=r"60 spins.*order='narrow'"):
        star.quench(order=star.nodes[::-1]).law()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.quench(order=GRID.nodes[1:]), r"omits the node \(0, 0\)"),
        (lambda: GRID.quench(order=GRID.nodes * 2), "twice"),
        (lambda: GRID.quench(order=range(6)), "order names 0"),
        (lambda: GRID.quench(order=set(GRID.nodes)), "not a sequence"),
        (lambda: GRID.quench(pq.Kick(7)), "T0=7 is outside"),
        (lambda: GRID.quench().forecast(2, 0), r"chain\.state"),
        (lambda: GRID.quench().forecast(2, GRID.quench().state([1])), "no state of stage T=2"),
        (lambda: GRID.quench().forecast(1, (-1, {(0, 0): 1})), "M=-1 cannot occur"),
        (lambda: GRID.quench().drift(6, (0, ())), "leaves none"),
        (
            lambda: pq.check_martingale(GRID.exchangeable().quench(), GRID.quench().forecast),
            "no state of stage",
        ),
        (lambda: GRID.quench().state([1, 0]), "spins holds 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call()


def test_a_stopped_law_has_a_marginal_of_M_and_is_saved_with_its_states(tmp_path):
    stopped = pq.Ising([("a", (0, 1))], q=2).quench().stop(lambda T, state: state.M == 1)
    stopped.to_json(tmp_path / "law.json")
    loaded = pq.load(tmp_path / "law.json")
    assert loaded == stopped and loaded.cut_off == Fraction(1, 2)
    masses = {-2: Fraction(2, 5), 0: Fraction(1, 10), 1: Fraction(1, 2)}
    assert dict(loaded.marginal("M")) == masses == dict(stopped.marginal("M"))
    with pytest.raises(pq.InputError, match="'T', 'state', 'M'"):
        stopped.marginal("S")


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_weights_of_a_random_order_can_be_read(arithmetic):
    weights = pq.Ising([(0, 1), (1, 2)], q=2, arithmetic=arithmetic).exchangeable().weights
    assert [float(w) for w in weights] == [4, 0.75, 0.75, 4]  # one spin up: (1 + 1/4 + 1) / 3
