"""Magnets on graphs in equilibrium, against enumeration, closed forms and published figures."""

import math
import pickle
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import mpmath
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy
from graph_oracle import Listed
from support import ARITHMETICS, close, fraction, keeps_promise

import pqexact as pq
from pqexact.models.ising.orders import cheapest_plan

TORUS = nx.grid_2d_graph(4, 4, periodic=True)
CRITICAL = sympy.log(1 + sympy.sqrt(2)) / 2
PATH = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(arithmetic, seed):
    twin, draw = Listed.random(seed, 8), random.Random(seed)
    ising, nodes = twin.ising(arithmetic), list(twin.graph)
    for count in (0, draw.randint(1, len(nodes))):
        fixed = {node: draw.choice((-1, 1)) for node in draw.sample(nodes, count)}
        u, v = draw.choice(nodes), draw.choice(nodes)
        keeps_promise(ising.partition_function(fixed), twin.total(fixed), arithmetic)
        keeps_promise(ising.mean_spin(u, fixed), twin.mean([u], fixed), arithmetic)
        keeps_promise(ising.correlation(u, v, fixed), twin.mean([u, v], fixed), arithmetic)
        law, truth = ising.law(fixed), twin.law(fixed)
        assert list(law) == sorted(truth)
        for M in law:
            keeps_promise(law[M], truth[M], arithmetic)
    model, N0 = ising.exchangeable(), len(nodes)
    for M, mass in twin.law({}).items():
        weight = mass * twin.total({}) / math.comb(N0, (N0 + M) // 2)
        keeps_promise(model.partition_function(N0, M), weight, arithmetic)


def test_symbols_for_each_edge_and_node():
    a, b, r = sympy.symbols("a b r")
    ising = pq.Ising([(0, 1, 2), (1, 2, -1), (2, 0)], q={(1, 0): a, (1, 2): b, (0, 2): a}, r={1: r})
    weights = Counter()
    for x, y, z in product((-1, 1), repeat=3):
        weights[x + y + z] += a ** (2 * x * y + z * x) * b ** (-y * z) * r**y
    Z = sum(weights.values())
    assert sympy.cancel(ising.partition_function() - Z) == 0
    assert all(sympy.cancel(mass - weights[M] / Z) == 0 for M, mass in ising.law().items())


@pytest.mark.parametrize("weights", [[1, -2, 3, 1, 0], [0.7312, -0.1, 1e-9, "1/3", 0.7312]])
def test_density_of_states_against_enumeration(weights):
    edges = list(zip([0, 1, 2, 3, 0], [1, 2, 3, 0, 2], weights, strict=True))
    truth = Counter(
        sum(Fraction(str(w)) * spins[u] * spins[v] for u, v, w in edges)
        for spins in product((-1, 1), repeat=4)
    )
    found = pq.Ising(edges, J=5, h=1).density_of_states()
    assert [(fraction(level), n) for level, n in found.items()] == sorted(truth.items())


def test_published_figures_of_the_4_by_4_torus():
    """From the tables of github.com/todo-group/exact."""
    counts = [2, 32, 64, 424, 1728, 6688, 13568, 20524]
    assert list(pq.Ising(TORUS, J=1).density_of_states().values()) == counts + counts[-2::-1]
    free_energy = -pq.Ising(TORUS, J=CRITICAL).log_partition_function() / (16 * pq.Ball(CRITICAL))
    assert f"{free_energy:.30g}" == "-2.20138141296647314520469773627"
    assert f"{pq.Ising(TORUS, J=0.5, h=0.05).mean_spin((1, 2)):.12f}" == "0.592777489990"


def kaufman(m, n, J):
    """Z of the m by n torus: B. Kaufman, Phys. Rev. 76, 1232 (1949)."""
    gamma = [2 * J + mpmath.log(mpmath.tanh(J))]
    for k in range(1, 2 * n):
        cosine = mpmath.cos(mpmath.pi * k / n)
        gamma.append(mpmath.acosh(mpmath.cosh(2 * J) * mpmath.coth(2 * J) - cosine))
    products = [
        mpmath.fprod(2 * f(m * angle / 2) for angle in gamma[parity::2])
        for f in (mpmath.cosh, mpmath.sinh)
        for parity in (0, 1)
    ]
    return (2 * mpmath.sinh(2 * J)) ** (mpmath.mpf(m * n) / 2) * sum(products) / 2


@pytest.mark.parametrize(("m", "n", "J"), [(3, 3, "0.2"), (4, 7, "1.5"), (8, 8, "0.44")])
def test_kaufman(m, n, J):
    with mpmath.workdps(80):
        truth = kaufman(m, n, mpmath.mpf(J))
    assert close(pq.Ising(nx.grid_2d_graph(m, n, periodic=True), J).partition_function(), truth)


def test_the_complete_graph_is_the_curie_weiss_magnet():
    ising, model = pq.Ising(nx.complete_graph(7), q="8/7", r=2), pq.CurieWeiss(7, q="8/7", r=2)
    assert ising.partition_function() == model.partition_function()
    assert ising.mean_spin(5, {0: 1, 3: 1, 6: -1}) == model.mean_spin(3, 1)
    kick = pq.Kick(3, r=3)
    assert ising.exchangeable().quench(kick).law() == model.quench(kick).law()


def test_a_random_order_has_the_papers_martingale():
    model = pq.Ising(TORUS, q="3/2", r={(0, 0): 2}).exchangeable()
    assert isinstance(model, pq.Exchangeable)
    assert pq.check_martingale(model.quench()).status == "proved"
    assert pq.check_martingale(model.quench(pq.Kick(3))).status == "refuted"
    weak = pq.Ising([(0, 1)], J="1e-80").exchangeable()  # its weights must be computed again
    assert close(weak.mean_spin(1, 1), "1e-80")


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
def test_a_faint_correlation_keeps_its_digits(arithmetic):
    chain = pq.Ising(nx.path_graph(700), J=0.25, arithmetic=arithmetic)
    with mpmath.workdps(80):
        truth = mpmath.tanh(0.25) ** 699
    assert close(chain.correlation(0, 699), truth) and chain.mean_spin(7) == 0


@pytest.mark.parametrize("coupling", [{"q": 9}, {"J": sympy.log(9)}])
def test_a_weight_that_is_not_whole(coupling):
    assert pq.Ising([(0, 1, 0.5)], **coupling).partition_function().contains("20/3")
    exact = pq.Ising([(0, 1, 0.5)], **coupling, arithmetic="symbolic").partition_function()
    assert exact == sympy.Rational(20, 3)


def test_the_search_finds_a_narrow_order():
    def width(graph):
        shuffled = nx.Graph(random.Random(1).sample(list(graph.edges), len(graph.edges)))
        magnet = pq.Ising(shuffled, J=1)._magnet
        return cheapest_plan(magnet.neighbours).width

    assert width(nx.grid_2d_graph(16, 16)) == 16 and width(nx.balanced_tree(3, 5)) == 1
    cells, four = list(product(range(4), repeat=2)), range(4)
    chimera = nx.Graph(((*c, 0, a), (*c, 1, b)) for c in cells for a in four for b in four)
    chimera.add_edges_from(((i, j, 0, a), (i - 1, j, 0, a)) for i, j in cells if i for a in four)
    chimera.add_edges_from(((i, j, 1, a), (i, j - 1, 1, a)) for i, j in cells if j for a in four)
    assert width(chimera) == 16
    chimera.remove_nodes_from(random.Random(2).sample(sorted(chimera), 5))  # as on a real chip
    assert width(chimera) <= 16


def test_a_wide_graph_is_refused_until_enough_is_fixed():
    ising = pq.Ising(nx.complete_graph(50), q=2)
    for ask in (ising.partition_function, ising.law, ising.density_of_states):
        with pytest.raises(pq.LimitError, match="width 49"):
            ask()
    fixed = dict.fromkeys(range(45), 1)
    assert ising.mean_spin(49, fixed) == pq.CurieWeiss(50, q=2).mean_spin(45, 45)


def test_entries_that_outgrow_the_memory_are_refused():
    chain = pq.Ising([(k, k + 1, 2**k) for k in range(18)], J=1)  # 2**18 different energies
    with pq.set_limits(memory=1e6), pytest.raises(pq.LimitError, match=r"1 needs about 0\.00[12]"):
        chain.density_of_states()


def test_ways_to_give_one_magnet():
    graph = nx.Graph([(0, 1, {"weight": np.float64(2)}), (1, 2)])
    truth = 2 * (4 + Fraction(1, 4)) * (2 + Fraction(1, 2))
    for ising in (
        pq.Ising(graph, q=2),
        pq.Ising(nx.MultiGraph(graph), q=2.0),
        pq.Ising(graph.edges(data=True), q=2),
        pq.Ising(np.array([[0, 1, 2], [1, 2, 1]]), q=2),
        pq.Ising(iter(graph.edges), q={(1, 0): 4, (0, 1): 4.0, frozenset((1, 2)): 2}),
        pq.Ising(graph.edges, weight=None, q=pd.Series({(0, 1): 4, (1, 2): 2})),
    ):
        assert fraction(pickle.loads(pickle.dumps(ising)).partition_function()) == truth


def test_a_law_is_saved_with_any_labels(tmp_path):
    law = pq.Ising([(int, (np.int64(1), "x"))], q=2, r={int: 3}).law({int: 1})
    law.to_json(tmp_path / "law.json")
    again = pq.load(tmp_path / "law.json")
    assert again == law and again.parameters["edges"] == [("<class 'int'>", (1, "x"), 1)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pq.Ising(PATH), "coupling is missing"),
        (lambda: pq.Ising(PATH, J=1, q=2), "Both J and q"),
        (lambda: pq.Ising(PATH, J=1, h=1, r=2), "Both h and r"),
        (lambda: pq.Ising([], J=1), "no nodes"),
        (lambda: pq.Ising(5, J=1), "not a graph"),
        (lambda: pq.Ising({0: [1]}, J=1), "not an edge and its weight"),
        (lambda: pq.Ising(["ab"], J=1), "not an edge"),
        (lambda: pq.Ising(np.ones((4, 4)), J=1), "from_numpy_array"),
        (lambda: pq.Ising([([0], 1)], J=1), "not hashable"),
        (lambda: pq.Ising(nx.DiGraph(PATH), J=1), "directed"),
        (lambda: pq.Ising([(1, 1)], J=1), "self-loop"),
        (lambda: pq.Ising([*PATH, ("b", "a")], J=1), "occurs twice"),
        (lambda: pq.Ising(nx.MultiGraph(PATH * 2), J=1), "occurs twice"),
        (lambda: pq.Ising([(0, 1, math.nan)], J=1), r"weight of \(0, 1\)"),
        (lambda: pq.Ising(PATH, J={("a", "b"): 1}), r"no value for the edge \('b', 'c'\)"),
        (lambda: pq.Ising(PATH, J={("a", "c"): 1}), "no edge of the graph"),
        (lambda: pq.Ising(PATH, J={("a", "b"): 1, ("b", "a"): 2}), "two values"),
        (lambda: pq.Ising(PATH, J=[1, 2]), "mapping from edges"),
        (lambda: pq.Ising(PATH, q=dict.fromkeys(PATH, 0)), "not positive"),
        (lambda: pq.Ising(PATH, J=1, h={"z": 1}), "h names 'z'"),
        (lambda: pq.Ising(PATH, J=1, arithmetic="rational"), "irrational"),
        (lambda: pq.Ising([(0, 1, 0.5)], q=2, arithmetic="rational"), "weight=1/2"),
        (lambda: pq.Ising(PATH, J=1).mean_spin("z"), "no node"),
        (lambda: pq.Ising(PATH, J=1).correlation("a", ["b"]), "no node"),
        (lambda: pq.Ising(PATH, J=1).law({"a": 0}), "not a spin"),
        (lambda: pq.Ising(PATH, J=1).law(["a"]), "not a mapping"),
        (lambda: pq.Ising([(0, 1, sympy.pi)], J=1).density_of_states(), "rational weights"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call()


def test_a_small_adjacency_matrix_is_not_taken_for_edges():
    with pytest.raises(pq.InputError, match="from_numpy_array"):
        pq.Ising(nx.to_numpy_array(nx.path_graph(3)), q=2)
