"""Reading the numbers at which a correction is wanted."""

from __future__ import annotations

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, arb_of
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.parameters import has_symbols, read_number
from pqexact.numbers.reading import read_real


def read_constant(value: Given, name: str) -> Number:
    number = read_number(value, name)
    if has_symbols(number):
        raise InputError(f"{name}={quote(value)} holds a symbol. Give a number here.")
    return number


def read_interval(value: Given, name: str) -> tuple[mpq, mpq]:
    """Two rationals with the number between them. They are equal if it is rational."""
    number = read_constant(value, name)
    if isinstance(number, mpq):
        return number, number
    ball = arb_of(number if isinstance(number, Ball) else Ball(number))
    middle, radius = (read_real(dyadic.to_mpf(part), name) for part in (ball.mid(), ball.rad()))
    return mpq(middle) - radius, mpq(middle) + radius


def read_time(value: Given, name: str) -> tuple[mpq, mpq]:
    """The part of `read_interval` that lies in [0, 1]."""
    low, high = read_interval(value, name)
    if high < 0 or low > 1:
        raise InputError(
            f"{name}={quote(value)} is outside [0, 1]. It is the fraction of the spins that are "
            "fixed: give T/N0, not the stage T."
        )
    return max(low, mpq(0)), min(high, mpq(1))
