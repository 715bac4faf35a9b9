"""`Factor`: a parameter of a model, kept exact until an arithmetic is chosen."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError
from pqexact.limits.budget import require, saturated
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, arb_of, rounding_in, without_typed_marks
from pqexact.numbers.expressions import build
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, read_number, read_positive
from pqexact.numbers.rounding import Roundings, evident


@dataclass(frozen=True, eq=False)
class Factor:
    """A Boltzmann factor such as r = exp(h), given either by its value or by its logarithm."""

    name: str  # the argument that the user gave
    given: Number
    is_log: bool
    divisor: int = 1  # of the logarithm: q = exp(j0 / N0)
    is_positive: bool = False  # as a model's factors are, even in symbols, and masses need not be
    rounding: Roundings = ()  # of the argument, if it looks computed, as 4 / 3 does

    @classmethod
    def read(cls, name: str, argument: object, is_log: bool, divisor: int = 1) -> Factor:
        """A model's factor, from a user's argument."""
        given = (read_number if is_log else read_positive)(argument, name)
        if isinstance(given, Ball):  # it brings its marks along, but 1.03 is just that decimal
            return cls(name, without_typed_marks(given), is_log, divisor, True)
        rounding = tuple(mark._replace(longest=0) for mark in evident(rounding_in(argument)))
        return cls(name, given, is_log, divisor, True, rounding)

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
            return cls.read(*log, True, divisor)
        if value[1] is not None:
            return cls.read(*value, False)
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
        return build(sympy.exp, given / self.divisor) if self.is_log else given

    @property
    def headroom(self) -> int:
        """Bits that may cancel because the factor is very near to 1, or very far from it."""
        if has_symbols(self.given):
            return 0
        size = dyadic.magnitude(arb_of(Ball(self.excess))) or 0
        if size < 0:
            return min(-2 * size, 40_000)
        if self.is_log:  # every bit before its point is needed for the first bit of the factor
            remedy = f"Give a smaller {self.name}"
            require(f"exp({self.name})", remedy, digits=saturated(size) * math.log10(2))
            return min(6 << min(size, 10), 4096) + size
        return min(4 * abs(dyadic.magnitude(arb_of(Ball(self.given))) or 0), 4096)

    def value(self, arithmetic: Arithmetic[Raw]) -> Raw:
        if self.is_log:
            return arithmetic.exp(self.log(arithmetic))
        return arithmetic.convert(self.given)

    def log(self, arithmetic: Arithmetic[Raw]) -> Raw:
        given = arithmetic.convert(self.given)
        return given / self.divisor if self.is_log else arithmetic.log(given)
