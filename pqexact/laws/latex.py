"""Tables and matrices as LaTeX, for `sympy.latex`. Rounded values have at most 15 digits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import sympy
from gmpy2 import mpq

from pqexact.laws import keys
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers import text
from pqexact.numbers.factoring import factored
from pqexact.numbers.typesetting import decimal, words

_LONG = 1000  # bits


def latex_table(entries: LazyMasses, heading: str, printer: Any, note: str = "") -> str:
    rows = ([*entries.parts(key), x] for key, x in zip(entries, entries.values(), strict=True))
    names, digits = (*entries.names, heading), entries.system.shown_digits
    return latex_rows(names, rows, printer, len(entries.names), digits, note)


def latex_rows(
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
    printer: Any,
    key_columns: int = 1,
    digits: int = 15,
    note: str = "",
) -> str:
    """An array for math mode, with every row. The cells may be any values."""
    lines = [
        rf"\begin{{array}}{{{'r' * key_columns}|{'l' * (len(names) - key_columns)}}}",
        " & ".join(keys.as_symbol(name) or words(name) for name in names) + r" \\ \hline",
        " \\\\\n".join(" & ".join(latex_cell(x, printer, digits) for x in row) for row in rows),
        r"\end{array}",
    ]
    if note:
        lines = [r"\begin{array}{l}", *lines, rf"\\ {words(note)}", r"\end{array}"]
    return "\n".join(lines)


def latex_matrix(rows: Sequence[Sequence[Any]], printer: Any, digits: int = 15) -> str:
    """In brackets. It is an array, since amsmath's matrices end at ten columns."""
    body = r" \\ ".join(" & ".join(latex_cell(x, printer, digits) for x in row) for row in rows)
    return rf"\left[\begin{{array}}{{{'c' * len(rows[0])}}}{body}\end{{array}}\right]"


def latex_cell(value: Any, printer: Any, digits: int = 15) -> str:
    """A number, a tuple, or anything else as text."""
    if type(value) is tuple:
        return f"({', '.join(latex_cell(part, printer, digits) for part in value)})"
    if isinstance(value, bool) or not keys.is_number(value):
        return words(keys.as_label(value))
    if isinstance(value, sympy.Expr) and not value.is_Rational:
        return _expression(factored(value), digits, printer)
    shown = text.brief(value, min(digits, 15))
    if not decimal(shown) and isinstance(value, (mpq, Fraction, sympy.Rational)):
        return str(printer._print(sympy.Rational(int(value.numerator), int(value.denominator))))
    return decimal(shown) or words(shown)


def _expression(expression: sympy.Expr, digits: int, printer: Any) -> str:
    """With decimals for fractions of hundreds of digits."""
    long = {
        x: x.n(min(digits, 15))
        for x in expression.atoms(sympy.Rational)
        if x.p.bit_length() + x.q.bit_length() > _LONG
    }
    return (r"\approx " if long else "") + str(printer._print(expression.xreplace(long)))
