"""The fluctuation theorem at a stopping time, E exp(-S) = 1, exactly, on a driven ring.

A walker starts in the stationary law p. A step from x to y adds log(p(x) P(x, y) / (p(y) P(y, x)))
to the entropy S, so exp(-S) is a fraction, and can be part of the state. The walk stops when S
leaves an interval, which may take any time (Neri, Roldan and Julicher, arXiv:1604.04159).
"""

from fractions import Fraction as F

from claims import claim

import pqexact as pq

# No two sites are alike, so p is not uniform. The numbers serve as probabilities and as rates.
FORWARD, BACK = (F(1, 2), F(3, 5), F(2, 3)), (F(1, 4), F(1, 5), F(1, 3))
LOW, HIGH = F(1, 1000), 5  # exp(-S) stops beyond these


def hops(x):
    return {(x + 1) % 3: FORWARD[x], (x - 1) % 3: BACK[x], x: 1 - FORWARD[x] - BACK[x]}


def with_entropy(make, p, weight):
    """The chain of (x, exp(-S)) from the law p. `weight` stands for p in S."""

    def step(state):
        x, w = state
        return {
            (y, w * weight[y] * hops(y)[x] / (weight[x] * P)): P for y, P in hops(x).items() if P
        }

    return make(step, start={(x, F(1)): p[x] for x in p})


def is_outside(state):
    return not LOW < state[1] < HIGH


for name, make in ("In steps", pq.MarkovChain), ("With rates", pq.MarkovChain.from_rates):
    ring = make(hops, start=0, digits=6)
    p = ring.stationary()
    print(f"{name}: the ring produces the entropy {ring.entropy_production()} in unit time")
    chain = with_entropy(make, p, weight=p)
    passage = chain.until(is_outside)
    ends = passage.law()

    claim(passage.probability() == 1, f"it stops, at the mean time {float(passage.mean_time()):.6}")
    claim(ends.expect(lambda x, w: w) == 1, "E exp(-S) = 1 at the stop, as a sum of fractions")
    verdict = pq.check_optional_sampling(chain, is_outside, lambda T, state: state[1])
    claim(verdict.status == "proved", verdict)

    falls = ends.probability(lambda x, w: w >= HIGH)
    claim(
        0 < falls <= F(1, HIGH),
        f"S ends below -log {HIGH} with the chance {float(falls):.6}, at most 1/{HIGH}",
    )

    heat_alone = with_entropy(make, p, weight=dict.fromkeys(p, 1))
    verdict = pq.check_optional_sampling(heat_alone, is_outside, lambda T, state: state[1])
    claim(verdict.status == "refuted", "it fails if S leaves out the walker's own entropy, -log p")
