"""A table as LaTeX, for `sympy.latex`."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import sympy
from gmpy2 import mpq

from pqexact.laws import keys
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers import text

_LONG = 1000  # bits
_DECIMAL = re.compile(r"(~?)(-?[0-9.]+)(?:e\+?(-?[0-9]+))?")
_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def latex_table(entries: LazyMasses, heading: str, printer: Any, note: str = "") -> str:
    """An array for math mode, with every row. Rounded values have at most 15 digits."""
    digits = min(entries.system.digits, 15)
    head = [keys.as_symbol(name) or _text(name) for name in (*entries.names, heading)]
    rows = [
        [*(_key(part, printer) for part in entries.parts(key)), _number(value, digits, printer)]
        for key, value in zip(entries, entries.all_values(), strict=True)
    ]
    lines = [
        rf"\begin{{array}}{{{'r' * len(entries.names)}|l}}",
        " & ".join(head) + r" \\ \hline",
        " \\\\\n".join(" & ".join(row) for row in rows),
        r"\end{array}",
    ]
    if note:
        lines = [r"\begin{array}{l}", *lines, rf"\\ {_text(note)}", r"\end{array}"]
    return "\n".join(lines)


def latex_expression(expression: sympy.Basic, digits: int, printer: Any) -> str:
    """An expression or a matrix, with decimals for fractions of hundreds of digits."""
    long = {
        x: x.n(min(digits, 15))
        for x in expression.atoms(sympy.Rational)
        if x.p.bit_length() + x.q.bit_length() > _LONG
    }
    return (r"\approx " if long else "") + str(printer._print(expression.xreplace(long)))


def _key(key: Any, printer: Any) -> str:
    if type(key) is tuple:
        return f"({', '.join(_key(part, printer) for part in key)})"
    if isinstance(key, (Fraction, mpq, sympy.Expr)) or type(key) in (int, float):
        return _number(mpq(key) if isinstance(key, Fraction) else key, 15, printer)
    return _text(keys.as_label(key))


def _number(value: Any, digits: int, printer: Any) -> str:
    if isinstance(value, sympy.Expr) and not value.is_Rational:
        return latex_expression(value, digits, printer)
    shown = text.brief(value, digits)
    if match := _DECIMAL.fullmatch(shown):
        rounded, mantissa, exponent = match.groups()
        power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
        return (r"\approx " if rounded else "") + mantissa + power
    if isinstance(value, (mpq, sympy.Rational)):
        return str(printer._print(sympy.sympify(value, strict=True)))
    return _text(shown)


def _text(words: str) -> str:
    return rf"\text{{{words.translate(_ESCAPES)}}}"
