"""Brute force from the Hamiltonian: every configuration and every path, in Fractions.

It shares no code with the package.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import inf


class GibbsWeights:
    """exp(-H) = q**(sum over free pairs + M * S) * r**S, or else weights[spins up] * r**S."""

    def __init__(self, N0, q=None, r=1, weights=None, kicks=()):
        self.N0, self.q, self.r, self.weights, self.kicks = N0, q, Fraction(r), weights, dict(kicks)
        self.up = cache(self.up)

    def boltzmann(self, T, M, kick=1):
        for free in product((-1, 1), repeat=self.N0 - T):
            S = sum(free)
            if self.weights:
                weight = self.weights[(self.N0 + M + S) // 2]
            else:
                weight = self.q ** (sum(a * b for a, b in combinations(free, 2)) + M * S)
            yield free, weight * (self.r * kick) ** S

    def Z(self, T, M):
        return sum(weight for _, weight in self.boltzmann(T, M))

    def free_law(self, T, M):
        law, Z = defaultdict(Fraction), self.Z(T, M)
        for free, weight in self.boltzmann(T, M):
            law[sum(free)] += weight / Z
        return law

    def mean_spin(self, T, M):
        return sum(S * p for S, p in self.free_law(T, M).items()) / (self.N0 - T)

    def susceptibility(self, T, M):
        N = self.N0 - T
        second = sum(S * S * p for S, p in self.free_law(T, M).items())
        return (second - (N * self.mean_spin(T, M)) ** 2) / N

    def up(self, T, M):
        kick = self.kicks.get(T + 1, 1)
        if kick in (0, inf):
            return Fraction(kick == inf)
        weights = list(self.boltzmann(T, M, kick))
        return sum(w for free, w in weights if free[0] == 1) / sum(w for _, w in weights)

    def path_weight(self, spins, T=0, M=0):
        weight = Fraction(1)
        for spin in spins:
            weight *= self.up(T, M) if spin == 1 else 1 - self.up(T, M)
            T, M = T + 1, M + spin
        return weight

    def paths(self, stage, T=0, M=0):
        for spins in product((-1, 1), repeat=stage - T):
            yield spins, self.path_weight(spins, T, M)

    def law(self, stage, T=0, M=0):
        law = dict.fromkeys(range(-stage, stage + 1, 2), Fraction(0))
        for spins, weight in self.paths(stage, T, M):
            law[M + sum(spins)] += weight
        return law

    def stop(self, rule, by, T=0, M=0):
        law = defaultdict(Fraction)
        for spins, weight in self.paths(by, T, M):
            memory = getattr(rule, "start", None)
            for done in range(len(spins) + 1):
                site = T + done, M + sum(spins[:done])
                if hasattr(rule, "update"):
                    memory = rule.update(memory, *site)
                if rule.stop(memory, *site) if hasattr(rule, "update") else rule(*site):
                    break
            law[site] += weight
        return {site: mass for site, mass in law.items() if mass}

    def score(self, spins, T0):
        """d log(path weight)/dh: the mean of S given the next spin, less its plain mean."""
        weights = list(self.boltzmann(T0 - 1, sum(spins[: T0 - 1])))
        chosen = [(free, w) for free, w in weights if free[0] == spins[T0 - 1]]
        means = [sum(sum(f) * w for f, w in ws) / sum(w for _, w in ws) for ws in (chosen, weights)]
        return means[0] - means[1]
