"""Determinants against elimination, and thermodynamics against the listing of configurations."""

import math
import random
from collections import Counter
from fractions import Fraction as F
from itertools import product

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy
from graph_oracle import Listed
from scipy.spatial import Delaunay
from support import ARITHMETICS, close, keeps_promise

import pqexact as pq
from pqexact.limits import costs
from pqexact.models.ising import pfaffian_sum


def planar(seed):
    """A thinned triangulation, with a hub, a second component, and weights of any sign."""
    draw = random.Random(seed)
    triangles = Delaunay([(draw.random(), draw.random()) for _ in range(14)]).simplices.tolist()
    graph = nx.Graph((t[i - 1], t[i]) for t in triangles for i in range(3))
    graph.remove_edges_from([edge for edge in graph.edges if draw.random() < 0.2])
    graph = nx.disjoint_union(graph, nx.wheel_graph(3 + 3 * (seed % 4)))
    weights = {edge: draw.choice([1, 1, -1, -1, 2, 0]) for edge in graph.edges}
    nx.set_edge_attributes(graph, weights, "weight")
    return graph


@pytest.fixture
def by_determinants(monkeypatch):
    """Call it, and determinants seem free. It gives a list of the sums that took that way."""
    taken, original = [], pfaffian_sum.contract

    def switch():
        monkeypatch.setattr(costs, "pfaffian_in_entries", lambda spins: 0)
        monkeypatch.setattr(pfaffian_sum, "contract", lambda *x: taken.append(1) or original(*x))
        return taken

    return switch


@pytest.mark.parametrize("seed", range(12))
def test_the_two_ways_agree(by_determinants, seed):
    graph, arithmetic = planar(seed), ARITHMETICS[seed % 3]
    u, v = next(iter(graph.edges))
    fixed, spins = {u: 1, v: -1}, [1, -1, -1, 1]

    def values(ising):
        chain = ising.quench(order=[*nx.dfs_preorder_nodes(graph)])
        return [
            ising.partition_function(),
            ising.partition_function(fixed),
            ising.correlation(2, 9),
            ising.correlation(3, 7, fixed),
            ising.mean_spin(5, fixed),
            chain.path_weight(spins),
            *chain.transfer_weights(4, chain.state(spins)),
        ]

    ising = pq.Ising(graph, q="3/2")
    truths, heat = values(ising), [ising.mean_energy(), ising.heat_capacity(fixed)]
    taken, ising = by_determinants(), pq.Ising(graph, q="3/2", arithmetic=arithmetic)
    for value, truth in zip(values(ising), truths, strict=True):
        keeps_promise(value, truth, arithmetic)
    assert all(map(close, [ising.mean_energy(), ising.heat_capacity(fixed)], heat, [48, 48]))
    assert taken


@pytest.mark.parametrize("seed", range(3))
def test_a_ball_as_coupling_holds_the_values_at_its_ends(by_determinants, seed):
    graph, J, radius = planar(seed), F(3, 2), F(1, 10**9)
    u = next(iter(graph))

    def values(J, digits):
        ising = pq.Ising(graph, J, digits=digits)
        chain = ising.quench(order=[*nx.dfs_preorder_nodes(graph)])
        return [
            ising.partition_function(),
            ising.correlation(2, 9),
            ising.mean_energy({u: 1}),
            ising.heat_capacity(),
            *chain.transfer_weights(1, chain.state([1])),
        ]

    ends = values(J - radius, 20), values(J + radius, 20)
    taken = by_determinants()
    for ball, *truths in zip(values(pq.Ball(J, radius), 3), *ends, strict=True):
        assert all(abs(truth.mid - ball.mid) < ball.rad for truth in truths)
    assert taken


def test_a_cold_glass_falls_back_on_elimination():
    draw = random.Random(1)
    glass = {edge: draw.choice([-1, 1]) for edge in nx.grid_2d_graph(12, 10).edges}
    ising = pq.Ising(glass, J=10**6)
    level, count = max(ising.density_of_states().items())  # only the ground states count
    assert close((ising.log_partition_function() - 10**6 * level).exp(), count, 35)


@pytest.mark.parametrize("switched", [False, True])
def test_a_tiny_transfer_weight_has_its_digits(by_determinants, switched):
    # Under an aligned row, the cheapest way for the next spin to be down breaks its three bonds.
    if switched:
        by_determinants()
    chain = pq.Ising(nx.grid_2d_graph(11, 11), J=100, digits=20).quench()
    down, _ = chain.transfer_weights(11, chain.state([1] * 11))
    assert close(down.log(), -600, 20)


def test_a_long_path_on_a_strip_is_left_to_elimination(monkeypatch):
    monkeypatch.delattr(pfaffian_sum, "contract")
    ising = pq.Ising(nx.grid_2d_graph(24, 10), J=2, digits=5)
    assert 0.99 < ising.correlation((0, 0), (23, 9)) < 1


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
def test_frustration_can_cancel_a_correlation(by_determinants, arithmetic):
    by_determinants()
    square = pq.Ising([(0, 1), (1, 2), (2, 3), (3, 0, -1)], q="7/3", arithmetic=arithmetic)
    keeps_promise(square.correlation(0, 2), 0, arithmetic)


