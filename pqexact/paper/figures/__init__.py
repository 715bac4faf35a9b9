"""The paper's four figures, redrawn from their captions, and a fifth for the defect."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import cos, pi, sin
from pathlib import Path
from typing import Any

from pqexact import storage
from pqexact.checks.martingale import defect
from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.paper.prediction import predict_final
from pqexact.paper.setting import Setting
from pqexact.process.kick import Kick
from pqexact.process.lattice import magnetizations, sites_along
from pqexact.progress import track

# Each differs in lightness and in dash, so that they stay apart in grey.
_STYLES: list[dict[str, Any]] = [
    {"color": "#0b2545", "linestyle": "-"},
    {"color": "#c8401f", "linestyle": "--"},
    {"color": "#4fa8c9", "linestyle": "-."},
    {"color": "#777777", "linestyle": ":"},
]


class _Sheet:
    """A figure that records the numbers that it draws."""

    def __init__(self, width: float, height: float, digits: int) -> None:
        figure_type = optional("matplotlib.figure", "plot").Figure
        self.figure = figure_type(figsize=(width, height), layout="constrained")
        self.digits = digits
        self.data: list[list[str]] = [["panel", "series", "x", "y"]]

    def record(self, panel: str, series: str, points: Iterable[tuple[Number, Number]]) -> None:
        self.data += [[panel, series, *(text.whole(v, self.digits) for v in xy)] for xy in points]

    def draw(
        self,
        ax: Any,
        panel: str,
        series: str,
        points: Mapping[Any, Number] | Sequence[tuple[float | Number, float | Number]],
        style: int = 0,
        scale: tuple[int, int] = (1, 1),
        **more: Any,
    ) -> None:
        """The data file has the points as given; the plot divides them by `scale`."""
        pairs = list(points.items()) if isinstance(points, Mapping) else points
        self.record(panel, series, pairs)
        x, y = ([float(pair[i]) / scale[i] for pair in pairs] for i in (0, 1))
        ax.plot(x, y, label=series, **_STYLES[style] | more)


def _inset(ax: Any, title: str, left: float, bottom: float) -> Any:
    inset = ax.inset_axes([left, bottom, 0.27, 0.28])
    inset.set_title(title, fontsize=8, pad=3)
    inset.tick_params(labelsize=6, pad=1)
    return inset


def _network_and_lattice(setting: Setting) -> _Sheet:
    sheet, size, fixed = _Sheet(9, 4.2, setting.digits), 12, 5
    network, lattice = sheet.figure.subplots(1, 2)
    process = CurieWeiss(size, setting.j0, digits=10).quench()
    (spins,) = process.sample(1, seed=3)
    nodes = [
        (round(sin(2 * pi * i / size), 6), round(cos(2 * pi * i / size), 6)) for i in range(size)
    ]
    for ends in combinations(nodes, 2):
        network.plot(*zip(*ends, strict=True), color="0.8", linewidth=0.6)
    groups = {
        "fixed up": ([n for n, s in zip(nodes, spins[:fixed], strict=False) if s > 0], "^", None),
        "fixed down": ([n for n, s in zip(nodes, spins[:fixed], strict=False) if s < 0], "v", None),
        "free": (nodes[fixed:], "o", "white"),
    }
    for style, (name, (places, marker, face)) in enumerate(groups.items()):
        marks = {"marker": marker, "markersize": 13, "markerfacecolor": face, "linestyle": ""}
        sheet.draw(network, "a", name, places, style, (1, 1), **marks)
    network.set(title=f"(a) $T={fixed}$ of $N_0={size}$ spins are fixed", aspect="equal")
    network.axis("off")
    network.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, markerscale=0.7
    )

    sites = [(T, M) for T in range(size + 1) for M in magnetizations(T)]
    for T, M in sites[: -size - 1]:
        lattice.plot([T + 1, T, T + 1], [M - 1, M, M + 1], color="0.8", linewidth=0.6)
    sheet.draw(lattice, "b", "sites", sites, 3, marker=".", linestyle="")
    sheet.draw(lattice, "b", "one path", sites_along(spins), 0, marker="o", markersize=4)
    lattice.set(
        title="(b) The lattice of the process", xlabel="stage $T$", ylabel="magnetization $M$"
    )
    lattice.legend(frameon=False)
    return sheet


def _laws_and_responses(setting: Setting) -> _Sheet:
    sheet, N0 = _Sheet(13, 6.4, setting.digits), setting.N0
    axes = sheet.figure.subplot_mosaic([["a", "b0", "c0"], ["a", "b1", "c1"]])
    kicks, per_spin = (setting.T0, max(N0 // 2, 1)), (N0, 1)
    for style, T in enumerate(sorted({*kicks, N0}, reverse=True)):
        sheet.draw(axes["a"], "a", f"T = {T}", setting.process.law(T), style)
    axes["a"].set(title="(a) Unperturbed laws", xlabel="$M$", ylabel="$P^{(T)}(M)$", yscale="log")
    axes["a"].set_ylim(bottom=1e-4, top=1)
    axes["a"].legend(frameon=False)
    for row, T0 in enumerate(kicks):
        linear, infinite, name = axes[f"b{row}"], axes[f"c{row}"], f"T0 = {T0}"
        kicked = setting.model.quench(Kick(T0)).law()
        sheet.draw(linear, "b", name, setting.model.response(T0), 0, per_spin)
        sheet.draw(infinite, "c", name, kicked - setting.process.law(), 0, per_spin)
        linear.set(title=f"(b) Linear response, $T_0={T0}$", ylabel=r"$\partial P/\partial h$")
        infinite.set(title=f"(c) Infinite kick, $T_0={T0}$", ylabel=r"$P_\infty - P$")
        for ax in (linear, infinite):
            ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
            ax.set_xlabel("$M/N_0$")
            ax.ticklabel_format(axis="y", scilimits=(-2, 2))
        sheet.draw(
            _inset(infinite, r"$P_\infty$ against $M/N_0$", 0.68, 0.1),
            "c inset",
            name,
            kicked,
            1,
            per_spin,
            linestyle="-",
        )
    return sheet


def _mean_response(setting: Setting) -> _Sheet:
    sheet = _Sheet(6, 4.2, setting.digits)
    ax = sheet.figure.subplots()
    for style, N0 in enumerate(sorted({max(setting.N0 // n, 1) for n in (4, 2, 1)})):
        sheet.draw(ax, "", f"N0 = {N0}", setting.at_size(N0).mean_response(), style, (N0, N0))
    ax.set(title="Mean response to an infinite kick", xlabel="$T_0/N_0$", ylabel="$E[M_{N_0}]/N_0$")
    ax.legend(frameon=False)
    return sheet


def _rays(setting: Setting) -> _Sheet:
    sheet, T0 = _Sheet(11, 4.4, setting.digits), setting.T0
    cases = {"unperturbed": setting.process, "kicked": setting.kicked}
    axes = sheet.figure.subplots(1, 2, sharey=True)
    for ax, (panel, process) in zip(axes, cases.items(), strict=True):
        prediction = predict_final(process, T0)
        rays = list(zip(prediction.positions, prediction.densities, strict=True))
        sheet.draw(
            ax, panel, "full law", process.law() / 2, 0, marker=".", markersize=3, linestyle=""
        )
        sheet.draw(ax, panel, f"rays from T0 = {T0}", rays, 1, marker="o", markerfacecolor="white")
        ax.set(title=f"{panel.capitalize()}, $N_0={setting.N0}$", xlabel="final magnetization $M$")
        ax.legend(frameon=False, loc="upper right")
        inset = _inset(ax, f"$P^{{({T0})}}$ against $M$", 0.07, 0.62)
        sheet.draw(inset, f"{panel} inset", f"T = {T0}", process.law(T0), 0, marker=".")
    axes[0].set(ylabel="probability density", ylim=(0, 1.6 * axes[0].get_ylim()[1]))
    return sheet


def _defect(setting: Setting) -> _Sheet:
    sheet, sizes = _Sheet(7.5, 5, setting.digits), [2**n for n in range(5, 21)]
    ax, floor = sheet.figure.subplots(height_ratios=[4, 1], nrows=2, sharex=True)
    models = {N0: CurieWeiss(N0, 1, digits=setting.digits) for N0 in sizes}
    names = ["saddle point", "with 1 correction", "with 2 corrections"]
    for k, name in enumerate(names):
        values = {N: abs(defect(m.mean_field(k), N // 2, N // 8)) for N, m in models.items()}
        sheet.draw(ax, "", f"{name}: slope -{k + 2}", values, k, marker="os^"[k], markersize=4)
    canonical = {N: defect(m.quench(), N // 2, N // 8) for N, m in models.items()}
    sheet.draw(floor, "", "canonical", canonical, 0, marker="D", markersize=4)
    radius = text.bound(max(abs(Ball(value).mid) + value.rad for value in canonical.values()))
    floor.text(
        0.5,
        0.7,
        f"canonical mean spin: zero to within {radius}",
        ha="center",
        transform=floor.transAxes,
    )
    floor.set(xlabel="$N_0$", ylabel="defect", yticks=[0], ylim=(-1, 2))
    ax.set(xscale="log", yscale="log", ylabel="|defect|")
    ax.set_title("The martingale's defect at $j_0=1$, $T=N_0/2$, $M=N_0/8$")
    ax.legend(frameon=False)
    return sheet


_FIGURES = {
    "1-network-and-lattice": _network_and_lattice,
    "2-laws-and-responses": _laws_and_responses,
    "3-mean-response": _mean_response,
    "4-rays": _rays,
    "5-defect": _defect,
}


def draw_figures(setting: Setting, folder: storage.FilePath) -> list[Path]:
    """Write each figure as PNG, with its data as CSV, and list the files."""
    optional("matplotlib", "plot")
    setting.require_affordable()
    directory, written = storage.read_path(folder, "output"), []
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {directory}: {error.strerror}. Give a folder.") from error
    for name, draw in track(_FIGURES.items(), "figures"):
        sheet, image = draw(setting), io.BytesIO()
        sheet.figure.savefig(image, format="png", dpi=130)
        for suffix, content in (("png", image.getvalue()), ("csv", storage.csv_text(sheet.data))):
            written.append(directory / f"{name}.{suffix}")
            storage.write_atomically(written[-1], content)
    return written
