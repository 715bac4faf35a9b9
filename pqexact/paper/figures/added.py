"""The figures that the paper does not have. They are the same for every setting."""

from __future__ import annotations

from math import log2
from typing import Any

from gmpy2 import mpq

from pqexact.checks.martingale import defect
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.paper.figures.sheet import BLUE, COLUMN, NAVY, RED, Sheet
from pqexact.paper.setting import Setting
from pqexact.symbolic import critical


def defects(setting: Setting) -> Sheet:
    """The defect of the saddle-point rule falls as a power of N0. The exact rule has none."""
    sheet, sizes = Sheet(COLUMN, 3.9, setting.digits), [2**n for n in range(5, 21)]
    ax, floor = sheet.figure.subplots(2, height_ratios=[5, 1], sharex=True)
    models = {N0: CurieWeiss(N0, 1, digits=setting.digits) for N0 in sizes}
    rules = [
        ("saddle point", NAVY, "o"),
        ("with 1 correction", RED, "s"),
        ("with 2 corrections", BLUE, "^"),
    ]
    for k, (name, color, marker) in enumerate(rules):
        values = {N: abs(defect(m.mean_field(k), N // 2, N // 8)) for N, m in models.items()}
        slope = log2(float(values[sizes[-1]] / values[sizes[-2]]))
        series = f"{name}: slope {slope:.0f}"
        sheet.draw(ax, "", series, values, color=color, marker=marker, mfc="white", linewidth=0.8)
    canonical = {N: defect(m.quench(), N // 2, N // 8) for N, m in models.items()}
    sheet.draw(floor, "", "canonical", canonical, marker="D", markersize=3, linewidth=0.8)
    radius = text.bound(max(abs(x.mid) + x.rad for x in map(Ball, canonical.values())))
    caption = f"canonical mean spin: zero to within {radius}"
    floor.text(0.5, 0.62, caption, ha="center", transform=floor.transAxes)
    floor.set(xlabel="$N_0$", ylabel="defect", yticks=[0], ylim=(-1, 2))
    ax.set(xscale="log", yscale="log", ylabel="|defect|")
    ax.set_title("The martingale's defect at $j_0=1$, $T=N_0/2$, $M=N_0/8$")
    ax.legend(loc="lower left")
    return sheet


def scaling(setting: Setting) -> Sheet:
    """Near the critical point, the scaled mean spins of all sizes fall on one curve."""
    sheet = Sheet(COLUMN, 3.4, setting.digits)
    ax, digits = sheet.figure.subplots(), setting.digits
    tau, gamma, last_x = 1, mpq(1, 2), 4  # the paper's magnet has tau = 1 and gamma = 0.48
    marks = {2: ("#777777", "D"), 3: (BLUE, "^"), 4: (RED, "s"), 8: (NAVY, "o")}  # by N0**(1/4)
    for root, (color, marker) in marks.items():
        N0, T = root**4, tau * root**2
        model = CurieWeiss(N0, 1 + gamma / root**2, digits=digits)
        sites = range(T % 2, min(T, last_x * root) + 1, 2)
        points = [(mpq(M, root), root * model.mean_spin(T, M)) for M in sites]
        dots: dict[str, Any] = {"color": color, "marker": marker, "mfc": "none", "linestyle": ""}
        sheet.draw(ax, "", f"N0 = {N0}", points, label=f"$N_0={N0}$", **dots)
    grid = (mpq(n, 8) for n in range(8 * last_x + 1))
    limit = [(x, critical.moments(x, tau, gamma, digits).y1) for x in grid]
    sheet.draw(ax, "", "limit y1", limit, color="black", lw=1, zorder=1, label="the limit $y_1$")
    ax.set_title(r"The mean spin at $j_0=1+1/(2\sqrt{N_0})$ and $T=\sqrt{N_0}$")
    ax.set(xlabel="$x=M/N_0^{1/4}$", ylabel=r"$N_0^{1/4}\,m$")
    ax.legend()
    return sheet
