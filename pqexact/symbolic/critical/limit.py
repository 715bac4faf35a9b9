"""The critical magnet tends to a diffusion whose drift is a martingale.

Under a weight exp(phi), the moment y_k changes with a parameter as the covariance of y**k and the
derivative of phi. For a polynomial phi that is a polynomial in the moments, so the equation for a
continuous hidden martingale becomes an identity between polynomials.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import factorial

import sympy

from pqexact.checks.derivation import ProofStep
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, quote
from pqexact.limits.budget import require
from pqexact.numbers.parameters import read_number
from pqexact.symbolic.critical.scaling import gamma, limiting_exponent, tau, x, y, y1
from pqexact.symbolic.proof import derive

weight = sympy.exp(x * y + (gamma - tau) * y**2 / 2 - y**4 / 12)

_CLAIM = "the critical magnet tends to dx = y1 dtau + dW, whose drift y1 is a martingale"


def prove_limit(weight: sympy.Expr = weight) -> Verdict:
    """Prove that the critical magnet tends to dx = y1 dtau + dW, and that y1 is a martingale:

        dy1/dtau + y1 dy1/dx + (1/2) d2y1/dx2 = 0,

    where y1 is the mean of y under `weight`. A wrong weight is refuted at the step that it fails.

    >>> import sympy
    >>> from pqexact.symbolic import critical
    >>> critical.prove_limit().status
    'proved'
    >>> critical.prove_limit(critical.weight * sympy.exp(critical.tau * critical.y**2)).status
    'refuted'
    """
    return derive(_CLAIM, list(_steps(_read_exponent(weight))))


def _steps(phi: sympy.Expr) -> Iterator[ProofStep]:
    yield ProofStep(
        "Let y_k be the moments of the weight exp(phi). Differentiating under the integral, the "
        "derivative of y_k is the covariance of y^k and the derivative of phi.",
        False,
    )
    by_time, by_place = _derivative(y1, tau, phi), _derivative(y1, x, phi)
    terms = by_time, y1 * by_place, _derivative(by_place, x, phi) / 2
    yield ProofStep(
        "So dy1/dtau + y1 dy1/dx + (1/2) d2y1/dx2 is zero, whatever values the moments have.",
        True,
        sympy.Add(*terms, evaluate=False),
        sympy.S.Zero,
    )
    yield from _steps_from_the_magnet(phi)
    yield ProofStep(
        "Given y the spins are independent, so by Donsker's theorem x tends to y tau plus a "
        "Brownian motion. Seen from x alone, that is dx = y1 dtau + dW (the innovation theorem).",
        False,
    )
    yield ProofStep(
        "By Ito's formula y1 is a local martingale. As the mean of the integrable y, given the "
        "path so far, it is a true one.",
        False,
    )


def _steps_from_the_magnet(phi: sympy.Expr) -> Iterator[ProofStep]:
    N0, j0, e = sympy.symbols("N0 j0 e", positive=True)
    T, M, S, u = sympy.symbols("T M S u", real=True)
    linear = u * (M + S) - N0 * u**2 / (2 * j0)
    yield ProofStep(
        "The magnet's weight exp(j0 (M + S)^2 / (2 N0)) is a Gaussian integral over u, of an "
        "exponent that is linear in the sum S of the free spins: complete the square.",
        True,
        linear,
        j0 * (M + S) ** 2 / (2 * N0) - N0 * (u - j0 * (M + S) / N0) ** 2 / (2 * j0),
    )
    one_spin = sympy.log(sum(sympy.exp(linear.diff(S) * s) for s in (-1, 1)) / 2)
    # Taylor's remainder is of order N0 u**5, which vanishes with e.
    taylor = sum(one_spin.diff(u, k).subs(u, 0) * u**k / factorial(k) for k in range(5))
    scaling = {N0: e**-4, j0: 1 + gamma * e**2, T: tau / e**2, M: x / e, u: y * e}
    scaled = sympy.cancel((linear.subs(S, 0) + (N0 - T) * taylor).xreplace(scaling))
    yield ProofStep(
        "Sum over the N0 - T free spins, and put u = y e with e = N0^(-1/4). As e goes to 0, the "
        "exponent tends to phi.",
        True,
        phi,
        sympy.expand(scaled.subs(e, 0)),
    )
    yield ProofStep("The critical series start from that phi.", True, limiting_exponent(), phi)
    yield ProofStep(
        "The limit may be taken under the integral, by dominated convergence. So the scaled mean "
        "spin, the mean of tanh(u) / e and the drift of x, tends to y1.",
        False,
    )


def _derivative(f: sympy.Expr, parameter: sympy.Symbol, phi: sympy.Expr) -> sympy.Expr:
    """Of a polynomial f in the parameters and the moments."""
    score, total = phi.diff(parameter), f.diff(parameter)
    for symbol in f.free_symbols - {x, tau, gamma}:
        power = y ** int(symbol.name.removeprefix("y"))
        total += f.diff(symbol) * (_mean(power * score) - symbol * _mean(score))
    return sympy.expand(total)


def _mean(polynomial: sympy.Expr) -> sympy.Expr:
    terms = sympy.Poly(polynomial, y).terms()
    return sympy.Add(*(c * sympy.Symbol(f"y{k}") if k else c for (k,), c in terms))


def _read_exponent(weight: sympy.Expr) -> sympy.Expr:
    """The logarithm of the weight, without the terms that normalization removes."""
    ours = {symbol.name: symbol for symbol in (x, tau, gamma, y)}
    given = sympy.sympify(read_number(weight, "weight"))
    given = given.xreplace({s: ours.get(s.name, s) for s in given.atoms(sympy.Symbol)})
    _, phi = sympy.expand_log(sympy.log(given), force=True).as_independent(y, as_Add=True)
    if phi == 0 or phi.free_symbols - {*ours.values()} or not phi.is_polynomial(*ours.values()):
        raise InputError(
            f"weight={quote(weight)} is not the exponential of a polynomial in y, x, tau and "
            "gamma. Write it like critical.weight, with sympy.exp."
        )
    for power in phi.atoms(sympy.Pow):
        if power.free_symbols:
            require("This weight", "Give one of lower degree", order=int(power.exp))
    return sympy.expand(phi).as_independent(y, as_Add=True)[1]
