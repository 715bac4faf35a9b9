"""LaTeX for text that is already written: words, and decimal numbers."""

from __future__ import annotations

import re

_DECIMAL = re.compile(r"(-?[0-9.]+)(?:e\+?(-?[0-9]+))?")
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def words(text: str) -> str:
    """Any text, so that LaTeX reads no command in it."""
    return rf"\text{{{text.translate(_ESCAPES)}}}"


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
