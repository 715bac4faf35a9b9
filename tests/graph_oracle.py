"""A magnet on a graph by listing every configuration, in Fractions."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import networkx as nx

import pqexact as pq

LABELS = [0, "a", (1, 2), -3, frozenset("x"), 2.5, "", ((), 0)]


class Listed:
    def __init__(self, graph, q, r):
        self.graph, self.q, self.r = graph, q, r
        self.rows = []
        for values in product((-1, 1), repeat=len(graph)):
            spins = dict(zip(graph, values, strict=True))
            edges = graph.edges(data="weight", default=1)
            weight = math.prod(q[u, v] ** (w * spins[u] * spins[v]) for u, v, w in edges)
            self.rows.append((spins, Fraction(weight) * math.prod(r[u] ** spins[u] for u in r)))

    @classmethod
    def random(cls, seed, largest):
        """Mixed labels, couplings of both signs, some isolated nodes, and fields for odd seeds."""
        draw, graph = random.Random(seed), nx.Graph()
        graph.add_nodes_from(draw.sample(LABELS, largest - seed % 3 if seed else 1))
        density = draw.choice([0.25, 0.5, 0.9])
        for u, v in combinations(list(graph), 2):
            if draw.random() < density:
                graph.add_edge(u, v, weight=draw.choice([1, 1, -1, 2, 0]))
        q = {edge: Fraction(draw.randint(1, 5), 3) for edge in graph.edges}
        r = {u: Fraction(draw.randint(1, 4), 2) for u in graph if seed % 2 and draw.random() < 0.5}
        return cls(graph, q, r)

    def ising(self, arithmetic):
        return pq.Ising(self.graph, q=self.q, r=self.r, arithmetic=arithmetic)

    def agreeing(self, fixed):
        return [row for row in self.rows if fixed.items() <= row[0].items()]

    def total(self, fixed, kick=1):
        """Z, with the further field `kick` on every spin."""
        return sum(w * Fraction(kick) ** sum(s.values()) for s, w in self.agreeing(fixed))

    def mean(self, nodes, fixed):
        signed = sum(w * math.prod(s[u] for u in nodes) for s, w in self.agreeing(fixed))
        return signed / self.total(fixed)

    def law(self, fixed):
        masses, Z = Counter(), self.total(fixed)
        for spins, weight in self.agreeing(fixed):
            masses[sum(spins.values())] += weight / Z
        return masses
