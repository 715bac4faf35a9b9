"""LaTeX for text that is already written: words, decimal numbers, and tables of them."""

from __future__ import annotations

import re
from collections.abc import Sequence

_DECIMAL = re.compile(r"(-?[0-9.]+)(?:e\+?(-?[0-9]+))?")
_FRACTION = re.compile(r"-?[0-9]+/[0-9]+")
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def words(text: str) -> str:
    """Any text, so that LaTeX reads no command in it."""
    return rf"\text{{{text.translate(_ESCAPES)}}}"


def tabular(rows: Sequence[Sequence[str]], right: int = 1) -> str:
    """A table for a document, with no package. The first `right` columns align to the right."""
    heading, *body = (" & ".join(map(_cell, row)) + r" \\" for row in rows)
    columns = "r" * right + "l" * (len(rows[0]) - right)
    lines = r"\hline", heading, r"\hline", *body, r"\hline"
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *lines, r"\end{tabular}"])


def _cell(text: str) -> str:
    if number := decimal(text) or (_FRACTION.fullmatch(text) and text):
        return f"${number}$"
    # After the \\ that ends a line, LaTeX would take [ or * for its argument.
    return "{}" * text.startswith(("[", "*")) + " ".join(text.split()).translate(_ESCAPES)


def decimal(shown: str) -> str | None:
    r"""A number as we print it, or None for any other text.

    >>> print(decimal("~1.5e-7"), decimal("0 +/- 2e-90"), sep="; ")
    \approx 1.5 \times 10^{-7}; 0 \pm 2 \times 10^{-90}
    """
    parts = []
    for part in shown.removeprefix("~").split(" +/- "):
        if not (match := _DECIMAL.fullmatch(part)):
            return None
        parts.append(match[1] + (rf" \times 10^{{{match[2]}}}" if match[2] else ""))
    return r"\approx " * shown.startswith("~") + r" \pm ".join(parts)
