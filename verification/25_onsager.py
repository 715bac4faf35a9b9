"""Open square lattices against Onsager's infinite one, and the first steps of their quench.

An open L x L lattice has the energy u L**2 + b L + c, up to terms that fall exponentially away from
the critical point. So a second difference in L gives u, the energy per site of the bulk.
"""

from itertools import pairwise

import networkx
from claims import claim
from mpmath import cosh, coth, ellipk, mpf, pi, sinh, tanh
from sympy import log, sqrt

import pqexact as pq

CRITICAL = log(1 + sqrt(2)) / 2


def lattice(L, J):
    return pq.Ising(networkx.grid_2d_graph(L, L), J, digits=15)


def onsager(J):
    """The energy per site, in units of kT (Phys. Rev. 65, 117)."""
    k = 2 * sinh(2 * J) / cosh(2 * J) ** 2
    return -J * coth(2 * J) * (1 + 2 / pi * (2 * tanh(2 * J) ** 2 - 1) * ellipk(k * k))


for J in ("0.2", "0.8"):
    energies = {L: lattice(L, J).mean_energy() for L in (12, 18, 24)}
    limit = onsager(mpf(J))
    gaps = [abs(float(energy) / L**2 - limit) for L, energy in energies.items()]
    claim(gaps == sorted(gaps, reverse=True), f"at J = {J} the energy per site nears {limit}")
    miss = abs(float(energies[24] - 2 * energies[18] + energies[12]) / (2 * 6**2) - limit)
    claim(miss < 1e-5, f"without its edges and corners, it is within {float(miss):.0e} of that")

# The quench goes along the top row. With the first T spins up, how likely is the next to follow?
sizes, ups = (4, 8, 16), {}
for L in sizes:
    chain = lattice(L, CRITICAL).quench()
    ups[L] = [chain.transfer_weights(T, chain.state([1] * T))[1] for T in (1, 2, 3)]
    print(f"L = {L:2}:", *ups[L])
pairs = [pair for a, b in pairwise(sizes) for pair in zip(ups[a], ups[b], strict=True)]
claim(all(a < b for a, b in pairs), "at the critical coupling each weight rises with the size")
ratio = float((ups[8][0] - ups[4][0]) / (ups[16][0] - ups[8][0]))
claim(ratio > 8, f"the first one settles fast: doubling L cuts its change {ratio:.0f} times")
