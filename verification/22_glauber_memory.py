"""How much of a kick survives Glauber dynamics in continuous time?

Each free spin is drawn anew at the rate 1, given all the others. A stage lasts the time t, and then
a random free spin is fixed as it stands. The kick's field is on during its stage. The state is
(M, S): the sum of the fixed spins, and that of the free ones.
"""

from fractions import Fraction
from functools import cache
from itertools import pairwise

from claims import claim
from orders import table

import pqexact as pq

N0, T0, r, DIGITS = 4, 2, Fraction(2), 15


def random_spin(N, S):
    """The values that some of N spins with the sum S have, and how many have each."""
    return [(spin, (N + spin * S) // 2) for spin in (-1, 1) if N + spin * S]


@cache
def glauber(q, N, M, field=1):
    """The chain of the sum of N free spins. `field` is exp(h)."""

    def rates(S):
        return {
            S - 2 * spin: count / (1 + (q ** (M + S - spin) * field) ** (2 * spin))
            for spin, count in random_spin(N, S)
        }

    return pq.MarkovChain.from_rates(rates, states=range(-N, N + 1, 2), digits=DIGITS)


def quenched(q, t):
    """The mean final M. Before the kick the free spins are in equilibrium, and stay so."""
    model = pq.CurieWeiss(N0, q=q)
    start = {
        (M, S): mass * chance
        for M, mass in model.quench().law(T0 - 1).items()
        for S, chance in model.free_law(T0 - 1, M).items()
    }

    def step(since, state):
        (M, S), N = state, N0 - T0 + 1 - since
        law = glauber(q, N, M, r if since == 0 else 1).law(t, given=S)
        return [
            ((M + spin, later - spin), mass * count / N)
            for later, mass in law.items()
            for spin, count in random_spin(N, later)
        ]

    chain = pq.Chain(N0 - T0 + 1, start, step, arithmetic="ball", digits=DIGITS)
    return chain.law().expect(lambda M, S: M)


# A second route. With no coupling, the kick gives each free spin the mean (1 - exp(-t)) tanh h,
# which fades by exp(-t) in every later stage until that spin is fixed.
fade = pq.Ball(-1).exp()
by_hand = (1 - fade) * (r**2 - 1) / (r**2 + 1) * sum(fade**k for k in range(N0 - T0 + 1))
claim(abs(quenched(Fraction(1), 1) - by_hand) < 1e-14, f"free spins keep {by_hand:.12f} at t = 1")

q, durations = Fraction(5, 4), (0.25, 1, 4, 32)
model = pq.CurieWeiss(N0, q=q)
gibbs = model.free_law(0, 0)
claim(glauber(q, N0, 0).stationary() == gibbs, "Glauber's stationary law is exactly Gibbs'")

# For comparison, no spin is ever fixed: the same kick, and then the same time with no field.
never_fixed = {
    t: glauber(q, N0, 0).law((N0 - T0) * t, given=glauber(q, N0, 0, r).law(t, gibbs)).mean()
    for t in durations
}
memory = {t: quenched(q, t) for t in durations}
limit = model.quench(pq.Kick(T0, r=r)).law().mean()
table({"quenched": memory, "never fixed": never_fixed}, key="t")

claim(
    all(a < b for a, b in pairwise([0, *memory.values(), limit])),
    f"with quenching the memory grows with t, and stays below the paper's {float(limit):.6f}",
)
claim(limit - memory[32] < 1e-6, "at t = 32 it is the paper's, to six decimals")
claim(never_fixed[32] < 1e-6, "with no quenching, nothing is left by then to six decimals")
