"""A law or a sweep as a picture."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.laws.law import Law
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import read_real
from pqexact.paper.figures.sheet import COLUMN, NAVY, Sheet

_LABELS = {"n0": "$N_0$", "j0": "$j_0$", "stage": "stage $T$", "m": "$M$", "kick": "kick $T_0$"}
_LEGEND_ROWS = 10  # as many as there are colours


def of_a_law(law: Law, title: str) -> Sheet:
    sheet = Sheet(COLUMN, 3.2, law.digits)
    ax = law.plot(sheet.figure.subplots(), color=NAVY)
    ax.set_ylim(bottom=0)
    _entitle(sheet, title)
    return sheet


def of_a_sweep(
    axes: Mapping[str, Sequence[str]],
    quantity: str,
    results: Sequence[tuple[Mapping[str, str], Number]],
    digits: int,
) -> Sheet:
    """The flag with the most values runs along x. There is a curve for each choice of the rest."""
    sheet = Sheet(COLUMN + 0.8, 3.4, digits)
    ax = sheet.figure.subplots()
    axes = {"n0": ["256"], **({} if "q" in axes else {"j0": ["critical"]}), **axes}
    along = max(axes, key=lambda name: len(axes[name]))
    label, places = _places(along, axes[along])
    is_logarithmic = quantity == "partition-function"  # which soon outgrows a float
    curves = defaultdict(list)
    for point, value in results:
        others = (f"{name}={point[name]}" for name in axes if name != along and axes[name][1:])
        height = float(Ball(value).log() if is_logarithmic else value)
        curves[", ".join(others)].append((places[point.get(along, axes[along][0])], height))
    is_numeric = not any(isinstance(place, str) for place in places.values())
    for name, curve in curves.items():
        ax.plot(*zip(*sorted(curve) if is_numeric else curve, strict=True), marker="o", label=name)
    if is_numeric and _is_lopsided([float(place) for place in places.values()]):
        ax.set_xscale("log")
        if _is_lopsided([y for curve in curves.values() for _, y in curve]):
            ax.set_yscale("log")
    if 1 < len(curves) <= _LEGEND_ROWS:
        sheet.figure.legend(loc="outside right center")
    elif len(curves) > 1:  # too many to name: shade them in order, and name the ends
        shades = optional("matplotlib", "plot").colormaps["viridis"]
        for i, line in enumerate(ax.lines):
            line.set(color=shades(i / (len(curves) - 1)), marker="")
        sheet.figure.legend(handles=[ax.lines[0], ax.lines[-1]], loc="outside right center")
    ax.set(xlabel=label, ylabel="log " * is_logarithmic + quantity)
    fixed = (f"{name}={axes[name][0]}" for name in axes if name != along and not axes[name][1:])
    _entitle(sheet, ", ".join(fixed))
    return sheet


def _places(flag: str, values: Sequence[str]) -> tuple[str, dict[str, float | str]]:
    """A label, and where each value goes: at its number, or in turn if some are words."""
    label, numbers = _LABELS.get(flag, f"${flag}$"), list(values)
    if flag == "kick":
        stages, _, fields = zip(*(value.partition(":") for value in values), strict=True)
        if len(set(fields)) == 1:
            strength = fields[0] if "=" in fields[0] else f"h={fields[0] or 'inf'}"
            label, numbers = f"{label}, with {strength}", list(stages)
        elif len(set(stages)) == 1 and len({field.startswith("r=") for field in fields}) == 1:
            name = "r" if fields[0].startswith("r=") else "h"
            label = f"${name}$ of the kick at $T_0$ = {stages[0]}"
            numbers = [field.rpartition("=")[2] for field in fields]
    try:
        places = [float(read_real(number, flag) or 0) for number in numbers]
    except (InputError, OverflowError):
        places = [math.inf]
    if not all(map(math.isfinite, places)):
        return _LABELS.get(flag, f"${flag}$"), {value: value for value in values}
    return label, dict(zip(values, places, strict=True))


def _is_lopsided(values: Sequence[float]) -> bool:
    """Whether the values are positive, and a linear axis would crowd half of them near zero."""
    return len(values) > 2 and min(values) > 0 and 4 * median(values) <= max(values)


def _entitle(sheet: Sheet, title: str) -> None:
    lines = (textwrap.fill(line, 70, max_lines=3) for line in title.splitlines())
    sheet.figure.axes[0].set_title("\n".join(lines), fontsize=7.5, parse_math=False)
