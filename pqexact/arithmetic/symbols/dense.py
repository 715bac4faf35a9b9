"""The dense form of polynomials, which decides what their products, gcds and quotients cost.

A model's exponents are far apart but evenly spaced: q**-7 + q**9 + q**41 is a monomial times a
polynomial of degree 3 in q**16.
"""

from __future__ import annotations

import math
import operator
from itertools import accumulate

from flint import fmpz_mpoly, fmpz_poly

from pqexact.limits import costs


def dense_degrees(*polynomials: fmpz_mpoly) -> list[list[int]]:
    """For each polynomial, its degree in each variable once the common spacing is taken out."""
    strides = _strides(*polynomials)
    return [
        [
            max(int(degree) - lowest, 0) // stride
            for degree, lowest, stride in zip(x.degrees(), _lowest(x), strides, strict=True)
        ]
        for x in polynomials
    ]


def divide_exactly(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    """a / b, for a b that divides a.

    FLINT goes term by term, in quadratic time. Kronecker's substitution of a power of one variable
    for each makes it a division in one variable, which is nearly linear.
    """
    if len(b) < costs.DENSE_PLACE or not a:
        return a / b
    of_a, of_b = dense_degrees(a, b)
    counts = [n + 1 for n in of_a]
    quotient_terms = min(len(a), math.prod(map(operator.sub, counts, of_b)))
    if quotient_terms * len(b) < costs.DENSE_PLACE * math.prod(counts):
        return a / b
    strides, radices = _strides(a, b), [1, *accumulate(counts[:-1], operator.mul)]
    packed = _packed(a, strides, radices) // _packed(b, strides, radices)
    places = [place for place, coefficient in enumerate(packed.coeffs()) if coefficient]
    shifts = map(operator.sub, _lowest(a), _lowest(b))
    exponents = [
        [place // radix % count * stride + shift for place in places]
        for radix, count, stride, shift in zip(radices, counts, strides, shifts, strict=True)
    ]
    terms = zip(zip(*exponents, strict=True), filter(None, packed.coeffs()), strict=True)
    return a.context().from_dict(dict(terms))


def _packed(x: fmpz_mpoly, strides: list[int], radices: list[int]) -> fmpz_poly:
    places = [0] * len(x)
    columns = zip(*x.monoms(), strict=True)
    for column, lowest, stride, radix in zip(columns, _lowest(x), strides, radices, strict=True):
        steps = zip(places, map(int, column), strict=True)
        places = [place + (n - lowest) // stride * radix for place, n in steps]
    by_place = dict(zip(places, x.coeffs(), strict=True))
    return fmpz_poly([by_place.get(place, 0) for place in range(max(places) + 1)])


def _strides(*polynomials: fmpz_mpoly) -> list[int]:
    each = [x.deflation_index()[0] for x in polynomials]
    return [math.gcd(*strides) or 1 for strides in zip(*each, strict=True)]


def _lowest(x: fmpz_mpoly) -> list[int]:
    return x.deflation_index()[1]
