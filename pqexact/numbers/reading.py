"""Reading intervals, integers and exact rationals from every usual number type, and from text."""

from __future__ import annotations

import math
import numbers
import operator
import re
from decimal import Decimal
from typing import Any, TypeGuard

import flint
import gmpy2
import mpmath
import sympy
from gmpy2 import mpq, mpz
from mpmath.ctx_iv import ivmpf
from mpmath.ctx_mp_python import _mpf
from sympy.core.sympify import converter

from pqexact.errors import InputError, quote
from pqexact.limits.budget import require
from pqexact.numbers.context import Working

# With python-flint installed sympy omits these two, and turns an mpq into a float.
converter.setdefault(mpz, lambda n: sympy.Integer(int(n)))
converter.setdefault(mpq, lambda x: sympy.Rational(int(x.numerator), int(x.denominator)))

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:e([+-]?[0-9]+))?")
_FRACTION = re.compile(r"([+-]?)([0-9]+) */ *([0-9]+)")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|oo|\N{INFINITY})")
_FORMS = "Write it like '1.03', '103/100' or '1e-3'"


def read_integer(value: object, name: str, least: int | None = None) -> int:
    """An integer, of any type that holds one exactly."""
    if type(value) is int:
        number = value
    else:
        try:
            real = read_real(value, name)
        except InputError:
            real = None
        if not isinstance(real, mpq) or real.denominator != 1:
            raise InputError(
                f"{name}={quote(value)} is not an integer. Give one whole number, like 16."
            )
        number = int(real.numerator)
    if least is not None and number < least:
        raise InputError(f"{name}={quote(value)} is too small. Give an integer from {least} up.")
    return number


def read_real(value: Any, name: str) -> mpq | float | None:
    """An `mpq`, or `math.inf` with its sign, or None if `value` is of no such type.

    A float means the decimal that it prints as. An `mpf` or `mpfr` means its binary value.
    An interval is no one number, unless it is a point.
    """
    if (interval := as_interval(value)) is not None:
        if not (interval.is_exact() and interval.is_finite()):
            return None
        mantissa, exponent = interval.man_exp()
        return _scaled(int(mantissa), 2, int(exponent), name)
    if isinstance(value, bool):
        raise InputError(f"{name}={value} is a truth value. Give a number.")
    if isinstance(value, (int, mpq, mpz)):
        return mpq(value)
    if isinstance(value, str):
        return _read_text(value, name)
    if type(value).__name__ == "ndarray" and value.ndim == 0:
        return read_real(value[()], name)
    if isinstance(value, (flint.fmpz, numbers.Integral)):
        return mpq(operator.index(value))
    if isinstance(value, (flint.fmpq, sympy.Rational)):
        return mpq(int(value.p), int(value.q))
    if isinstance(value, numbers.Rational):
        return as_mpq(value)
    if isinstance(value, sympy.Float):
        return _read_text(repr(float(value)) if _is_double(value) else str(value), name)
    if isinstance(value, sympy.Basic):
        return _read_text(str(value), name) if isinstance(value, sympy.Number) else None
    if isinstance(value, gmpy2.mpfr) and not gmpy2.is_finite(value):
        return _read_text(str(value), name)
    if is_binary_float(value):
        negative, mantissa, exponent, _ = value._mpf_
        if not mantissa and exponent and not isinstance(value, gmpy2.mpfr):
            return _read_text(str(value), name)  # how mpmath spells inf and nan
        return _scaled(-mantissa if negative else mantissa, 2, exponent, name)
    if isinstance(value, (Decimal, numbers.Real)) and not is_constant(value):
        return _read_text(str(value), name)
    return None


def as_mpq(value: numbers.Rational | mpq) -> mpq:
    """Any `numbers.Rational`. mpq() itself fails on Fraction(mpq(3, 8)), whose parts are mpz."""
    return value if type(value) is mpq else mpq(int(value.numerator), int(value.denominator))


def as_interval(value: object) -> flint.arb | None:
    """An `arb` or an `mpmath.iv` interval, as an `arb` that holds all of it. Otherwise None.

    Ask this first: both types also pass for real numbers, and an `arb` would give its midpoint.
    """
    if isinstance(value, flint.arb):
        return value
    if not isinstance(value, ivmpf):
        return None
    ends = value._mpi_
    if any(exponent and not mantissa for _, mantissa, exponent, _ in ends):  # inf or nan
        return flint.arb.nan()
    with Working(sum(length for *_, length in ends) + 64):
        low, high = (flint.arb(((-1) ** sign * int(m), int(e))) for sign, m, e, _ in ends)
        return low if low == high else low.union(high)


def is_binary_float(value: object) -> TypeGuard[mpmath.mpf]:
    """Whether `value` is an `mpf` or an `mpfr`, whose `_mpf_` is all there is to it."""
    return isinstance(value, (_mpf, gmpy2.mpfr)) and not is_constant(value)


def is_truth_value(value: object) -> bool:
    """Python's, NumPy's or sympy's."""
    return type(value).__name__ in ("bool", "bool_", "BooleanTrue", "BooleanFalse")


def is_constant(value: object) -> bool:
    """Whether `value` is one of mpmath's irrational constants, which have no precision yet."""
    return isinstance(value, mpmath.mp.constant) and value is not mpmath.eps


def is_floating(value: Any) -> bool:
    """Whether `value` has a binary floating-point type, and so may have been rounded."""
    if isinstance(value, sympy.Basic):
        return bool(value.has(sympy.Float))
    if type(value).__name__ == "ndarray":
        return bool(value.dtype.kind == "f")
    is_certain = isinstance(value, (numbers.Rational, ivmpf)) or is_constant(value)
    return isinstance(value, numbers.Real) and not is_certain


def _is_double(value: sympy.Float) -> bool:
    return bool(value._prec == 53 and 1e-300 < abs(value) < 1e300)


def _read_text(text: str, name: str) -> mpq | float:
    plain = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if match := _DECIMAL.fullmatch(plain):
        sign, whole, part, exponent = match.groups("")
        mantissa = _digits(whole + part, name)
        power = mpz(exponent.lstrip("+") or "0") - len(part)
        return _scaled(-mantissa if sign == "-" else mantissa, 10, power, name)
    if match := _FRACTION.fullmatch(plain):
        numerator, denominator = _digits(match[2], name), _digits(match[3], name)
        if denominator == 0:
            raise InputError(f"{name}={quote(text)} divides by zero. Give another denominator.")
        return mpq(-numerator if match[1] == "-" else numerator, denominator)
    if match := _INFINITY.fullmatch(plain):
        return -math.inf if match[1] == "-" else math.inf
    if "," in plain:
        raise InputError(
            f"{name}={quote(text)} has a comma, which could mark decimals or thousands. {_FORMS}."
        )
    if "nan" in plain and len(plain) <= 5:
        raise InputError(f"{name} is nan, which is not a number. Give a real number.")
    raise InputError(f"{name}={quote(text)} is not a number. {_FORMS}; text is never evaluated.")


def _digits(text: str, name: str) -> mpz:
    _require_digits(len(text), name)
    return mpz(text, 10)


def _scaled(mantissa: int | mpz, base: int, exponent: int | mpz, name: str) -> mpq:
    if not mantissa:
        return mpq(0)
    _require_digits(int(abs(exponent)) if base == 10 else int(abs(exponent)) * 3 // 10, name)
    power = mpz(base) ** int(abs(exponent))
    return mpq(mantissa * power) if exponent >= 0 else mpq(mantissa, power)


def _require_digits(count: int, name: str) -> None:
    require(f"Reading {name} exactly", "Give a shorter number or a smaller exponent", digits=count)
