"""Quenching when the free spins have only a finite time to relax.

It is also an example of bringing one's own model: a `pq.Chain` needs just a step function.

The free spins start in equilibrium. At each stage they get k heat-bath updates, each of a spin
chosen at random. Then a random free spin is fixed as it stands. A kick's field is on during its
stage's updates. The state is (M, S): the sum of the fixed spins, and that of the free ones.
"""

from collections import Counter
from fractions import Fraction
from itertools import pairwise

from claims import claim

import pqexact as pq

N0, q, T0, r = 6, Fraction(7, 6), 2, 2
model = pq.CurieWeiss(N0, q=q)


def random_spin(N, S):
    """The values that one of N spins with the sum S can have, with their chances."""
    return [(spin, Fraction(N + spin * S, 2 * N)) for spin in (-1, 1) if N + spin * S]


def updated(law, N, M, field):
    """The law of S after one heat-bath update: a spin is drawn anew, given all the others."""
    after = Counter()
    for S, mass in law.items():
        for old, chance in random_spin(N, S):
            odds = (q ** (M + S - old) * field) ** 2  # of up against down
            after[S - old + 1] += mass * chance * odds / (odds + 1)
            after[S - old - 1] += mass * chance / (odds + 1)
    return after


def relaxing(k, kick=1):
    def step(T, state):
        (M, S), N = state, N0 - T
        law = model.free_law(0, 0) if S is None else {S: 1}
        for _ in range(k):
            law = updated(law, N, M, kick if T + 1 == T0 else 1)
        return [
            ((M + spin, S - spin), mass * chance)
            for S, mass in law.items()
            for spin, chance in random_spin(N, S)
        ]

    return pq.Chain(N0, (0, None), step)  # the first step draws S


def fixed_sum(state):
    return state[0]


claim(
    all(
        relaxing(k).law(T, of=fixed_sum) == model.quench().law(T)
        for k in (0, 1, 3, 10)
        for T in (3, N0)
    ),
    "without a kick the law of M is exactly the paper's, for 0, 1, 3 and 10 updates",
)

memory = {k: relaxing(k, kick=r).law(of=fixed_sum).mean() for k in (0, 1, 3, 10, 40)}
limit = model.quench(pq.Kick(T0, r=r)).law().mean()
print("updates  mean final M")
for k, mean in [*memory.items(), ("paper", limit)]:
    print(f"{k:>7}  {pq.Ball(mean):12.6f}")

claim(memory[0] == 0, "with no time to relax, a finite kick leaves no memory")
claim(
    all(a < b for a, b in pairwise([*memory.values(), limit])),
    "the memory grows with the number of updates, and stays below the paper's",
)
claim(limit - memory[40] < limit / 100, "after 40 updates it is within 1% of the paper's")
