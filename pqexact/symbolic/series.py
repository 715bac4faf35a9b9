"""The expansions in 1/N0, as sympy expressions.

m is the stable root of m = tanh(j0 (mu + (1 - t) m) + h), where t = T/N0 and mu = M/N0.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from flint import fmpq_mpoly

from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.models.curie_weiss import expansion
from pqexact.symbolic.coefficients import Coefficients

m, t, j0 = sympy.symbols("m t j0")
D = 1 - j0 * (1 - t) * (1 - m**2)


def mean_spin_series(order: int) -> Coefficients:
    """The coefficients of N0**0 .. N0**-order in the canonical mean spin.

    >>> from pqexact.symbolic import D, j0, m, mean_spin_series
    >>> mean_spin_series(1) == [m, -j0 * m * (1 - m**2) / D**2]
    True
    """
    return _in_sympy(expansion.spin_coefficients(expansion.read_order(order)))


def defect_series(order: int, truncation: int = 0) -> Coefficients:
    """The coefficients of N0**0 .. N0**-order in the defect of `mean_field(truncation)`.

    The first that is not zero belongs to N0**-(truncation + 2).

    >>> from pqexact.symbolic import D, defect_series, j0, m
    >>> defect_series(2) == [0, 0, -j0**2 * m * (1 - m**2)**2 / D**3]
    True
    """
    orders = expansion.read_order(order), expansion.read_order(truncation, "truncation")
    return _in_sympy(expansion.defect_coefficients(*orders))


def _in_sympy(coefficients: Sequence[fmpq_mpoly]) -> Coefficients:
    seconds = costs.SYMPY_TERM * sum(map(len, coefficients))
    require("This series", "Ask for a lower order", seconds=seconds)
    fractions = (_over_power_of_D(c, k) for k, c in enumerate(coefficients))
    return Coefficients(fractions, short={D: sympy.Symbol("D")})


def _over_power_of_D(coefficient: fmpq_mpoly, power: int) -> sympy.Expr:
    """j0**power times a polynomial in m and y = s/D, as one fraction in lowest terms."""
    if coefficient.is_zero():
        return sympy.S.Zero
    numerator, _, depth = expansion.as_fraction(coefficient)
    factors = [j0**power, D**-depth]
    for factor, shown in ((numerator.context().gen(0), m), (expansion.SECH_SQUARED, 1 - m**2)):
        while (division := divmod(numerator, factor))[1].is_zero():
            numerator = division[0]
            factors.append(shown)
    terms = (
        sympy.Mul(sympy.Rational(int(c.p), int(c.q)), m ** int(i), (j0 * (1 - t)) ** int(j))
        for (i, j), c in numerator.terms()
    )
    return sympy.Mul(*factors, *sympy.Add(*terms).primitive())
