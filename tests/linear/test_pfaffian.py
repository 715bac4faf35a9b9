"""Pfaffians, against their expansion by a row, and the orders that they are eliminated in."""

import random
from itertools import combinations

import networkx as nx
import pytest
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic.enclosures import Balls
from pqexact.linear.dissection import least_degree_first, merges, rim_sizes, separators
from pqexact.linear.pfaffian import pfaffian


def expanded(matrix, rows):
    if not rows:
        return 1
    first, *rest = rows
    return sum(
        (-1) ** k * matrix[first][j] * expanded(matrix, rest[:k] + rest[k + 1 :])
        for k, j in enumerate(rest)
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_pfaffian_has_its_sign(seed):
    draw, size = random.Random(seed), 2 * (seed % 4 + 1)
    matrix = [[mpq(0)] * size for _ in range(size)]
    for i, j in combinations(range(size), 2):
        matrix[i][j] = mpq(draw.choice([0, 0, -2, -1, 1, 4]), 3)
        matrix[j][i] = -matrix[i][j]
    truth = expanded(matrix, list(range(size)))
    with (balls := Balls(200)).active():
        found = pfaffian([[balls.convert(x) for x in row] for row in matrix])
        assert found.overlaps(balls.convert(truth)) and found.rad() < 1e-20


def test_a_pfaffian_of_doubtful_sign_has_both():
    with Balls(100).active():
        x = arb(1, 2)
        found = pfaffian([[arb(0), x], [-x, arb(0)]])
    assert found.contains(-1) and found.contains(3)


def test_the_orders_of_a_lattice():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    neighbours = nx.to_dict_of_lists(graph)
    parts = [{u} for u in graph]
    for a, b in merges(64, graph.edges):
        assert parts[a].isdisjoint(parts[b])
        parts.append(parts[a] | parts[b])
    assert len(parts[-1]) == 64 and max(nx.cut_size(graph, part) for part in parts) <= 16
    assert max(rim_sizes(neighbours, range(64))) == 8
    cut = separators(neighbours)[0]
    assert len(cut) <= 8 and not nx.is_connected(graph.subgraph(set(graph) - cut))
    tree = nx.to_dict_of_lists(nx.balanced_tree(2, 4))
    assert max(len(touched) for _, touched in least_degree_first(tree)) == 1
