"""The textbook's martingales and its counterexamples, in exact numbers and in floats."""

from fractions import Fraction as F

from claims import claim

import pqexact as pq


def walk(N0, p, start=0):
    return pq.Chain(N0, start, lambda T, x: {x + 1: p, x - 1: 1 - p})


# Wald: z**x over its mean growth. With p = 2/5 and z = 3/2 that growth is 1.
for z, status in (F(3, 2), "proved"), (1.5, "numerical"):
    biased = walk(60, F(2, 5))
    verdict = pq.check_martingale(biased, lambda T, x, z=z: z**x)
    claim(verdict.status == status, verdict)
    # The values reach 4e10, and that does not excuse a drift of -1/5 at the start.
    spoiled = pq.check_martingale(biased, lambda T, x, z=z: z**x + x)
    claim(not spoiled and spoiled.witness == (0, 0), spoiled)


def is_over(T, x):
    return x in (0, 10)


def compensated(T, x):
    return x * x - T


# A game that stands still once it is over. There x**2 - T goes on falling.
game = pq.Chain(40, 3, lambda T, x: {x: 1} if is_over(T, x) else {x + 1: "1/2", x - 1: "1/2"})
claim(not pq.check_martingale(game, compensated), "x^2 - T is no martingale past ruin")
verdict = pq.check_martingale(game, compensated, until=is_over)
claim(verdict.status == "proved", verdict)
verdict = pq.check_optional_sampling(game, is_over, compensated)
claim(verdict.status == "proved" and verdict.cut_off > 0, verdict.claim)


def double(T, fortune):
    """Stake 2**T on a fair coin, until the first win."""
    return {1: 1} if fortune == 1 else {fortune + 2**T: "1/2", fortune - 2**T: "1/2"}


doubling = pq.Chain(10, 0, double)
claim(pq.check_martingale(doubling).status == "proved", "the doubling strategy is a fair game")
verdict = pq.check_optional_sampling(doubling, lambda T, fortune: fortune == 1)
claim(verdict.cut_off == F(1, 1024), f"with a last stage it keeps its mean: {verdict}")
endless = pq.MarkovChain({"plays": {"plays": 0.5, "won": 0.5}, "won": {"won": 1}}, "plays")
verdict = pq.check_optional_sampling(endless, {"won"}, lambda T, s: 1 if s == "won" else 1 - 2**T)
claim(not verdict and verdict.value == 1, f"with none it does not: {verdict}")

# The square of the magnetization only grows on average.
for model in pq.CurieWeiss(24, q="25/24"), pq.CurieWeiss(64, j0="critical"):
    verdict = pq.check_submartingale(model.quench(), lambda T, M: M * M)
    claim(verdict.status == "proved", verdict)
    claim(
        not pq.check_supermartingale(model.quench(), lambda T, M: M * M), "and no supermartingale"
    )
