"""The figures that the paper does not have. They are the same for every setting."""

from __future__ import annotations

from math import log2

from pqexact.checks.martingale import defect
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.paper.figures.sheet import BLUE, COLUMN, NAVY, RED, Sheet
from pqexact.paper.scaling_figure import draw_scaling
from pqexact.paper.setting import Setting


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
    radius = text.bound(max(abs(Ball(value).mid) + value.rad for value in canonical.values()))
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
    for name, points in draw_scaling(sheet.figure.subplots(), setting.digits).items():
        sheet.record("", name, points)
    return sheet
