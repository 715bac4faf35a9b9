"""`Derivation`: the steps of a proof, each checked by machine or cited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy


@dataclass(frozen=True)
class ProofStep:
    """One line of a derivation. If it is not `checked` by machine, it cites a theorem."""

    text: str
    checked: bool
    left: sympy.Expr | None = None
    right: sympy.Expr | None = None

    @property
    def _sides(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.left, self.right

    @property
    def _label(self) -> str:
        return "checked" if self.checked else "cited"

    def __str__(self) -> str:
        equation = "" if self.left is None else f"\n      {self.left} = {self.right}"
        return f"[{self._label}] {self.text}{equation}"

    __repr__ = __str__

    def _tex(self) -> str:
        words = "".join(_TEX_ESCAPES.get(letter, letter) for letter in self.text)
        line = rf"&\text{{[{self._label}] {words}}}"
        if self.left is None:
            return line
        return rf"{line} \\ &\qquad {sympy.latex(self.left)} = {sympy.latex(self.right)}"


_TEX_ESCAPES = {letter: rf"}}\{letter}\text{{" for letter in "_&%#{}$"} | {
    "^": r"}\hat{\ }\text{",
    "\\": r"}\backslash\text{",
    "<": r"}<\text{",
    ">": r"}>\text{",
}


class Derivation(tuple[ProofStep, ...]):
    """Steps that print as a numbered list, and as LaTeX by `latex()` or in Jupyter."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "\n".join(f"{number:2}. {step}" for number, step in enumerate(self, 1))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def latex(self) -> str:
        """The steps as an `aligned` block, for math mode."""
        lines = (rf"{number}.\; {step._tex()}" for number, step in enumerate(self, 1))
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"
