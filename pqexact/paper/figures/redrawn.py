"""The paper's four figures, from their captions."""

from __future__ import annotations

from itertools import combinations
from math import cos, pi, sin
from typing import Any

from pqexact.errors import InputError, PrecisionError
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.paper.figures.sheet import BLUE, COLUMN, GREY, NAVY, PAGE, RED, Sheet, equation
from pqexact.paper.prediction import predict_final
from pqexact.paper.setting import Setting
from pqexact.process.kick import Kick
from pqexact.process.lattice import magnetizations, sites_along

_POINTS_PER_CURVE = 16


def _parameters(setting: Setting, N0: int | None = None) -> str:
    return f"{equation('N_0', N0 or setting.N0)}, {equation('j_0', setting.j0)}"


def _inset(ax: Any, title: str, box: tuple[float, float, float, float]) -> Any:
    inset = ax.inset_axes(box)
    inset.set_title(title, fontsize=6.5, pad=2)
    inset.tick_params(labelsize=5.5, pad=1, length=2)
    inset.locator_params(nbins=3)
    return inset


def network_and_lattice(setting: Setting) -> Sheet:
    """Figure 1, for a magnet small enough to draw."""
    sheet, size, fixed = Sheet(PAGE, 3.4, setting.digits), 8, 3
    network, lattice = sheet.figure.subplots(1, 2, width_ratios=[4, 5])
    (spins,) = CurieWeiss(size, setting.j0, digits=10).quench().sample(1, seed=4)
    _draw_network(sheet, network, spins[:fixed], size)
    _draw_lattice(sheet, lattice, spins)
    sheet.figure.suptitle(f"Progressive quenching, {_parameters(setting, size)}")
    return sheet


def _draw_network(sheet: Sheet, ax: Any, fixed: tuple[int, ...], size: int) -> None:
    angles = [2 * pi * i / size for i in range(size)]
    nodes = [(round(sin(angle), 6), round(cos(angle), 6)) for angle in angles]
    for ends in combinations(nodes, 2):
        ax.plot(*zip(*ends, strict=True), color="0.75", linewidth=0.6)
    states = [*fixed, *[0] * (size - len(fixed))]
    kinds = {1: ("fixed up", "^", NAVY), -1: ("fixed down", "v", RED), 0: ("free", "o", "white")}
    for state, (name, marker, face) in kinds.items():
        places = [node for node, s in zip(nodes, states, strict=True) if s == state]
        sheet.draw(ax, "a", name, places, marker=marker, ms=11, mfc=face, linestyle="")
    ax.set(title=f"(a) The network with $T$ = {len(fixed)} spins fixed", aspect="equal")
    ax.axis("off")
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, markerscale=0.6, handletextpad=0
    )


def _draw_lattice(sheet: Sheet, ax: Any, spins: tuple[int, ...]) -> None:
    size, path = len(spins), sites_along(spins)
    sites = [(T, M) for T in range(size + 1) for M in magnetizations(T)]
    steps = [(T, M, spin) for T, M in sites if size > T for spin in (-1, 1)]
    taken = [(T, M, spin) for (T, M), spin in zip(path, spins, strict=False)]
    for moves, color, width in ((set(steps) - set(taken), GREY, 0.003), (taken, RED, 0.0055)):
        # Each arrow stops short of both its sites.
        arrows = [(T + 0.12, M + 0.12 * spin, 0.76, 0.76 * spin) for T, M, spin in sorted(moves)]
        exactly = {"angles": "xy", "scale_units": "xy", "scale": 1}
        ax.quiver(*zip(*arrows, strict=True), color=color, width=width, headwidth=5, **exactly)
    sheet.draw(ax, "b", "sites", sites, marker="o", markersize=2.5, linestyle="")
    sheet.draw(ax, "b", "one path", path, color=RED, marker="o", markersize=4, linestyle="")
    ax.set(title="(b) The directed lattice", xlabel="stage $T$", ylabel="magnetization $M$")
    ax.set(xticks=range(size + 1), yticks=magnetizations(size))
    ax.legend(loc="upper left", handletextpad=0)


