"""The checks on a `Walk`, which hold for every T and every state at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import sympy

from pqexact.arithmetic.symbols.conversion import Converter, units_of
from pqexact.arithmetic.symbols.domain import QUICK, THOROUGH, Domain, describe
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import is_symbol, small_points
from pqexact.arithmetic.symbols.signs import sign_given
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.dispatch import KINDS, judge_martingale, judge_sampling
from pqexact.checks.stage_terms import OtherForm, T, terms_of
from pqexact.checks.survey import Sign
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers import rounding
from pqexact.symbolic.prover import decide, refuted_at
from pqexact.symbolic.walks.exit import Exit, drift_to_the_wall, mean_at_exit
from pqexact.symbolic.walks.readable import simplified
from pqexact.symbolic.walks.steps import Steps, put
from pqexact.symbolic.walks.walk import Walk


def _observed(steps: Steps, f: Any, **unused: object) -> sympy.Expr:
    """An expression, or a function of (T, state) that gives one. By default it is the state."""
    for name in (name for name, value in unused.items() if value is not None):
        raise InputError(f"{name}= has no meaning for a Walk. Use it on walk.chain(N0, start).")
    state = steps.variables if steps.variables[1:] else steps.variables[0]
    if f is None and isinstance(state, tuple):
        raise InputError(f"The state {state} is not a number. Give an expression to check.")
    if callable(f) and not isinstance(f, sympy.Basic):
        raise InputError(
            f"The observable of a Walk is an expression in pq.symbolic.T and {state}, not a "
            "function. Give one like x**2 - T."
        )
    return steps.read(state if f is None else f, "observable", keeps_floats=True)


def _own_exit(walk: Walk, passage: object) -> Exit:
    if not isinstance(passage, Exit) or passage._steps != walk._steps:
        raise InputError(f"{quote(passage)} is no exit of this walk. Give walk.exit(low, high, x).")
    return passage


def _between(passage: Exit, place: sympy.Expr) -> list[sympy.Expr]:
    low, high, _ = passage._places
    return [gap for gap in (place - low, high - place) if not gap.has(sympy.oo) and gap != 0]


@judge_martingale.register(Walk)
def _check_for_all_states(
    walk: Walk, observable: Any, sign: Sign, by: object, until: object, tolerance: object
) -> Verdict:
    steps = walk._steps
    f, positive = _observed(steps, observable, by=by, tolerance=tolerance), steps.chances
    where = "every state, reached or not"
    if until is not None:
        positive += _between(_own_exit(walk, until), steps.variables[0])
        where = "every state between the walls"
    claim = f"{describe(f, 60)} is a {KINDS[sign]} for every T and {where}"
    if not sign:
        return decide(claim, lambda g: steps.mean_after(g) - g, [f], positive)
    g = steps.read(f, "observable")
    verdict = _decide_sign(claim, simplified(steps.mean_after(g) - g), sign, positive, g)
    return _marked(replace(verdict, sign=sign), f)


def _marked(verdict: Verdict, f: sympy.Expr) -> Verdict:
    """For an f whose floats, if it has any, were taken as the decimals that they print as."""
    if not rounding.examine(f):
        return verdict
    return replace(verdict, status="numerical" if verdict else "refuted", rounding="sympy.Float")


def _decide_sign(
    claim: str, defect: sympy.Expr, sign: Sign, positive: list[sympy.Expr], f: sympy.Expr
) -> Verdict:
    convert = Converter(units_of([defect, *positive]))
    whole, known = convert(sign * defect), [*map(convert, positive)]
    rests = (whole / p for p in known if not whole.numerator % p.numerator)  # p is not negative
    if defect == 0 or any(sign_given(x, known) == 1 for x in chain([whole], rests)):
        return Verdict("proved", claim, bound=0, value=sympy.S.Zero)
    symbols = {x for given in (defect, *positive) for x in given.free_symbols if is_symbol(x)}
    plainest = small_points(sorted(symbols, key=sympy.default_sort_key))
    domain = Domain([*positive, -sign * defect], [f])
    if point := domain.witness(defect, QUICK, plainest) or domain.witness(defect, THOROUGH):
        return refuted_at(point, claim, defect)
    raise UndecidedError(
        f"The assumptions leave the sign of the defect, {describe(defect)}, open. Declare signs, "
        "as in Symbol('x', positive=True), or put in numbers."
    )


@judge_sampling.register(Walk)
def _check_the_mean_at_the_exit(
    walk: Walk, passage: object, observable: Any, given: object, by: object, tolerance: object
) -> Verdict:
    steps, passage = walk._steps, _own_exit(walk, passage)
    observed = _observed(steps, observable, given=given, by=by, tolerance=tolerance)
    f, (x,) = steps.read(observed, "observable"), steps.variables
    low, high, start = passage._places
    claim = f"{describe(f, 60)} keeps its mean at the exit, which has no bound"
    proof = list(_martingale_step(steps, f))
    before, after = put(f.subs(T, 0), {x: start}), sympy.S.Zero
    if start in (low, high):
        after = before
    else:
        proof.append(_arrival_step(passage))
        for step, part in _means_at_exit(passage, f):
            proof.append(step)
            after += part
    if after.has(sympy.oo, -sympy.oo, sympy.nan):
        verdict = Verdict("refuted", f"{claim}: it has no finite mean there", value=sympy.oo)
    else:
        proof.append(ProofStep("So the mean at the exit is the first value.", True, after, before))
        positive = [p for p in steps.chances if not p.has(x)] + _between(passage, start)
        verdict = decide(claim, lambda left, right: left - right, [after, before], positive)
    checked = sum(step.checked for step in proof)
    verdict = replace(verdict, steps=Derivation(proof), checked=checked, cut_off=sympy.S.Zero)
    verdict = replace(verdict, witness=verdict.witness or None)
    return _marked(verdict, observed)


def _martingale_step(steps: Steps, f: sympy.Expr) -> Iterator[ProofStep]:
    if vanishes((mean := steps.mean_after(f)) - f):
        yield ProofStep("A step keeps the mean, so this is a martingale.", True, mean, f)


def _arrival_step(passage: Exit) -> ProofStep:
    low, high, _ = passage._places
    if not (low.is_infinite or high.is_infinite):
        return ProofStep(
            "Between two walls, a walk that can move leaves surely, and its time has a geometric "
            "tail. A formula for an unfair walk extends to the fair one by continuity.",
            False,
        )
    drift = drift_to_the_wall(passage._steps, low, high)
    if drift.is_positive:
        return ProofStep(f"The drift to the wall is {drift}, so the time has all moments.", False)
    if drift == 0:
        return ProofStep("A fair walk meets a lone wall surely, in an infinite mean time.", False)
    raise UndecidedError(
        f"Optional sampling needs a sure stop, and the drift to the wall, {quote(drift)}, is not "
        "known to be positive or zero. Give a second wall, or show the sign, as in p = (1 + v)/2 "
        "with a positive v."
    )


def _means_at_exit(passage: Exit, f: sympy.Expr) -> Iterator[tuple[ProofStep, sympy.Expr]]:
    """Each term's mean at the exit, with the reason for it."""
    steps, (x,), (low, high, _) = passage._steps, passage._steps.variables, passage._places
    try:
        terms = terms_of(f, T)
    except OtherForm:
        raise UndecidedError(f"{quote(f)} is not made of powers T**k and c**T.") from None
    walls = [(i, wall) for i, wall in enumerate((low, high)) if not wall.is_infinite]
    total = sympy.S.Zero
    for (growth, k), c in terms.items():
        if growth != 1:
            yield from _means_of_powers(passage, growth, k, c)
            continue
        for i, wall in walls:
            if not vanishes(value := put(c, {x: wall})):
                total += value * mean_at_exit(k, (1 - i, i), steps, *passage._places).expression
    if any(growth == 1 for growth, _ in terms):
        text = "At a wall it is a polynomial in the time, whose moments follow from one step."
        yield ProofStep(text, False), total


