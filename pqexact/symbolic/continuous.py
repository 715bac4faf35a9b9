"""The hidden martingale in continuous time."""

from __future__ import annotations

from dataclasses import replace

import sympy

from pqexact.checks.verdict import Derivation, Step, Verdict
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.kinds import Number
from pqexact.symbolic.identities import prove_identity, read_expression

_BOUNDED = (sympy.tanh, sympy.sin, sympy.cos, sympy.atan, sympy.erf)
_ENTIRE = (*_BOUNDED, sympy.exp, sympy.sinh, sympy.cosh, sympy.asinh)  # smooth on the real line
_SINGULAR = (sympy.log, sympy.tan, sympy.cot, sympy.coth, sympy.atanh, sympy.asin, sympy.acos)


def check_continuous(drift: Number, noise: Number, t: sympy.Symbol, M: sympy.Symbol) -> Verdict:
    """For dM = a dt + b dW, decide whether da/dt + a da/dM + (b**2 / 2) d2a/dM2 is zero.

    That makes the drift a a local martingale. The claim says "martingale" only if a is also seen to
    be smooth and bounded. All symbols are taken as real, and t as not negative.

    >>> import sympy
    >>> from pqexact.symbolic import check_continuous
    >>> t, M = sympy.symbols("t M")
    >>> check_continuous(sympy.tanh(M), 1, t, M).claim
    'the drift is a martingale: a local martingale, and bounded'
    >>> check_continuous(M / (t + 2), 1, t, M).claim
    'the drift is a local martingale'
    """
    if not (isinstance(t, sympy.Symbol) and isinstance(M, sympy.Symbol)) or t == M:
        raise InputError(f"t={quote(t)} and M={quote(M)} must be two sympy Symbols. Make them so.")
    a, b = read_expression(drift, "drift"), read_expression(noise, "noise")
    symbols = a.free_symbols | b.free_symbols | {t, M}
    if len({x.name for x in symbols}) < len(symbols):
        raise InputError("Two different symbols have one name. Use the same t and M throughout.")
    real = {x: x if x.is_real else sympy.Symbol(x.name, real=True) for x in symbols}
    real[t] = t if t.is_nonnegative else sympy.Symbol(t.name, nonnegative=True)
    a, b, time, place = a.xreplace(real), b.xreplace(real), real[t], real[M]
    original = {new: old for old, new in real.items()}

    if (b**2).is_negative:
        raise InputError(f"noise={quote(noise)} is imaginary. Give a real one.")
    is_smooth = _is_smooth(a, {time, place})
    residual = a.diff(time) + a * a.diff(place) + b**2 / 2 * a.diff(place, 2)
    verdict = prove_identity(residual, 0)
    residual = residual.xreplace(original)
    claim = "the drift is a local martingale"
    if not verdict:
        point = verdict.witness and {original[x]: n for x, n in verdict.witness.items()}
        return replace(verdict, claim=claim, witness=point, value=residual)

    steps = [
        Step("The generator sends the drift to zero.", True, residual, sympy.S.Zero),
        Step("By Ito's formula the drift is a stochastic integral, so a local martingale.", False),
    ]
    if not is_smooth:
        claim += ", until (t, M) meets a singularity of it"
    elif _is_bounded(a, {time, place}):
        claim = "the drift is a martingale: a local martingale, and bounded"
        steps.append(Step("A bounded local martingale is a martingale.", False))
    return replace(verdict, claim=claim, steps=Derivation(steps))


def _is_smooth(f: sympy.Expr, variables: set[sympy.Symbol]) -> bool:
    """True if smooth everywhere, and False if f may have poles or branch points."""
    if f.is_Symbol or not f.free_symbols & variables:
        return True
    if not (f.is_Add or f.is_Mul or f.is_Pow or isinstance(f, _ENTIRE + _SINGULAR)):
        raise UndecidedError(
            f"Cannot decide for a drift with {quote(f)} in it: Ito's formula needs two "
            "derivatives, and a kink would go unseen. Give a smooth elementary function."
        )
    inside = [_is_smooth(argument, variables) for argument in f.args]
    if f.is_Pow:
        return all(inside) and bool(f.base.is_positive or (f.exp.is_Integer and f.exp > 0))
    if isinstance(f, _ENTIRE):
        return all(inside) and bool(f.args[0].is_real)
    return all(inside) and not isinstance(f, _SINGULAR)


def _is_bounded(f: sympy.Expr, variables: set[sympy.Symbol]) -> bool:
    """For an f that is smooth everywhere, so that its functions have real arguments."""
    if not f.free_symbols & variables:
        return True
    if isinstance(f, _BOUNDED):
        return True
    if f.is_Pow:
        return bool(f.exp.is_Integer and f.exp > 0) and _is_bounded(f.base, variables)
    return bool(f.is_Add or f.is_Mul) and all(_is_bounded(x, variables) for x in f.args)
