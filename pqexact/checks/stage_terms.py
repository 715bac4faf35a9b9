"""How an observable depends on the stage: as a sum of terms c * growth**T * T**k.

On finitely many states every martingale is such a sum, and so few values of T settle all of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import count, product
from typing import Any, NoReturn, TypeAlias

import sympy

from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.numbers.ball import rounding_in
from pqexact.numbers.kinds import Given
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import is_truth_value

T = sympy.Symbol("T", integer=True, nonnegative=True)
REAL_TIME = sympy.Symbol("T", nonnegative=True)

Shape: TypeAlias = tuple[sympy.Expr, int]  # (growth, k)
Terms: TypeAlias = dict[Shape, Any]  # c, as the user gave it or as a sympy expression

CONSTANT: Shape = sympy.S.One, 0
_TRIED = *range(16), *(3**n // 2**n for n in range(7, 19))  # stages, to find a hidden test of T


class OtherForm(UndecidedError):
    """An expression is no sum of such terms."""


def terms_of(expression: sympy.Expr, stage: sympy.Symbol) -> Terms:
    """
    >>> terms_of((T + 1) / 2**T, T)
    {(1/2, 0): 1, (1/2, 1): 1}
    """
    if not expression.has(stage):
        return {CONSTANT: expression}
    if expression == stage:
        return {(sympy.S.One, 1): sympy.S.One}
    if isinstance(expression, (sympy.cosh, sympy.sinh)):
        return terms_of(expression.rewrite(sympy.exp), stage)
    if expression.is_Add or expression.is_Mul:
        parts = [terms_of(part, stage) for part in expression.args]
        if expression.is_Mul:
            return reduce(_product, parts)
        return _collected(item for part in parts for item in part.items())
    base, exponent = expression.as_base_exp()
    slope = exponent.diff(stage)
    offset = sympy.expand(exponent - slope * stage)
    if not any(x.has(stage) for x in (base, slope, offset)):
        return {(base**slope, 0): base**offset}
    if exponent.is_Integer and exponent != 1:
        inner = terms_of(base, stage)
        if exponent > 0:
            require("This power of T", "Check some steps only, with by=", order=int(exponent))
            return reduce(_product, [inner] * int(exponent))
        if [k for _, k in inner] == [0]:
            return {(growth**exponent, 0): c**exponent for (growth, _), c in inner.items()}
    raise OtherForm(
        f"Cannot decide for every T: {quote(expression)} is not made of powers T**k and c**T. "
        "Check a finite number of steps, with by=."
    )


def _product(left: Terms, right: Terms) -> Terms:
    pairs = product(left.items(), right.items())
    return _collected(((g * h, j + k), a * b) for ((g, j), a), ((h, k), b) in pairs)


def _collected(items: Iterable[tuple[Shape, sympy.Expr]]) -> Terms:
    terms: Terms = {}
    for shape, c in items:
        terms[shape] = terms.get(shape, 0) + c
    return {shape: c for shape, c in terms.items() if c != 0}


class Observer:
    """Finds the terms of f(T, state), by calling f with the symbol `stage` for T."""

    def __init__(self, f: Callable[[Any, Any], Given], stage: sympy.Symbol) -> None:
        self._f, self._stage, self._stand_in = f, stage, _AnyStage()

    def __call__(self, state: object) -> Terms:
        def at(t: object) -> Given:
            return self._f(t, state)

        try:
            value = at(stage := self._stage)
            _refuse_tests_of_the_stage(at, value, stage, self._stand_in)
        except (TypeError, _StageTested) as error:
            at(1)  # a fault of its own comes again
            raise InputError(
                "The observable is given T as a symbol, so that the verdict covers every T, but at "
                f"{quote(state)} it needs a number ({error}). Use arithmetic and sympy's "
                "functions, such as sympy.exp. Or check a finite number of steps, with by=."
            ) from None
        if not isinstance(value, sympy.Expr) or not value.has(stage):
            return {CONSTANT: value}
        return terms_of(_with_fractions(value, stage, at), stage)

    @property
    def may_hide_a_test(self) -> bool:
        """A factor 0 makes T vanish from sympy's work at some states, but a test does so at all."""
        return bool(self._stand_in.lost - self._stand_in.returned)


