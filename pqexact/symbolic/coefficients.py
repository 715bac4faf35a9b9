"""`Coefficients`: a list that a notebook shows as a series in N0."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy

from pqexact.formats import codec


class Coefficients(list[sympy.Expr]):
    """The coefficients of N0**first, N0**(first - step), and so on.

    In LaTeX, each expression in `short` is shown as its symbol, which a last line defines.
    """

    def __init__(
        self,
        coefficients: Iterable[sympy.Expr] = (),
        first: sympy.Rational = sympy.S.Zero,
        step: sympy.Rational = sympy.S.One,
        short: Mapping[sympy.Expr, sympy.Symbol] | None = None,
    ) -> None:
        super().__init__(coefficients)
        self._first, self._step, self._short = first, step, dict(short or {})

    def latex(self) -> str:
        """The series in LaTeX, for math mode."""

        def power(k: int) -> str:
            return f"N_0^{{{self._first - k * self._step}}}"

        shown = [sympy.sympify(c, strict=True).xreplace(self._short) for c in self]
        terms = [
            rf"{power(k)} \left({sympy.latex(c)}\right)" for k, c in enumerate(shown) if c != 0
        ]
        lines = [" \\\\\n&+ ".join([*terms, rf"O\left({power(len(self))}\right)"])]
        lines += [
            rf"\text{{where }} {sympy.latex(symbol)} = {sympy.latex(meaning)}"
            for meaning, symbol in self._short.items()
            if any(c.has(symbol) for c in shown)
        ]
        return "\\begin{aligned}\n&" + " \\\\\n&".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


codec.register(
    "coefficients",
    Coefficients,
    lambda series: codec.encode([list(series), series._first, series._step, series._short]),
    lambda data: Coefficients(*codec.decode(data)),
)
