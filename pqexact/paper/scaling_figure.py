"""The scaled mean spin of ever larger magnets, falling onto its critical limit y1."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

from gmpy2 import mpq

from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers.kinds import Number
from pqexact.symbolic import critical

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curves: TypeAlias = dict[str, list[tuple[Number, Number]]]

_TAU, _GAMMA = 1, mpq(1, 2)  # the paper's magnet has 1 and 0.48
_LAST_X = 4
_LIMIT = "limit y1"
# By N0**(1/4). Each differs in lightness and in shape, so that they stay apart in grey.
_MARKS = {2: ("#777777", "D"), 3: ("#4fa8c9", "^"), 4: ("#c8401f", "s"), 8: ("#0b2545", "o")}


def scaling_curves(digits: int = 10) -> Curves:
    """The points (x, N0**(1/4) m) of each magnet, and then (x, y1), by the name of their curve."""
    curves: Curves = {}
    for root in _MARKS:
        model, T = CurieWeiss(root**4, 1 + _GAMMA / root**2, digits=digits), _TAU * root**2
        sites = range(T % 2, min(T, _LAST_X * root) + 1, 2)
        curves[f"N0 = {root**4}"] = [(mpq(M, root), root * model.mean_spin(T, M)) for M in sites]
    grid = (mpq(n, 8) for n in range(8 * _LAST_X + 1))
    return curves | {_LIMIT: [(x, critical.moments(x, _TAU, _GAMMA, digits).y1) for x in grid]}


def draw_scaling(ax: Axes, digits: int = 10) -> Curves:
    """Draw `scaling_curves` on `ax`, and return them."""
    curves = scaling_curves(digits)
    *magnets, limit = (
        ([float(x) for x, _ in points], [float(y) for _, y in points]) for points in curves.values()
    )
    for (x, y), (root, (colour, marker)) in zip(magnets, _MARKS.items(), strict=True):
        ax.plot(x, y, marker, color=colour, markerfacecolor="none", label=f"$N_0={root**4}$")
    ax.plot(*limit, color="black", linewidth=1, zorder=1, label="the limit $y_1$")
    ax.set_title(r"The mean spin at $j_0=1+1/(2\sqrt{N_0})$ and $T=\sqrt{N_0}$")
    ax.set(xlabel="$x=M/N_0^{1/4}$", ylabel=r"$N_0^{1/4}\,m$")
    ax.legend(frameon=False)
    return curves
