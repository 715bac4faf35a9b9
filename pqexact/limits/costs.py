"""Every time that was measured on a machine, in seconds on one core of an ordinary server.

Loops are watched, and need none of this. It serves to refuse one call into GMP or FLINT, which
nothing can interrupt, and to choose between two methods. Sizes are in bytes. Each figure is on the
low side, so that work that fits is not refused.
"""

from __future__ import annotations

import math

CALL = 1e-6  # of a function on small numbers, from Python
SYMPY_TERM = 1e-4  # to build one term of an expression

# Where one method overtakes another
SHORT_CONVOLUTION = 4  # terms to an entry of balls, up to which the plain sum beats Arb's product
SHORT_SUM = 1000  # free spins, up to which their plain sum beats an integral at any precision
SITES_PER_ROW = 32  # a whole row of G costs about as much as one site in this many
FEW_MOVES = 4  # moves of a matrix, or columns, that are cheapest one by one
FEW_NODES = 12  # for which state reduction is quicker than setting up the floats
DENSE_SPEEDUP = 6  # of a term in Arb's matrix product, over a product and a sum in Python
DENSE_PLACE = 200  # products of two terms that cost as much as one place of a dense division

# Entries in the tables of an elimination, from which a search for a better order pays
QUICK_SEARCH = 16  # to a spin
SLOW_SEARCH = 2000  # to a spin
OUTWARD_SEARCH = 50  # to a pair of spins


def integer_product(size: float, other: float = 0) -> float:
    """GMP takes the longer factor in pieces. Past some 30 kB it is nearly linear in both."""
    short, long = sorted((size, other))
    return long * 1e-10 * math.pow(2 + min(short, 3e4) / 8, 0.62)


def integer_gcd(size: float) -> float:
    """For two integers of `size` bytes each."""
    return 8e-9 * math.pow(size, 1.35)


def ball_product(bits: int) -> float:
    return 2e-7 + 5e-12 * math.pow(bits, 1.5)


def logarithm_in_products(bits: int) -> int:
    """A logarithm and two exponentials of balls, against the time of one product."""
    return 6 * math.isqrt(math.isqrt(bits))


def binomial_in_terms(bits: int) -> int:
    """A binomial by gamma functions, against the time of one that comes from its neighbour."""
    return 16 + min(bits // 30, 100)


def polynomial_product(pairs: float, places: float, term_size: float) -> float:
    """FLINT multiplies all `pairs` of terms, or the dense form's `places` as long integers."""
    return term_size * min(1e-9 * pairs, 3e-8 * places)


def polynomial_power(size: float, terms: int) -> float:
    """For a result of `size` bytes, from a base with so many `terms`."""
    return 2e-9 * size * terms


def polynomial_gcd(degree: float, second_degree: float, coefficient_size: float) -> float:
    """FLINT works on the dense form in two variables at a time, once for each of some primes."""
    return 1e-6 * degree * (second_degree + min(coefficient_size, math.sqrt(degree)))


def float_factors(width: float) -> float:
    """SuperLU, on a graph that so many nodes cut in two."""
    return 2e-10 * width**3


def pfaffian_in_entries(spins: int) -> int:
    """A planar magnet's determinant, against the time of one entry in a table of an elimination."""
    return 800 * spins


def pfaffian_path_in_spins(length: int) -> int:
    """The dense matrix of a path between two spins, against the time of one more spin."""
    return length**3 // 150


def pfaffian_effort(bits: int) -> float:
    """A determinant at this precision, against its time with few bits."""
    return 1 + math.pow(bits / 1800, 1.5)


def rational_function_operation(size: float) -> float:
    """A product, a gcd and a quotient of polynomials are all nearly linear."""
    return 1e-5 + 5e-8 * size


def subdivision(degree: int, depth: int) -> float:
    """To bound a polynomial in two variables, by halving their ranges to this depth."""
    return 1e-8 * degree**4 * depth**2