def _means_of_powers(
    passage: Exit, growth: sympy.Expr, k: int, c: sympy.Expr
) -> Iterator[tuple[ProofStep, sympy.Expr]]:
    """Wald's identity. A martingale z**x * growth**T with z > 0 tilts the walk into another."""
    steps, (x,), (low, high, start) = passage._steps, passage._steps.variables, passage._places
    out_of_reach = UndecidedError(
        f"The term in ({growth})**T is not a martingale z**x * c**T with a z that is known to be "
        "positive, so its mean at the exit is not found. Put in numbers, and use a MarkovChain."
    )
    try:
        powers = terms_of(c, x)
    except OtherForm:
        raise out_of_reach from None
    for (z, j), factor in powers.items():
        term = z**x * growth**T
        if j or k or not z.is_positive or not vanishes(steps.mean_after(term) - term):
            raise out_of_reach
        reason, mean = "The tilted walk leaves surely too, so this term keeps its mean", z**start
        if low.is_infinite or high.is_infinite:
            moves = tuple((to, simplified(p * growth * z ** (to[0] - x))) for to, p in steps.moves)
            tilted = Steps(steps.variables, moves)
            drift = drift_to_the_wall(tilted, low, high)
            if drift.is_negative:
                wall = (0, 1) if low.is_infinite else (1, 0)
                mean *= mean_at_exit(0, wall, tilted, *passage._places).expression
                reason = "The tilted walk may never arrive, so this term keeps only that share"
            elif not drift.is_nonnegative:
                raise UndecidedError(
                    f"The mean of {quote(term)} at the wall depends on the sign of "
                    f"{quote(drift)}. Declare it, as in z = 1 + Symbol('a', positive=True)."
                )
        yield ProofStep(f"Tilt each step by {term}. {reason} (Wald).", False), factor * mean
