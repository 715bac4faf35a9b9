"""Inputs, kept exact until an arithmetic is chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic import dyadic
from pqexact.arithmetic.ball import Ball
from pqexact.arithmetic.reading import read_real
from pqexact.errors import InputError, UndecidedError, quote

if TYPE_CHECKING:
    from pqexact.arithmetic.base import Arithmetic, Raw

Number: TypeAlias = Any  # an mpq, a Ball or a sympy expression: an input, or a result
_NOT_REAL = (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I)


def read_number(value: Any, name: str, *, infinite: bool = False) -> Number:
    """The one reader for numbers. With `infinite`, it may also give `math.inf` or its negative."""
    if isinstance(value, Ball):
        return value
    real = read_real(value, name)
    if isinstance(real, float) and not infinite:
        raise InputError(f"{name}={quote(value)} is infinite. Give a finite number.")
    if real is not None:
        return real
    if isinstance(value, arb) and value.is_finite():
        return Ball(value)
    if isinstance(value, sympy.Expr) and value.is_commutative and not value.has(*_NOT_REAL):
        decimals = {x: sympy.sympify(read_real(x, name)) for x in value.atoms(sympy.Float)}
        return value.xreplace(decimals)
    raise InputError(
        f"{name}={quote(value)} is not a real number. Give an int, a Fraction, a string like "
        "'1.03', a Ball or a sympy expression."
    )


def read_positive(value: Any, name: str) -> Number:
    """A number above zero. A symbol is taken to be one, unless sympy knows better."""
    number = read_number(value, name)
    sign = known_sign(number)
    if sign in (0, -1) or (sign is None and not has_symbols(number)):
        raise InputError(f"{name}={quote(value)} is not positive. Give a number above zero.")
    return number


def has_symbols(number: Number) -> bool:
    return isinstance(number, sympy.Expr) and bool(number.free_symbols)


def known_sign(number: Number) -> int | None:
    """-1, 0 or 1, or None if that cannot be told."""
    if has_symbols(number):
        return 1 if number.is_positive else -1 if number.is_negative else None
    if isinstance(number, sympy.Expr):
        number = Ball(number, digits=1000)
    try:
        return int(number > 0) - int(number < 0)
    except UndecidedError:
        return None


@dataclass(frozen=True, eq=False)
class Factor:
    """A Boltzmann factor such as r = exp(h), given either by its value or by its logarithm."""

    name: str  # the argument that the user gave
    given: Number
    is_log: bool
    divisor: int = 1  # of the logarithm: q = exp(j0 / N0)

    @classmethod
    def either(
        cls, log: tuple[str, object], value: tuple[str, object], divisor: int = 1
    ) -> Factor | None:
        """From two (name, argument) pairs, of which at most one may be given."""
        if log[1] is not None and value[1] is not None:
            raise InputError(
                f"Both {log[0]} and {value[0]} were given, and each fixes the other. Give only one."
            )
        if log[1] is not None:
            return cls(log[0], read_number(log[1], log[0]), True, divisor)
        if value[1] is not None:
            return cls(value[0], read_positive(value[1], value[0]), False)
        return None

    @property
    def excess(self) -> Number:
        """A number with the sign of the logarithm, and as small as it when that is small."""
        return self.given if self.is_log else self.given - 1

    @property
    def is_one(self) -> bool:
        return isinstance(self.given, mpq) and bool(self.excess == 0)

    @property
    def is_rational(self) -> bool:
        return isinstance(self.given, mpq) and (self.is_one or not self.is_log)

    @property
    def expression(self) -> sympy.Expr:
        given = sympy.sympify(self.given, strict=True)
        return sympy.exp(given / self.divisor) if self.is_log else given

    @property
    def headroom(self) -> int:
        """Bits that may cancel because the factor is very near to 1, or very far from it."""
        if has_symbols(self.given):
            return 0
        size = dyadic.magnitude(Ball(self.excess)._ball) or 0
        if size < 0:
            return min(-2 * size, 40_000)
        if self.is_log:
            return min(6 << min(size, 10), 4096) + size
        return min(4 * abs(dyadic.magnitude(Ball(self.given)._ball) or 0), 4096)

    def value(self, arithmetic: Arithmetic) -> Raw:
        if self.is_log:
            return arithmetic.exp(self.log(arithmetic))
        return arithmetic.convert(self.given)

    def log(self, arithmetic: Arithmetic) -> Raw:
        given = arithmetic.convert(self.given)
        return given / self.divisor if self.is_log else arithmetic.log(given)