def test_a_wide_lattice():
    ising = pq.Ising(nx.grid_2d_graph(32, 32), J="0.44")
    log_Z = ising.log_partition_function()
    assert close(log_Z, "939.98363615161463836579551917244012079094819942849", 49)
    assert log_Z.rad < 1e-47


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        (lambda g: pq.Ising(g, J=1, h=1).partition_function(), "do not all lie on one face"),
        (lambda g: pq.Ising(g, q=sympy.Symbol("q")).partition_function(), "not symbols"),
        (lambda g: pq.Ising(g, J=1).susceptibility(), "no moments of M"),
        (lambda g: pq.Ising(g, J=1).sample(1), "no samples"),
        (lambda _: pq.Ising(nx.complete_graph(40), J=1).partition_function(), "not planar"),
    ],
)
def test_a_refusal_says_what_ruled_out_each_way(ask, reason):
    with pytest.raises(pq.LimitError, match=f"width.*Determinants.*{reason}"):
        ask(nx.grid_2d_graph(28, 28))


@pytest.mark.parametrize("seed", range(8))
def test_thermodynamics(seed):
    listed, arithmetic = Listed.random(seed, 6), ARITHMETICS[seed % 4]
    ising = listed.ising(arithmetic)
    fixed = dict.fromkeys(ising.nodes[: seed // 4], -1)
    rows = [(sum(s.values()), w / listed.total(fixed), w) for s, w in listed.agreeing(fixed)]
    variance = sum(p * M * M for M, p, _ in rows) - sum(p * M for M, p, _ in rows) ** 2
    keeps_promise(ising.susceptibility(fixed), variance / ising.N0, arithmetic)
    with mpmath.workdps(80):
        terms = [(mpmath.mpmathify(p), -mpmath.log(mpmath.mpmathify(w))) for _, p, w in rows]
        mean = sum(p * H for p, H in terms)
        truths = mean, sum(p * (H - mean) ** 2 for p, H in terms)
        found = ising.mean_energy(fixed), ising.heat_capacity(fixed)
        for value, truth in zip(found, truths, strict=True):
            assert abs(mpmath.mpf(pq.Ball(value)) - truth) < 1e-47


def test_a_tiny_variance_has_its_digits_under_a_large_weight():
    with mpmath.workdps(30):
        truth = str((200 / mpmath.cosh(200)) ** 2)
    assert close(pq.Ising([(0, 1, 200)], J=1, digits=20).heat_capacity(), truth, 19)


@pytest.mark.parametrize("seed", [5, np.random.default_rng(5)], ids=["integer", "generator"])
def test_samples_follow_the_weights(seed):
    listed = Listed(nx.cycle_graph(4), {e: F(3, 2) for e in nx.cycle_graph(4).edges}, {2: F(2)})
    fixed, n = {1: -1}, 4000
    counts = Counter(tuple(x.values()) for x in listed.ising(None).sample(n, seed, fixed))
    chances = {tuple(s.values()): w / listed.total(fixed) for s, w in listed.agreeing(fixed)}
    assert counts.keys() <= chances.keys()
    assert all(abs(counts[s] - n * p) < 4.5 * math.sqrt(n * p) for s, p in chances.items())


@pytest.mark.parametrize(("seed", "kick"), list(product(range(4), [{}, {"r": 3}, {"h": "-inf"}])))
def test_the_shortcut_is_the_mean_of_the_kicked_law(seed, kick):
    ising = Listed.random(seed, 6).ising(ARITHMETICS[seed % 2 * 3])
    order = ising.nodes[::-1]
    means = ising.mean_response(order=order, **kick)
    for T0 in range(1, ising.N0 + 1):
        assert means[T0] == ising.quench(pq.Kick(T0, **kick), order=order).law().mean()


def test_a_kick_on_a_long_ring():
    # With t = 3/5, forcing the first spin gives the sum of the correlations, near (1 + t)/(1 - t).
    (mean,) = (
        pq.Ising(nx.cycle_graph(1000), q=2, arithmetic="ball").mean_response(stages=[1]).values()
    )
    assert close(mean, 4)


def test_a_narrow_order_is_found_and_named():
    ising = pq.Ising(nx.ladder_graph(20), q=2)
    with pytest.raises(pq.LimitError, match="order='narrow', in which it has at most 2"):
        ising.quench().law()
    assert ising.quench(order="narrow").law() == ising.law()
    with pytest.warns(UserWarning, match="reaches 12 spins.*order='narrow'"):
        pq.Ising(nx.ladder_graph(12), q=2).mean_response(stages=[12])


def test_a_glass_with_long_weights_gets_an_answer_or_a_refusal():
    draw, graph = random.Random(1), nx.grid_2d_graph(4, 4)
    glass = {edge: round(draw.gauss(0, 1), 6) for edge in graph.edges}
    with pq.set_limits(seconds=0.3), pytest.raises(pq.LimitError):
        pq.Ising(glass, J=sympy.Symbol("J")).log_partition_function()
    assert sum(pq.Ising(glass, J=1).density_of_states().values()) == 2**16


def test_a_forecast_warns_before_a_kick_and_not_after(recwarn):
    chain = pq.Ising(nx.path_graph(3), q=2).quench(pq.Kick(2))
    with pytest.warns(UserWarning, match="kick is still to come"):
        chain.forecast(1, chain.state([-1]))
    site = 2, chain.state([-1, 1])
    assert chain.forecast(*site) == chain.law(given=site).mean() and len(recwarn) == 0
