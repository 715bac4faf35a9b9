"""The checks on a `Walk`, which hold for every T and every state at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import sympy

from pqexact.arithmetic.symbols.conversion import Converter, units_of
from pqexact.arithmetic.symbols.domain import QUICK, THOROUGH, Domain, describe
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import is_symbol, small_points
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.arithmetic.symbols.signs import sign_given
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.dispatch import KINDS, judge_martingale, judge_sampling
from pqexact.checks.stage_terms import CONSTANT, OtherForm, T, terms_of
from pqexact.checks.survey import Sign
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.watch import Computation
from pqexact.numbers import rounding
from pqexact.symbolic.floats import Floats
from pqexact.symbolic.prover import decide, refuted_at
from pqexact.symbolic.walks.exit import Exit, mean_at_exit, odds
from pqexact.symbolic.walks.readable import power, readable, simplified
from pqexact.symbolic.walks.special_values import root_of
from pqexact.symbolic.walks.steps import Steps, as_real, put, value_at
from pqexact.symbolic.walks.walk import Walk

Part = tuple[
    sympy.Expr, sympy.Expr
]  # of a mean at the exit: a constant, and the mean that it weighs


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
    """What is positive if the place lies between the walls, a whole number of steps from each."""
    low, high, _ = passage._places
    gaps = [gap for gap in (place - low, high - place) if not gap.has(sympy.oo)]
    return gaps + [sympy.Piecewise((1, sympy.Eq(sympy.floor(x), x)), (0, True)) for x in gaps]


@judge_martingale.register(Walk)
def _check_for_all_states(
    walk: Walk, observable: Any, sign: Sign, by: object, until: object, tolerance: object
) -> Verdict:
    steps = walk._steps
    f = _observed(steps, observable, by=by, tolerance=tolerance)
    walls = [] if until is None else _between(_own_exit(walk, until), steps.variables[0])
    where = "every state between the walls" if walls else "every state, reached or not"
    positive = steps.chances + walls
    claim = f"{describe(f, 60)} is a {KINDS[sign]} for every T and {where}"
    if not sign:
        verdict = decide(claim, lambda g: steps.mean_after(g) - g, [f], positive)
    else:
        g = steps.read(f, "observable")
        verdict = _decide_sign(claim, simplified(steps.mean_after(g) - g), sign, positive, g)
        verdict = _marked(replace(verdict, sign=sign), f)
    exact = Floats([f]).as_printed()[0]
    for pole in steps.hidden_poles(exact) if verdict else ():
        if not (found := _at_a_pole(verdict, steps, exact, pole, walls)):
            return _marked(replace(found, sign=sign), f)
    return verdict


def _at_a_pole(
    verdict: Verdict, steps: Steps, f: sympy.Expr, pole: sympy.Expr, walls: list[sympy.Expr]
) -> Verdict:
    """So 1/x is no martingale of the walk that is kept from 0, though its defect cancels."""
    if (root := root_of(pole, steps.variables)) is None:
        raise UndecidedError(
            f"Where {quote(pole)} = 0, a step of probability zero meets a pole of the observable, "
            "so the defect has no formula there. Use walk.chain(N0, start)."
        )
    x, place = root
    try:
        there = steps.subs({x: place})
        defect = value_at(there.mean_after(f), {}) - value_at(f, {x: place})
    except InputError:  # the walk or the observable does not exist there
        return verdict
    gaps = [put(gap, {x: place}) for gap in walls]
    if any(gap.is_nonpositive for gap in gaps) or sympy.Eq(x, place) == sympy.false:
        return verdict
    claim, positive = verdict.claim, there.chances + gaps
    if verdict.sign:
        found = _decide_sign(claim, simplified(defect), verdict.sign, positive, place)
    else:
        found = decide(claim, lambda y: y, [defect], positive)
    return found or replace(found, witness={**found.witness, x: put(place, found.witness)})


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
    proof = []
    if steps.keeps(f):
        text = "A step keeps the mean, so this is a martingale."
        proof.append(ProofStep(text, True, steps.mean_after(f), f))
    before = steps.first_value(f, (start,))
    with Computation():
        if 0 in (sympy.expand(start - low), sympy.expand(high - start)):
            proof.append(ProofStep("The walk starts on a wall, so it stops at once.", False))
            verdict = Verdict("proved", claim, bound=0, value=sympy.S.Zero)
        else:
            proof.append(ProofStep(_reason_to_stop(passage), False))
            reasons, parts = zip(*_means_at_exit(passage, f), strict=True)
            proof += [ProofStep(text, False) for text in dict.fromkeys(reasons)]
            positive = [p for p in steps.chances if not p.has(x)] + _between(passage, start)
            verdict = _compare(claim, parts, before, positive)
            proof += verdict.steps
    checked = sum(step.checked for step in proof)
    found = {"checked": checked, "cut_off": sympy.S.Zero, "witness": verdict.witness or None}
    return _marked(replace(verdict, steps=Derivation(proof), **found), observed)


def _compare(
    claim: str, parts: Sequence[Part], before: sympy.Expr, positive: list[sympy.Expr]
) -> Verdict:
    for value, moment in parts:
        if moment == sympy.oo and not (found := decide(claim, lambda y: y, [value], positive)):
            return replace(found, claim=f"{claim}: it has no finite mean there", value=sympy.oo)
    after = sympy.Add(*(value * moment for value, moment in parts if moment != sympy.oo))
    verdict = decide(claim, lambda left, right: left - right, [after, before], positive)
    if verdict:
        step = ProofStep("So the mean at the exit is the first value.", True, after, before)
    else:
        values = f"{describe(after)}, and the first value is {describe(before)}"
        step = ProofStep(f"But the mean at the exit is {values}. They differ.", True)
    return replace(verdict, steps=Derivation([step]))


def _to_the_wall(passage: Exit, steps: Steps) -> tuple[RationalFunction, RationalFunction]:
    """The chances towards the upper wall and away from it, or the lower if that is the only one."""
    low, high, _ = passage._places
    up, down, _ = odds(steps, low, high)
    return (down, up) if high.is_infinite else (up, down)


def _reason_to_stop(passage: Exit) -> str:
    back, away = _to_the_wall(passage, passage._steps)
    if not (back.numerator or away.numerator):
        raise UndecidedError("Optional sampling needs a sure stop, and this walk never moves.")
    if not any(wall.is_infinite for wall in passage._places):
        return (
            "Between two walls, a walk that can move leaves surely, and its time has a geometric "
            "tail. A formula for an unfair walk extends to the fair one by continuity."
        )
    if (drift := readable(back - away)) == 0:
        return "A fair walk that can move meets a lone wall surely, in an infinite mean time."
    if drift.is_positive or not away.numerator:
        return f"The drift to the wall is {drift}, so a walk that can move arrives surely."
    raise UndecidedError(
        f"Optional sampling needs a sure stop, and with the drift {quote(drift)} to the wall, the "
        "walk may never arrive. Give a second wall, or a drift that is known to be positive, as "
        "from p = (1 + v)/2 with a positive v."
    )


def _means_at_exit(passage: Exit, f: sympy.Expr) -> Iterator[tuple[str, Part]]:
    """Each term's mean at the exit, with the reason for it."""
    steps, (x,) = passage._steps, passage._steps.variables
    try:
        terms = terms_of(f, T)
    except OtherForm:
        raise UndecidedError(f"{quote(f)} is not made of powers T**k and c**T.") from None
    reason = "At a wall it is a polynomial in the time, whose moments follow from one step."
    for (growth, k), c in (terms or {CONSTANT: f}).items():
        if growth != 1:
            yield from _means_of_powers(passage, growth, k, c)
            continue
        for i, wall in enumerate(passage._places[:2]):
            if not wall.is_infinite:
                is_zero = vanishes(value := value_at(c, {x: wall}))
                found = None if is_zero else mean_at_exit(k, (1 - i, i), steps, *passage._places)
                yield reason, (value, found.expression if found else sympy.S.Zero)


def _means_of_powers(
    passage: Exit, growth: sympy.Expr, k: int, c: sympy.Expr
) -> Iterator[tuple[str, Part]]:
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
        moves = [(to, p * growth * power(z, sympy.expand(to[0] - x))) for to, p in steps.moves]
        tilted, term = Steps(steps.variables, tuple(moves)), power(z, x) * power(growth, T)
        if j or k or not as_real(z).is_positive or not vanishes(sum(tilted.chances) - 1):
            raise out_of_reach
        reason, mean = (
            "The tilted walk leaves surely too, so this term keeps its mean",
            power(z, start),
        )
        back, away = _to_the_wall(passage, tilted)
        if (low.is_infinite or high.is_infinite) and away.numerator and (back - away).numerator:
            if not (sign := sign_given(back - away)):
                raise UndecidedError(
                    f"The mean of {quote(term)} at the wall depends on the sign of "
                    f"{quote(readable(back - away))}. Declare it, as in exp(h*x) with h positive."
                )
            if sign < 0:
                mean *= power(
                    readable(back / away), high - start if low.is_infinite else start - low
                )
                reason = "The tilted walk may never arrive, so this term keeps only that share"
        yield f"Tilt each step by {term}. {reason} (Wald).", (factor, mean)
