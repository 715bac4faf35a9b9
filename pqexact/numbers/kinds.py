"""The types of the numbers that users give and get.

gmpy2, mpmath and sympy ship no type information, so a type checker looks inside `Ball` alone.
"""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

from gmpy2 import mpq
from mpmath import mpf
from sympy import Expr

from pqexact.numbers.ball import Ball

ArithmeticName: TypeAlias = Literal["rational", "ball", "mpmath", "symbolic"]

Number: TypeAlias = mpq | Ball | mpf | Expr  # a result, or an input that has been read
Plain: TypeAlias = int | float | str | Fraction | Decimal  # Python's own ways to write one
Given: TypeAlias = Plain | Number  # an input

# The type of a model's, a chain's or a law's values. Left out, as in `law: Law`, it is any Number.
if TYPE_CHECKING:
    import typing_extensions

    Value = typing_extensions.TypeVar("Value", covariant=True, default=Number)
else:
    Value = TypeVar("Value", covariant=True)
