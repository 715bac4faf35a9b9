"""The expansions in 1/N0 about the saddle point, derived to any order.

Let e = j0 / N0, s = j0 (1 - t), H = j0 mu + h, and m = tanh(H + s m). With D = 1 - s (1 - m**2)
and y = s / D, one has 1 / D = 1 + (1 - m**2) y. Every coefficient of e**k is then a polynomial in
m and y. These two are independent, so a coefficient is zero only if its polynomial is.
"""

from __future__ import annotations

from functools import lru_cache
from math import factorial

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.numbers.reading import read_integer

_WORK = "This series", "Ask for a lower order"
_RING = fmpq_mpoly_ctx.get(("m", "y"), "lex")
_m, _y = _RING.gens()
ZERO, ONE = _RING.constant(0), _RING.constant(1)
SECH_SQUARED = 1 - _m**2
_INVERSE_D = 1 + SECH_SQUARED * _y


def read_order(order: object, name: str = "order") -> int:
    value = read_integer(order, name, least=0)
    require(*_WORK, order=value)
    return value


@lru_cache(maxsize=8)
def spin_coefficients(order: int) -> tuple[fmpq_mpoly, ...]:
    """The canonical mean spin's coefficients of e**0 .. e**order.

    The mean spin is E[tanh(v + x)], where m = tanh(v) and x has the weight of Laplace's integral.
    With tanh(v + x) = sum of c[j] x**j, integration by parts ties the moments of x together:

        E[x**(k+1)] = (k e / D) E[x**(k-1)] + y * sum over j >= 2 of c[j] E[x**(k+j)].

    E[x**k] is of order e**ceil(k/2), so at each order this is solved from the highest k down.
    """
    c = [_m]
    for j in range(1, 2 * order + 1):
        c.append(SECH_SQUARED * c[-1].derivative(0) / j)
    coefficients, previous = [_m], [ONE]  # the moments' coefficients at the order before
    for power in watched(range(1, order + 1), *_WORK):
        top = 2 * power
        moments = [ZERO] * (top + 1)
        for k in reversed(range(top)):
            higher = sum((c[j] * moments[k + j] for j in range(2, top - k + 1)), ZERO)
            moments[k + 1] = _y * higher + (k * _INVERSE_D * previous[k - 1] if k else ZERO)
        coefficients.append(sum((c[j] * moments[j] for j in range(1, top + 1)), ZERO))
        previous = moments
    return tuple(coefficients)


def _by_field(f: fmpq_mpoly) -> fmpq_mpoly:
    """The derivative in H."""
    return SECH_SQUARED * _INVERSE_D * (f.derivative(0) - 2 * _m * _y**2 * f.derivative(1))


def _by_coupling(f: fmpq_mpoly) -> fmpq_mpoly:
    """The derivative in s. Through m it acts as m d/dH, and y also depends on s directly."""
    return _m * _by_field(f) + _INVERSE_D**2 * f.derivative(1)


def defect_coefficients(order: int, truncation: int) -> list[fmpq_mpoly]:
    """The coefficients of e**0 .. e**order in the defect of the rule f with `truncation` terms.

    A step takes s to s - e, and H to H + e or H - e with probabilities (1 + f)/2 and (1 - f)/2.
    So by Taylor's theorem, E[f'] = even + f * odd, where these are the terms of f(s - e, H + e)
    with an even and with an odd number of derivatives in H.
    """
    rule = spin_coefficients(min(truncation, order))
    even, odd = [ZERO] * (order + 1), [ZERO] * (order + 1)
    for power, term in enumerate(watched(rule, *_WORK, total=0)):
        in_coupling = term
        for i in watched(range(order - power + 1), *_WORK, total=0):
            derivative = in_coupling
            for j in range(order - power - i + 1):
                (odd if j % 2 else even)[power + i + j] += derivative / (
                    factorial(i) * factorial(j)
                )
                derivative = _by_field(derivative)
            in_coupling = -_by_coupling(in_coupling)
    for power, term in enumerate(watched(rule, *_WORK, total=0)):
        even[power] -= term
        for k in range(order - power + 1):
            even[power + k] += term * odd[k]
    return even


def lagrange_remainder(order: int) -> fmpq_mpoly:
    """P in m(s - e, H + e) = (Taylor's series through e**order) + P e**(order + 1).

    P is taken at some point on the way. For a step down it is -P(-m, y).
    """
    derivative = _m
    for k in range(1, order + 2):
        derivative = (_by_field(derivative) - _by_coupling(derivative)) / k
    return derivative


def as_fraction(polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly, int]:
    """(numerator, D, depth) for numerator / D**depth. Their second variable is s in place of y."""
    m, s = _RING.gens()
    D, depth = 1 - s * SECH_SQUARED, int(polynomial.degrees()[1])
    by_power = [ZERO] * (depth + 1)
    for (i, j), c in polynomial.terms():
        by_power[j] += c * m**i
    numerator = ZERO
    for j, part in enumerate(by_power):  # Horner's rule for the sum of part * s**j * D**(depth - j)
        numerator = numerator * D + part * s**j
    return numerator, D, depth
