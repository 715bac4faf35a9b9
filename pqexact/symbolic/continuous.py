"""The hidden martingale in continuous time."""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from pqexact.arithmetic.symbols.points import is_symbol
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.expressions import nodes
from pqexact.numbers.kinds import Given
from pqexact.symbolic.prover import decide, read_expression

_SIGNS = "positive", "negative", "nonnegative", "nonpositive"
_BOUNDED = (sympy.tanh, sympy.sin, sympy.cos, sympy.atan, sympy.erf)
_ENTIRE = (*_BOUNDED, sympy.exp, sympy.sinh, sympy.cosh, sympy.asinh)  # smooth on the real line
_SINGULAR = (sympy.log, sympy.tan, sympy.cot, sympy.coth, sympy.atanh, sympy.asin, sympy.acos)


def check_continuous(drift: Given, noise: Given, t: sympy.Symbol, M: sympy.Symbol) -> Verdict:
    """For dM = a dt + b dW, decide whether da/dt + a da/dM + (b**2 / 2) d2a/dM2 is zero.

    That makes the drift a a local martingale. The claim says "martingale" only if a is also seen to
    be smooth and bounded. All symbols are taken as real, t as not negative, and t and M as
    continuous.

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
    real = _real_symbols(a, b, t, M)
    a, b, time, place = (x.xreplace(real) for x in (a, b, t, M))
    original = {new: old for old, new in real.items()}

    if (b**2).is_negative:
        raise InputError(f"noise={quote(noise)} is imaginary. Give a real one.")
    is_smooth = _is_smooth(a, {time, place})

    def generator(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        return a.diff(time) + a * a.diff(place) + b**2 / 2 * a.diff(place, 2)

    claim = "the drift is a local martingale"
    verdict = decide(claim, generator, (a, b))
    residual = generator(a, b).xreplace(original)
    if not verdict:
        if any(_is_unknown_function(node, {time, place}) for node in nodes(b)):
            raise UndecidedError(
                f"Cannot decide for noise={quote(noise)}: it depends on what function of t and M "
                "that is. Give an elementary function."
            )
        point = {x.xreplace(original): value for x, value in verdict.witness.items()}
        value = verdict.value if verdict.rounding else residual
        return replace(verdict, witness=point, value=value)

    steps = [
        ProofStep("The generator sends the drift to zero.", True, residual, sympy.S.Zero),
        ProofStep(
            "By Ito's formula the drift is a stochastic integral, so a local martingale.", False
        ),
    ]
    if not is_smooth:
        claim += ", until (t, M) meets a singularity of it"
    elif _is_bounded(a, {time, place}):
        claim = "the drift is a martingale: a local martingale, and bounded"
        steps.append(ProofStep("A bounded local martingale is a martingale.", False))
    return replace(verdict, claim=claim, steps=Derivation(steps))


def _real_symbols(
    a: sympy.Expr, b: sympy.Expr, t: sympy.Symbol, M: sympy.Symbol
) -> dict[sympy.Expr, sympy.Expr]:
    """A real stand-in for each symbol and each indexed family. t and M keep only their signs."""
    families = a.atoms(sympy.IndexedBase) | b.atoms(sympy.IndexedBase)
    symbols = set(filter(is_symbol, a.free_symbols | b.free_symbols)) - {w.label for w in families}
    symbols |= {t, M}
    if len({x.name for x in symbols}) < len(symbols):
        raise InputError("Two different symbols have one name. Use the same t and M throughout.")
    real = {}
    for x in symbols | families:
        if x.is_real is False:
            raise InputError(f"{quote(x)} is declared not to be real. Give a real symbol.")
        facts = {**x.assumptions0, "real": True}
        if x in families:
            real[x] = sympy.IndexedBase(x.name, x.shape, **facts)
        else:
            real[x] = sympy.Symbol(x.name, **facts)
    real[t] = sympy.Symbol(t.name, **{"positive" if t.is_positive else "nonnegative": True})
    sign = next((sign for sign in _SIGNS if getattr(M, f"is_{sign}")), "real")
    real[M] = sympy.Symbol(M.name, **{sign: True})
    return real


def _is_unknown_function(node: sympy.Basic, variables: set[sympy.Symbol]) -> bool:
    return isinstance(node, (sympy.Indexed, AppliedUndef)) and bool(node.free_symbols & variables)


def _is_smooth(f: sympy.Expr, variables: set[sympy.Symbol]) -> bool:
    """True if smooth everywhere, and False if f may have poles or branch points."""
    if is_symbol(f) or not f.free_symbols & variables:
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
