"""The paper's four figures, redrawn from their captions, and those that we add."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

from pqexact.errors import InputError, quote
from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.limits.progress import track
from pqexact.numbers.kinds import Given
from pqexact.paper.figures import added, redrawn
from pqexact.paper.figures.sheet import PICTURES, Sheet, print_style
from pqexact.paper.setting import Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES: dict[str, Callable[[Setting], Sheet]] = {
    "1-network-and-lattice": redrawn.network_and_lattice,
    "2-laws-and-responses": redrawn.laws_and_responses,
    "3-mean-response": redrawn.mean_response,
    "4-rays": redrawn.rays,
    "5-defect": added.defects,
    "6-critical-scaling": added.scaling,
}


def figure(
    number: int,
    N0: int = 256,
    j0: Given | None = None,
    T0: int | None = None,
    *,
    q: Given | None = None,
    digits: int = 50,
) -> Figure:
    """Figure 1, 2, 3 or 4 of the paper, or our 5 or 6, as a matplotlib Figure to restyle or save.

    j0 is "critical" unless it or q is given. The kick is at T0, which is 16, or N0/4 for fewer than
    32 spins. The figure belongs to pyplot, so `plt.show()` shows it and `plt.close()` frees it.

    >>> import pqexact as pq
    >>> figure = pq.figure(4, N0=16)
    >>> [ax.get_title() for ax in figure.axes]
    ['(a) Unperturbed', '(b) After an infinite kick at $T_0$']
    >>> figure.axes[0].lines[0].set_color("green")
    """
    draw, setting = FIGURES[_name(number)], Setting(N0, j0, T0, q, digits)
    with print_style():
        drawn: Figure = draw(setting).figure
    # pyplot adopts it only now, so that a refusal leaves no half-drawn figure behind.
    optional("matplotlib.pyplot", "plot").figure(FigureClass=lambda **_: drawn)
    return drawn


def _name(number: object) -> str:
    by_number = {name.partition("-")[0]: name for name in FIGURES}
    if str(number) not in by_number:
        raise InputError(f"{quote(number)} is no figure. Choose from {', '.join(by_number)}.")
    return by_number[str(number)]


def draw_figures(
    setting: Setting,
    folder: storage.FilePath,
    numbers: Collection[str] = (),
    formats: Collection[str] = PICTURES,
) -> list[Path]:
    """Write the figures with these numbers, or all, each with its data, and list the files."""
    directory, written = storage.read_path(folder, "output"), []
    names = sorted(set(map(_name, numbers))) or list(FIGURES)
    with print_style():
        # Figure 3 costs the most by far, so a refusal comes before anything is written.
        dearest = {name: FIGURES[name](setting) for name in names if name.startswith("3")}
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {directory}: {error.strerror}. Give a folder."
            ) from error
        for name in track(names, "figures"):
            sheet = dearest.get(name) or FIGURES[name](setting)
            for suffix in (*formats, "csv"):
                written.append(directory / f"{name}.{suffix}")
                sheet.save(written[-1])
    return written
