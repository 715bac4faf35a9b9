"""Does the memory of a kick survive on a lattice?

An open square lattice at Onsager's coupling is fixed row by row, beside the complete graph on as
many spins at its own critical coupling. One spin is forced up, and we take the mean final M.

With `--draw FILE` the lattice is 6 by 6, and the picture in docs/graphs.md is saved.
"""

import sys
from itertools import pairwise

import networkx
import sympy
from claims import claim

import pqexact as pq

draws = "--draw" in sys.argv
L = 6 if draws else 4
graph, stages = networkx.grid_2d_graph(L, L), range(1, L * L + 1)

exact = pq.Ising(networkx.grid_2d_graph(4, 4), q="3/2")
chain, kicked = exact.quench(), exact.quench(pq.Kick(6))
claim(chain.law() == exact.law(), "on a lattice, quenching ends in the equilibrium law")
claim(pq.check_martingale(chain, chain.forecast).status == "proved", "the forecast is a martingale")
claim(pq.check_martingale(kicked, kicked.forecast).status == "refuted", "with a kick it is not")
claim(pq.check_martingale(chain).status == "refuted", "nor is the mean of the next spin")
claim(
    pq.check_martingale(exact.exchangeable().quench()).status == "proved",
    "in a random order the mean of the next spin is one, as in the paper",
)

onsager = sympy.log(1 + sympy.sqrt(2)) / 2
lattice, magnet = pq.Ising(graph, onsager, digits=10), pq.CurieWeiss(L * L, "critical", digits=10)
memory, complete = lattice.mean_response(), magnet.mean_response()
print("T0  lattice  complete graph")
for T0 in stages:
    print(f"{T0:2}  {memory[T0]:7.3f}  {complete[T0]:14.3f}")

claim(
    all(memory[T0] > 1 for T0 in stages[:-1]), "on the lattice a kick moves more than its own spin"
)
claim(all(a > b for a, b in pairwise(complete.values())), "on the complete graph, less if later")
claim(
    all(memory[T0 + 1] > memory[T0] for T0 in range(L, L * L - L, L)),
    "on the lattice the memory rises again where a new row begins, except for the last",
)

if draws:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    titles = (
        f"Open {L} by {L} lattice, row by row, $J$ = {float(onsager):.4f}",
        f"Complete graph, $N_0$ = {L * L}, $j_0$ = {float(magnet.j0):.4f}",
    )
    for axes, means, title in zip(
        figure.subplots(1, 2, sharey=True), (memory, complete), titles, strict=True
    ):
        axes.plot(stages, [float(mean) for mean in means.values()], "o-", markersize=3)
        axes.set(title=title, xlabel="the kicked spin, $T_0$", xticks=stages[::L])
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="mean final $M$", ylim=0)
    figure.savefig(sys.argv[sys.argv.index("--draw") + 1], dpi=110, metadata={"Software": None})
