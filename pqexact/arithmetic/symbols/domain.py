"""`Domain`: the values of the symbols for which a claim is made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from pqexact.arithmetic.symbols.points import NoValue, Point, is_symbol, name_of
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.context import Working
from pqexact.numbers.expressions import nodes, substitute

# (bits, trials). The second search is for differences that all but cancel.
QUICK, THOROUGH = (192, 8), (4096, 64)


class Domain:
    """Where each of `positive` is above zero, and each of `existing` has a real value."""

    def __init__(
        self, positive: Iterable[sympy.Expr] = (), existing: Iterable[sympy.Expr] = ()
    ) -> None:
        self.positive, self.existing = dict.fromkeys(positive), dict.fromkeys(existing)
        self._points: dict[tuple[int, int], Point] = {}

    def witness(
        self, expression: sympy.Expr, effort: tuple[int, int], first: Iterable[Point] = ()
    ) -> Point | None:
        return next(self.witnesses(expression, effort, first), None)

    def witnesses(
        self, expression: sympy.Expr, effort: tuple[int, int], first: Iterable[Point] = ()
    ) -> Iterator[Point]:
        """Points of the domain at which a ball around `expression` excludes zero."""
        bits, trials = effort
        drawn = (self._points.setdefault((bits, trial), Point(trial)) for trial in range(trials))
        for point in chain(first, drawn):
            try:
                with Working(bits):
                    is_witness = not point(expression).contains(0) and self._contains(point)
            except NoValue:
                continue
            if is_witness:
                yield point

    def _contains(self, point: Point) -> bool:
        for x in self.existing:
            point(x)  # or NoValue
        return all(point(x) > 0 for x in self.positive)


def assuming(expression: sympy.Expr, positive: Iterable[sympy.Expr]) -> sympy.Expr:
    """The expression in new symbols, which carry what is known: sqrt(q**2) becomes q.

    A positive a x + b is renamed as a whole, and the x of a positive exp(a x + b) is real.
    """
    renamed: dict[sympy.Expr, sympy.Expr] = {}
    for known in positive:
        is_log = isinstance(known, sympy.exp)
        offset, term = (known.args[0] if is_log else known).as_coeff_Add()
        slope, x = term.as_coeff_Mul()
        if not isinstance(x, (sympy.Symbol, sympy.Indexed)) or known.is_positive:
            continue
        facts = x.assumptions0 if is_log or known == x else {}
        new = sympy.Dummy(**{**facts, "real" if is_log else "positive": True})
        renamed.setdefault(x, new if is_log else (new - offset) / slope)
    return substitute(expression, renamed)


def undecided(expression: sympy.Expr) -> UndecidedError | InputError:
    """The error for an expression that was neither proved zero nor found to differ from it."""
    refuse_matrix_elements(expression)
    parts = list(nodes(expression))
    symbols = [name_of(x) for x in parts if is_symbol(x)]
    if random := [x for x in parts if str(type(x).__module__).startswith("sympy.stats")]:
        return InputError(
            f"{quote(random[0])} is random, and the prover does not know its values. Put in each "
            "value that it takes, or a Symbol."
        )
    if twins := [name for name in symbols if symbols.count(name) > 1]:
        remedy = f"Two different symbols are named {twins[0]}: use one throughout"
    elif expression.has(sympy.Sum, sympy.Product, sympy.Integral):
        remedy = "Work out its sums and integrals first, with .doit()"
    else:
        remedy = (
            "Declare signs, as in Symbol('x', positive=True), write it with rational functions "
            "and exp, or put in numbers and use arithmetic='ball'"
        )
    return UndecidedError(
        f"Cannot decide whether {describe(expression)} is zero: it does not reduce to the zero "
        f"polynomial, and no allowed point was found where it exists and is not zero. {remedy}."
    )


def refuse_matrix_elements(expression: sympy.Expr) -> None:
    for node in nodes(expression):
        if isinstance(node, MatrixElement):
            raise InputError(
                f"{quote(node)} is an element of a matrix expression, which the prover does not "
                "read. Use an IndexedBase, or a Matrix of Symbols."
            )


def describe(expression: sympy.Expr, width: int = 120) -> str:
    """The start of it, unless sympy would take long to sort it for printing."""
    is_long = sum(1 for _ in nodes(expression)) > 1000
    return "<a long expression>" if is_long else quote(expression, width)