def _with_fractions(
    value: sympy.Expr, stage: sympy.Symbol, at: Callable[[int], Given]
) -> sympy.Expr:
    """Python makes a float of the base in Fraction(1, 3)**T. At a whole T it stays exact."""
    if not (floats := value.atoms(sympy.Float)) or rounding_in(at(1)):
        return value
    exact = value.xreplace({x: sympy.Rational(_shortest(float(x))) for x in floats})
    with suppress(sympy.SympifyError):
        if all(sympy.cancel(exact.subs(stage, t) - _expression(at(t))) == 0 for t in range(4)):
            return exact
    return value


def _shortest(x: float) -> Fraction:
    if not math.isfinite(x):
        return Fraction(0)
    near = (Fraction(x).limit_denominator(10**digits) for digits in range(17))
    return next((fraction for fraction in near if float(fraction) == x), Fraction(x))


class _StageTested(Exception):
    pass


class _AnyStage:
    """Passes through arithmetic, and objects to a test. sympy would answer `T == 3` with False."""

    __hash__ = None  # type: ignore[assignment]
    __array_ufunc__ = None
    _op_priority = 100  # so that sympy's operators leave the work to ours

    def __init__(self) -> None:
        # Each of sympy's functions is handed a symbol for this one, numbered within a call.
        self.lost: set[sympy.Basic] = set()  # in some call
        self.returned: set[sympy.Basic] = set()  # in some call
        self._out: set[sympy.Basic] = set()
        self._count = count()

    def survives(self, at: Callable[[Any], Given]) -> bool:
        """Whether all that at(self) hands to sympy comes back in its value."""
        self._out, self._count = set(), count()
        self._unchanged(at(self))
        self.lost |= self._out
        return not self._out

    def _unchanged(self, other: object = None) -> _AnyStage:
        back = self._out & getattr(other, "free_symbols", set())
        self._out, self.returned = self._out - back, self.returned | back
        return self

    def _tested(self, *_: object) -> NoReturn:
        raise _StageTested("it tests the value of T")

    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = _unchanged
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rfloordiv__ = __rmod__ = _unchanged
    __rpow__ = __neg__ = __pos__ = __abs__ = _unchanged
    __eq__ = __ne__ = __bool__ = _tested

    def __divmod__(self, _: object) -> tuple[_AnyStage, _AnyStage]:
        return self, self

    def _sympy_(self) -> sympy.Expr:
        self._out.add(symbol := sympy.Symbol(f"_T{next(self._count)}", nonnegative=True))
        return symbol


def _refuse_tests_of_the_stage(
    at: Callable[[Any], Given], value: Any, stage: sympy.Symbol, stand_in: _AnyStage
) -> None:
    """A test that `_AnyStage` cannot see makes T vanish from the result. Then try some stages."""
    try:
        if stand_in.survives(at):
            return
    except _StageTested:
        raise
    except Exception as error:  # f has worked on a symbol, which this is not in every way
        if "unhashable" in str(error):
            raise _StageTested("it looks T up") from None
    for t in map(sympy.Integer, _TRIED):
        with suppress(InputError):  # a value that is no number is refused where it is used
            if _differ(_expression(value).xreplace({stage: t}), at(t), bool(rounding_in(value))):
                raise _StageTested("it tests the value of T")


def _differ(told: sympy.Expr, given: Given, is_rounded: bool) -> bool:
    gap = _expression(given) - told
    if is_rounded:
        return bool(gap.is_number and abs(gap) > (1 + abs(told)) / 10**6)
    return gap.equals(0) is False


def _expression(value: Given) -> sympy.Expr:
    number = read_number(int(bool(value)) if is_truth_value(value) else value, "f")
    return sympy.sympify(number, strict=True)
