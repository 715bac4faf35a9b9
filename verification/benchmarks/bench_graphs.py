"""Magnets on graphs, and long runs of recycled quenching."""

import math

import flint
import networkx
from flint import arb, arb_mat
from gmpy2 import mpq
from harness import faster, growth, measure, needs, require, within
from release import measure_release

import pqexact as pq

BITS = 240  # about what the library works at for 50 digits


def lattice(L, J=None, q=None, h=None):
    return [pq.Ising(networkx.grid_2d_graph(L, L), J, q=q, h=h).partition_function()]


@needs("numpy")
def sweep_by_hand(L, J, h="0"):
    """Add one site at a time. Axis c of the array holds the last spin of column c."""
    import numpy as np

    flint.ctx.prec = BITS
    q, r = arb(J).exp(), arb(h).exp()
    bond, one = [[q, 1 / q], [1 / q, q]], [[1, 1], [1, 1]]
    weights = np.full((2,) * L, arb(0), object)
    weights[(0,) * L] = arb(1)
    for row in range(L):
        for c in range(L):
            above, left = bond if row else one, bond if c else one
            # The axes are the spin on the left, the spin above, and all the others.
            old = np.moveaxis(weights, ((c - 1) % L, c), (0, 1))
            new = np.empty_like(old)
            for a in (0, 1):
                for s, field in enumerate((1 / r, r)):
                    factor = left[a][s] * field
                    new[a, s] = old[a, 0] * (above[0][s] * factor) + old[a, 1] * (
                        above[1][s] * factor
                    )
            weights = np.moveaxis(new, (0, 1), ((c - 1) % L, c))
    return [weights.sum()]


@needs("numpy", "opt_einsum")
def contraction(L, q):
    import numpy as np
    import opt_einsum

    bond = np.array([[mpq(q), 1 / mpq(q)], [1 / mpq(q), mpq(q)]], object)
    operands = [part for edge in networkx.grid_2d_graph(L, L).edges for part in (bond, edge)]
    return [np.asarray(opt_einsum.contract(*operands, (), backend="object")).item()]


def chain(N0, arithmetic):
    Z = pq.Ising(networkx.path_graph(N0), q="3/2", arithmetic=arithmetic).partition_function()
    truth = 2 * mpq(13, 6) ** (N0 - 1)
    return lambda: truth == Z if arithmetic == "rational" else Z.contains(truth)


def recycled(steps):
    return list(pq.CurieWeiss(256, j0="critical").recycle(64).law(steps, 0).values())


def squarings(count, N0=256, T=64):
    """The law after 2**count cycles from M = 0, on Arb alone."""
    flint.ctx.prec = BITS + count
    a, free = arb(str(pq.critical_coupling(N0))) / N0, N0 - T - 1
    last = [(a * (2 * k - N0) ** 2 / 2).exp() for k in range(N0 + 1)]
    paths = [arb(math.comb(free, i)) for i in range(free + 1)]
    G = [sum(n * weight for n, weight in zip(paths, last[k:], strict=False)) for k in range(T + 2)]
    W = arb_mat(T + 1, T + 1)
    for k in range(T + 1):
        down, up = (x / (G[k] + G[k + 1]) / (T + 1) for x in G[k : k + 2])
        W[k, k] = down * (T + 1 - k) + up * (k + 1)
        if k > 0:
            W[k - 1, k] = down * k
        if k < T:
            W[k + 1, k] = up * (T - k)
    for _ in range(count):
        W = W * W
    return [W[k, T // 2] for k in range(T + 1)]


@needs("scipy.sparse.csgraph")
def log_partition_function(L):
    return pq.Ising(networkx.grid_2d_graph(L, L), J="0.44").log_partition_function()


@needs("scipy.sparse.linalg")
def kac_ward(L, J=0.44):
    """log Z in floats, from det(1 - t A). A turns one directed edge into the next."""
    import numpy as np
    from scipy import sparse

    x, y = np.divmod(np.arange(L * L), L)
    moves, blocks = [(1, 0), (0, 1), (-1, 0), (0, -1)], []
    for d, (dx, dy) in enumerate(moves):
        inside = np.flatnonzero((x + dx >= 0) & (x + dx < L) & (y + dy >= 0) & (y + dy < L))
        ahead = sparse.coo_matrix(
            (np.ones(len(inside)), (inside, inside + dx * L + dy)), (L * L,) * 2
        )
        turns = {d: 1, (d + 1) % 4: np.exp(0.25j * np.pi), (d - 1) % 4: np.exp(-0.25j * np.pi)}
        blocks.append([turns[e] * ahead if e in turns else None for e in range(4)])
    matrix = sparse.identity(4 * L * L) - math.tanh(J) * sparse.bmat(blocks)
    log_det = np.log(abs(sparse.linalg.splu(matrix.tocsc()).U.diagonal())).sum()
    return L * L * math.log(2) + 2 * L * (L - 1) * math.log(math.cosh(J)) + log_det / 2


def kicked_ring(by_shortcut):
    ring = pq.Ising(networkx.cycle_graph(1000), J="0.44")
    if by_shortcut:
        return [ring.mean_response(stages=[4])[4]]
    return [ring.quench(pq.Kick(4)).law().mean()]


def planar():
    ours, floats = measure(log_partition_function, 64), measure(kac_ward, 64)
    large = measure(log_partition_function, 128)
    for certified, rough in (ours, floats), (large, measure(kac_ward, 128)):
        require(abs(float(certified.result) / rough.result - 1) < 1e-11, "log Z")
    within("certified log Z, 64 x 64 | Kac-Ward in floats", ours, floats, 15, compare=False)
    growth("certified log Z, 128 x 128 | 64 x 64", large, ours, 10, math.inf, 1000)
    ours, release = measure(kicked_ring, True), measure_release(kicked_ring, False)
    faster("mean after a kick, ring of 1,000 | release", ours, release, 20, 1000)


def graphs():
    for L in (13, 14):
        ours, sweep = measure(lattice, L, "0.44"), measure(sweep_by_hand, L, "0.44")
        within(f"certified Z, {L} x {L} lattice | sweep on NumPy and Arb", ours, sweep, 1.5)
    ours, sweep = (
        measure(lattice, 14, "0.44", None, "0.1"),
        measure(sweep_by_hand, 14, "0.44", "0.1"),
    )
    within("the same in a field, 14 x 14 | sweep on NumPy and Arb", ours, sweep, 1.5)
    ours, einsum = measure(lattice, 12, None, "3/2"), measure(contraction, 12, "3/2")
    faster("exact Z, 12 x 12 lattice | opt_einsum", ours, einsum, 2, 1000)
    for arithmetic in ("rational", "ball"):
        small, large = (measure(chain, N0, arithmetic) for N0 in (1000, 10_000))
        require(small.result and large.result, "chain")
        growth(f"{arithmetic} Z, chain of 10,000 | 1,000", large, small, 15, math.inf, 1000)


def recycling():
    ours, peer = measure(recycled, 2**20), measure(squarings, 20)
    within("recycled law, 2^20 cycles | 20 squarings on Arb", ours, peer, 1.5)
    growth(
        "recycled law, 1e9 cycles | 1e6",
        measure(recycled, 10**9),
        measure(recycled, 10**6),
        2.5,
        2,
        1000,
    )


GROUPS = graphs, planar, recycling
