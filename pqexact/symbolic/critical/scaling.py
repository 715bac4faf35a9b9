"""The series at the critical point, derived to any order.

The mean spin is the mean of tanh(u) under the weight exp(-N0 (u - j0 mu)**2 / 2 j0) cosh(u)**N.
Put e = N0**(-1/2), u = y sqrt(e), j0 = 1 + gamma e, T = tau / e and M = x / sqrt(e). Up to a
constant, the logarithm of the weight is then

    x y - y**2 / (2 e (1 + gamma e)) + (1 / e**2 - tau / e) log cosh(y sqrt(e)).

Its terms in 1/e cancel. The term in e**0 gives the critical weight, and the others are expanded.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import factorial

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.models.curie_weiss.expansion import read_order
from pqexact.symbolic.coefficients import Coefficients

_SYMBOLS = x, tau, gamma, y, y1, y2 = sympy.symbols("x tau gamma y y1 y2")
_RING = fmpq_mpoly_ctx.get(tuple(map(str, _SYMBOLS)), "lex")
_x, _tau, _gamma, _y, _y1, _y2 = _RING.gens()
_ZERO, _ONE = _RING.constant(0), _RING.constant(1)
_Series = Sequence[fmpq_mpoly]  # in powers of e


def series(order: int) -> Coefficients:
    """f_0 .. f_order in the canonical mean spin m = N0**(-1/4) (f_0 + f_1 N0**(-1/2) + ...).

    Here j0 = 1 + gamma / sqrt(N0), T = tau sqrt(N0) and M = x N0**(1/4), with no field. Each f_k
    is a polynomial in x, tau, gamma and the two `moments`, y1 and y2.

    >>> from pqexact.symbolic import critical
    >>> f0, f1 = critical.series(1)
    >>> f0, f1.subs({critical.tau: 0, critical.gamma: 0})
    (y1, -y1*y2/5)
    """
    return _in_sympy(_mean_spin(_read(order)), sympy.Rational(-1, 4))


def variance_series(order: int) -> Coefficients:
    """v_0 .. v_order in the variance N0**(3/2) (v_0 + v_1 N0**(-1/2) + ...) of the final M.

    That is its variance given the site (T, M) of `series`. It equals (N0 - T) dm/dh, and a field h
    acts as a shift of x by h N0**(3/4) / j0.

    >>> from pqexact.symbolic import critical
    >>> critical.variance_series(0)
    [-y1**2 + y2]
    """
    by_y1, by_y2 = (_mean(_y ** (k + 1)) - _y1 * _mean(_y**k) for k in (1, 2))
    slopes = [
        f.derivative("x") + by_y1 * f.derivative("y1") + by_y2 * f.derivative("y2")
        for f in _mean_spin(_read(order))
    ]
    variance = _divide(_multiply(slopes, [_ONE, -_tau]), [_ONE, _gamma])
    return _in_sympy(variance, sympy.Rational(3, 2))


def limiting_exponent() -> sympy.Expr:
    """What the logarithm of the magnet's weight tends to."""
    return _expression(_exponent(0))


def _read(order: int) -> int:
    order = read_order(order)
    terms = (order + 2) ** 6 / 40  # in all the coefficients together
    seconds = 3 * costs.SYMPY_TERM * terms
    require("This series", "Ask for a lower order", memory=500 * terms, seconds=seconds)
    return order


def _tanh(k: int) -> fmpq:
    """The coefficient of u**(2k - 1) in tanh(u), and so 2k times that of u**2k in log cosh(u)."""
    return fmpq(4**k * (4**k - 1), factorial(2 * k)) * fmpq.bernoulli(2 * k)


def _exponent(k: int) -> fmpq_mpoly:
    """The coefficient of e**k in the logarithm of the weight."""

    def log_cosh(n: int) -> fmpq_mpoly:
        return _tanh(n) / (2 * n) * _y ** (2 * n)

    field = _x * _y if k == 0 else _ZERO
    return field - (-_gamma) ** (k + 1) * _y**2 / 2 + log_cosh(k + 2) - _tau * log_cosh(k + 1)


def _mean(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The mean under the critical weight exp(phi), in terms of y1 and y2.

    Integration by parts shows that g' + g phi' has mean zero for any polynomial g. Since phi' is a
    cubic, subtracting such terms lowers the degree to 2.
    """
    force = _exponent(0).derivative("y")
    cubic = force - force % _y**3
    while not (g := polynomial // cubic).is_zero():
        polynomial -= g.derivative("y") + g * force
    return polynomial % _y + polynomial % _y**2 // _y * _y1 + polynomial // _y**2 * _y2


@lru_cache(maxsize=4)
def _mean_spin(order: int) -> _Series:
    exponent = [_exponent(k) for k in range(order + 1)]
    weight = [_ONE]  # over the critical weight, from d(weight)/de = weight * d(exponent)/de
    for n in range(1, order + 1):
        weight.append(sum((k * exponent[k] * weight[n - k] for k in range(1, n + 1)), _ZERO) / n)
    spin = [_tanh(k + 1) * _y ** (2 * k + 1) for k in range(order + 1)]  # tanh(u) / sqrt(e)
    return _divide([_mean(term) for term in _multiply(weight, spin)], [_mean(w) for w in weight])


def _multiply(a: _Series, b: _Series) -> _Series:
    """The product, to the order of a."""
    return [sum((c * a[n - k] for k, c in enumerate(b[: n + 1])), _ZERO) for n in range(len(a))]


def _divide(a: _Series, b: _Series) -> _Series:
    """The quotient to the order of a, for a b that starts with 1."""
    quotient: list[fmpq_mpoly] = []
    for term in a:
        known = zip(b[1:], reversed(quotient), strict=False)
        quotient.append(term - sum((c * earlier for c, earlier in known), _ZERO))
    return quotient


def _in_sympy(coefficients: _Series, first: sympy.Rational) -> Coefficients:
    return Coefficients(map(_expression, coefficients), first, sympy.S.Half)


def _expression(polynomial: fmpq_mpoly) -> sympy.Expr:
    terms = {
        tuple(map(int, powers)): sympy.Rational(int(c.p), int(c.q))
        for powers, c in polynomial.terms()
    }
    return sympy.Poly.from_dict(terms, *_SYMBOLS).as_expr()
