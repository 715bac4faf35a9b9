"""How long does recycled quenching take to forget the sign of M, as N0 grows?

All spins but one are fixed, and at first all are up. A cycle fixes the free spin and frees a random
one. We take the mean number of cycles until M is negative. A trend is no proof.
"""

from fractions import Fraction
from itertools import pairwise
from math import log, log2

from claims import claim
from mpmath import findroot, tanh
from orders import table

import pqexact as pq


def cycles(model):
    T = model.N0 - 1
    return model.recycle(T).until(lambda M: M < 0, given=T).mean_time()


# A second route. M moves to its neighbours only, so the mean time for one step down from M is the
# stationary mass from M upward, over the stationary flow from M to M - 2.
small = pq.CurieWeiss(6, q=Fraction(3, 2))
law = small.quench().law(5)
falls = {M: (1 - small.mean_spin(5, M)) / 2 * Fraction(5 + M, 12) for M in (1, 3, 5)}
total = sum(law.probability(lambda x, M=M: x >= M) / (law[M] * falls[M]) for M in falls)
claim(cycles(small) == total, f"six spins with q = 3/2 take exactly {total} cycles")

sizes = 64, 128, 256, 512
times = {j0: {N0: cycles(pq.CurieWeiss(N0, j0, digits=10)) for N0 in sizes} for j0 in (0.5, 1, 1.5)}
table({f"j0 = {j0}": column for j0, column in times.items()})
weak, critical, strong = ([float(x) for x in column.values()] for column in times.values())

# The mean spin decays as exp(-(1 - j0) cycles / N0), until it meets the noise 1/sqrt(N0).
per_spin = [time / N0 for time, N0 in zip(weak, sizes, strict=True)]
slopes = [(b - a) / log(2) for a, b in pairwise(per_spin)]
claim(
    abs(slopes[-1] - 1) < 0.1,
    f"at j0 = 1/2 it takes about N0 log(N0) / (2 - 2 j0): the factor is {slopes[-1]:.3f}",
)

exponents = [log2(b / a) for a, b in pairwise(critical)]
claim(abs(exponents[-1] - 1.5) < 0.05, f"at j0 = 1 it grows as N0^(3/2): {exponents[-1]:.3f}")

# Arrhenius' law, with the mean-field free energy per spin between its peak at 0 and its well at m.
m = float(findroot(lambda m: tanh(1.5 * m) - m, 1))
barrier = 1.5 * m**2 / 2 - ((1 + m) * log(1 + m) + (1 - m) * log(1 - m)) / 2
rate = log(strong[-1] / strong[-2] / 2) / (sizes[-1] - sizes[-2])
claim(
    abs(rate / barrier - 1) < 0.01,
    f"at j0 = 3/2 it grows as N0 exp({rate:.5f} N0), and the barrier is {barrier:.5f}",
)
