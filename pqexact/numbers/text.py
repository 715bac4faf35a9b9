"""Any value as text: briefly for a person, or whole for a file."""

from __future__ import annotations

import html
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
import sympy
from flint import arb
from gmpy2 import mpq, mpz
from sympy.printing.str import StrPrinter

from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, printable
from pqexact.numbers.context import Working
from pqexact.numbers.digits import show, true_digits, upper_bound

VALUE_TYPES = {"rational": mpq, "ball": Ball, "mpmath": mpmath.mpf, "symbolic": sympy.Expr}
_WIDTH = 60  # characters, past which an exact value is abridged
_CELL_WIDTH = 1200


class _Printer(StrPrinter):  # type: ignore[misc]
    """sympy's own, without Python's limit on the length of an integer."""

    def _print_Rational(self, number: sympy.Rational) -> str:
        return str(mpq(int(number.p), int(number.q)))

    _print_Integer = _print_Rational


def _ball(value: Any) -> arb:
    if isinstance(value, Ball):
        return printable(value)
    return dyadic.join(dyadic.from_mpf(value._mpf_))


def _is_rounded(value: object) -> bool:
    return isinstance(value, Ball) or (isinstance(value, mpmath.mpf) and mpmath.isfinite(value))


def arithmetic_of(value: Any) -> str:
    return next(name for name, kind in VALUE_TYPES.items() if isinstance(value, kind))


def whole(value: Any, digits: int) -> str:
    """An exact value in full, or up to `digits` true digits of a rounded one."""
    if _is_rounded(value):
        return str(true_digits(_ball(value), digits))
    if isinstance(value, sympy.Basic):
        return str(_Printer().doprint(value))
    return str(mpz(value) if type(value) is int else value)


def brief(value: Any, digits: int = 15, width: int = 2 * _WIDTH) -> str:
    """A line's worth. A tilde marks an exact value that is shown rounded."""
    if _is_rounded(value):
        with Working(64):
            return show(_ball(value), digits)
    if _is_long_rational(value):
        return "~" + repr(Ball(value, digits=digits))
    if isinstance(value, sympy.Basic) and _is_long(value, width):
        names = ", ".join(sorted(map(str, value.free_symbols)))
        return f"<a long expression{' in ' * bool(names)}{names[:_WIDTH]}>"
    text = whole(value, digits)
    return text if len(text) <= width else text[: width - 3] + "..."


def in_cell(value: Any, digits: int = 15) -> str:
    """`brief`, for a law's table, where a formula is worth several lines."""
    return value if isinstance(value, str) else brief(value, digits, _CELL_WIDTH)


def in_table(value: Any, digits: int) -> str:
    """`whole`, except that a fraction which would fill a line gives its decimal value."""
    if _is_long_rational(value, bits=5 * _WIDTH):
        return brief(value, digits)
    return whole(value, digits)


def bound(value: Any) -> str:
    """A rounded value's size to one digit, never understated."""
    with Working(64):
        return upper_bound(_ball(value))


def as_typed(value: Any) -> str:
    """An input as a user would type it: 1.03 or 17/16."""
    if isinstance(value, mpq) and value.denominator % 5 == 0:
        places = value.denominator.bit_length()
        if places < 4 * _WIDTH and 10**places % value.denominator == 0:
            figures = str(value.numerator * 10**places // value.denominator)
            kept = figures.rstrip("0")
            return str(Decimal(f"{kept}e{len(figures) - len(kept) - places}")).lower()
    return brief(value)


def _is_long_rational(value: Any, bits: int = 2 * _WIDTH) -> bool:
    if not isinstance(value, (mpq, mpz, Fraction, sympy.Rational, int)):
        return False
    return bool(value.numerator.bit_length() + value.denominator.bit_length() >= bits)


def _is_long(expression: sympy.Basic, width: int = _CELL_WIDTH) -> bool:
    nodes = sympy.preorder_traversal(expression)
    return any(
        i > width // 2 or (node.is_Rational and node.p.bit_length() + node.q.bit_length() > 1000)
        for i, node in enumerate(nodes)
    )


def cell_html(value: Any, digits: int = 15) -> str:
    """A table cell for Jupyter, which typesets the LaTeX in it."""
    if isinstance(value, sympy.Basic) and not (_is_long(value) or _is_long_rational(value)):
        return html.escape(f"${sympy.latex(value)}$")
    return html.escape(in_cell(value, digits))


def table(rows: Sequence[Sequence[str]], right: int = 1) -> str:
    """Aligned columns, the first `right` of them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if i < right else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def html_table(
    caption: str, rows: Sequence[Sequence[Any]], digits: int = 15, note: str = ""
) -> str:
    """A table whose first row is its heading."""
    lines = [
        "".join(f"<{tag}>{cell_html(cell, digits)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * (len(rows) - 1), rows, strict=True)
    ]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    below = f"<p>{html.escape(note)}</p>" if note else ""
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>{below}"
