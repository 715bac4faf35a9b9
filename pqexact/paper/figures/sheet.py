"""A figure at the size of print, which records the numbers that it draws."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number

Points = Mapping[int, Number] | Iterable[tuple[float | Number, float | Number]]

PICTURES = ("png", "pdf", "svg")
PAGE, COLUMN = 7.0, 4.2  # widths, in inches

# These differ in lightness, so that they stay apart in grey.
NAVY, RED, BLUE, GREY = "#0b2545", "#c8401f", "#3d97ba", "#999999"

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "figure.titlesize": 9,
    "mathtext.fontset": "dejavusans",
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # TrueType, as journals refuse Type 3
    "svg.hashsalt": "pqexact",  # with no dates, the same figure makes the same file
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def print_style() -> AbstractContextManager[None]:
    """The settings inside which a sheet is drawn and saved."""
    context: AbstractContextManager[None] = optional("matplotlib", "plot").rc_context(_STYLE)
    return context


class Sheet:
    """A matplotlib `figure`, and the `data` of its curves as rows for a CSV file."""

    def __init__(self, width: float, height: float, digits: int) -> None:
        figure_type = optional("matplotlib.figure", "plot").Figure
        self.figure = figure_type(figsize=(width, height), layout="constrained")
        self.digits = digits
        self.data: list[list[str]] = [["panel", "series", "x", "y"]]

    def draw(
        self,
        ax: Any,
        panel: str,
        series: str,
        points: Points,
        scale: tuple[int, int] = (1, 1),
        **style: object,
    ) -> None:
        """The data file has the points as given; the plot divides them by `scale`."""
        pairs = list(points.items() if isinstance(points, Mapping) else points)
        self.data += ([panel, series, *(text.whole(v, self.digits) for v in xy)] for xy in pairs)
        x, y = ([float(pair[i]) / scale[i] for pair in pairs] for i in (0, 1))
        ax.plot(x, y, **{"label": series, "color": NAVY} | style)

    def save(self, path: Path) -> None:
        """Write the picture, or for .csv its data."""
        suffix = path.suffix.lower()[1:]
        if suffix == "csv":
            storage.write_atomically(path, storage.csv_text(self.data))
            return
        image = io.BytesIO()
        self.figure.savefig(image, format=suffix, dpi=220, metadata=_UNDATED.get(suffix))
        self.figure.set_layout_engine("none")  # every format gets this layout
        storage.write_atomically(path, image.getvalue())


def equation(symbol: str, value: Number) -> str:
    """symbol = value for a label, or with a long value rounded and marked so."""
    typed = text.as_typed(value)
    if len(typed) <= 8:
        return f"${symbol}$ = {typed}"
    return f"${symbol}$ \N{ALMOST EQUAL TO} {text.brief(Ball(value, digits=6), 6)}"