def laws_and_responses(setting: Setting) -> Sheet:
    """Figure 2."""
    sheet, N0 = Sheet(PAGE, 4.3, setting.digits), setting.N0
    kicks = setting.T0, max(N0 // 2, 1)
    stages = sorted({*kicks, N0})
    left, right = sheet.figure.subfigures(1, 2, width_ratios=[1, 2.2])
    # One above the other, as the narrow early law would flatten and hide the later ones.
    laws = left.subplots(len(stages), sharex=True, squeeze=False)[:, 0]
    for ax, T in zip(laws, stages, strict=True):
        sheet.draw(ax, "a", f"T = {T}", setting.process.law(T), marker="." if T <= 8 else "")
        ax.text(0.04, 0.95, equation("T", T), va="top", transform=ax.transAxes)
        ax.set(ylabel="$P^{(T)}(M)$", ylim=(0, 1.25 * ax.get_ylim()[1]))
    laws[0].set_title("(a) Unperturbed laws")
    laws[-1].set_xlabel("$M$")

    rows = right.subplots(2, 2, sharex=True)
    for (linear, infinite), T0 in zip(rows, kicks, strict=True):
        _draw_responses(sheet, linear, infinite, setting, T0)
    for ax, title in zip(rows[0], ("(b) Linear response", "(c) Infinite kick"), strict=True):
        ax.set_title(title, loc="right")
    for ax in rows[1]:
        ax.set_xlabel("$M/N_0$")
    for half in (left, right):
        half.align_ylabels()
    sheet.figure.suptitle(_parameters(setting))
    return sheet


def _draw_responses(sheet: Sheet, linear: Any, infinite: Any, setting: Setting, T0: int) -> None:
    name, per_spin = f"T0 = {T0}", (setting.N0, 1)
    plain, kicked = setting.process.law(), setting.model.quench(Kick(T0)).law()
    sheet.draw(linear, "b", name, setting.model.response(T0), per_spin)
    sheet.draw(infinite, "c", name, kicked - plain, per_spin)
    for ax, label in ((linear, r"$\partial P/\partial h$"), (infinite, r"$P_\infty - P$")):
        ax.axhline(0, color="0.8", linewidth=0.6, zorder=0)
        ax.text(0.04, 0.95, equation("T_0", T0), va="top", transform=ax.transAxes)
        ax.ticklabel_format(axis="y", scilimits=(-1, 2), useMathText=True)
        ax.set_ylabel(label)
    # The response is positive on the right, which leaves room below it.
    infinite.set_ylim(bottom=min(infinite.get_ylim()[0], -1.1 * infinite.get_ylim()[1]))
    inset = _inset(infinite, r"$P_\infty$ against $M/N_0$", (0.6, 0.09, 0.36, 0.29))
    sheet.draw(inset, "c inset", name, kicked, per_spin, color=RED, linewidth=0.9)
    inset.set_ylim(0, 1.08 * inset.get_ylim()[1])


def mean_response(setting: Setting) -> Sheet:
    """Figure 3: the formula that stops at T0, over the means of the full laws."""
    sheet = Sheet(COLUMN, 3.4, setting.digits)
    ax = sheet.figure.subplots()
    sizes = sorted({max(setting.N0 // n, 1) for n in (4, 2, 1)})
    for N0, color, marker in zip(sizes, (NAVY, RED, BLUE), "os^", strict=False):
        model, name, scale = setting.at_size(N0), f"N0 = {N0}", (N0, N0)
        # Closer together at the start, where the curve is steep.
        shares = ((i / _POINTS_PER_CURVE) ** 2 for i in range(_POINTS_PER_CURVE + 1))
        kicks = sorted({max(round(share * N0), 1) for share in shares})
        means = {T0: model.quench(Kick(T0)).law().mean() for T0 in kicks}
        label = f"{equation('N_0', N0)}, {equation('j_0', setting.j0_at(N0))}"
        dots = {"marker": marker, "markersize": 4.5, "mfc": "white", "linestyle": ""}
        sheet.draw(ax, "", f"{name}, full law", means, scale, color=color, label=label, **dots)
        formula = model.mean_response()
        sheet.draw(ax, "", name, formula, scale, color=color, label=None, linewidth=0.8)
    ax.plot([], [], color="0.3", linewidth=0.8, label="$E[M_{T_0} + (N_0 - T_0)\\,m_{T_0}]/N_0$")
    ax.set(title="Mean response to an infinite kick", xlabel="$T_0/N_0$", ylabel="$E[M_{N_0}]/N_0$")
    ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
    ax.legend(title="Points: the full law. Lines: the formula.", alignment="left")
    return sheet


def rays(setting: Setting) -> Sheet:
    """Figure 4."""
    sheet, T0 = Sheet(PAGE, 3.1, setting.digits), setting.T0
    cases = {"unperturbed": setting.process, "kicked": setting.kicked}
    axes = sheet.figure.subplots(1, 2, sharey=True)
    for ax, (panel, process) in zip(axes, cases.items(), strict=True):
        sheet.draw(ax, panel, "full law", process.law() / 2, marker=".", ms=2, ls="", zorder=3)
        try:
            prediction = predict_final(process, T0)
            ends = zip(prediction.positions, prediction.densities, strict=True)
            dots: dict[str, Any] = {"color": RED, "marker": "o", "mfc": "white", "linewidth": 0.8}
            sheet.draw(ax, panel, f"rays from T0 = {T0}", ends, label=f"{T0 + 1} rays", **dots)
        except (InputError, PrecisionError, OverflowError):
            ax.plot([], [], linestyle="", label="no density: rays meet")
        ax.set_xlabel("final magnetization $M$")
        ax.legend(loc="upper right")
        inset = _inset(ax, f"$P^{{({T0})}}$ against $M$", (0.1, 0.66, 0.27, 0.25))
        inset.axvline(0, color="0.8", linewidth=0.6)  # shows the shift that the kick makes
        sheet.draw(inset, f"{panel} inset", f"T = {T0}", process.law(T0), marker=".", lw=0.7)
        inset.set_ylim(0, 1.08 * inset.get_ylim()[1])
    axes[0].set(ylabel="probability density", ylim=(0, 1.6 * axes[0].get_ylim()[1]))
    axes[0].set_title("(a) Unperturbed")
    axes[1].set_title("(b) After an infinite kick at $T_0$")
    sheet.figure.suptitle(f"{_parameters(setting)}, {equation('T_0', T0)}")
    return sheet
