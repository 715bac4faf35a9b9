"""Whether the defects of a claim are all zero, or all of one sign.

A strict pass stops at the first defect that is certainly wrong. If a rounded number went in, or may
be to blame, a tolerant pass measures each defect against a tolerance instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

import mpmath
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Element
from pqexact.arithmetic.enclosures import Enclosures, enclosures
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.tolerance import Defect, Tolerance, default_tolerance
from pqexact.errors import InputError, PrecisionError, UndecidedError, quote
from pqexact.limits.watch import watched
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, arb_of, bits_for
from pqexact.numbers.digits import show, upper_bound
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.rounding import DOUBLE, Ledger, names_of

Status: TypeAlias = Literal["proved", "bounded", "numerical", "refuted"]
Sign: TypeAlias = Literal[0, 1, -1]  # that defects may have, besides zero
# Each item is (place, defect, *the values that went into the defect).
Claims = Callable[[Arithmetic[Element]], Iterable[tuple[Any, ...]]]

_SLACK = 30  # bits of a given tolerance, below which our own rounding stays


class MissingValue(InputError):
    """A user's function has no value at a site. A defect found before it still refutes."""


class Survey(NamedTuple):
    status: Status
    arithmetic: str
    digits: int | None
    checked: int
    witness: Any = None
    value: Number = 0
    bound: Number | None = None
    tolerance: Number | None = None
    rounding: str | None = None


class _RoundedInput(Exception):
    pass


def survey(
    system: NumberSystem, claims: Claims, tolerance: mpq | None = None, sign: Sign = 0
) -> Survey:
    with Ledger(judging=True) as met:
        try:
            found = _strict(system, claims, sign)
        except _RoundedInput:
            pass
        except PrecisionError:
            if tolerance is None or system.name == "symbolic":
                raise
        else:
            if found.status != "refuted" or has_symbols(found.value):
                if met.entries and found.status != "refuted":  # exact work takes a short Decimal
                    return found._replace(status="numerical", rounding=names_of(met.marks))
                return found._replace(rounding=names_of(met.marks))
            if not met.entries and tolerance is None and not _may_blame(met, found.value):
                return found
        if system.exact:
            return system.in_balls(lambda balls: _tolerant(balls, claims, tolerance, sign))
        return _tolerant(system, claims, tolerance, sign)


def _may_blame(met: Ledger, defect: Number) -> bool:
    """Whether a defect has the size that the rounding of a parameter gives, give or take a lot."""
    if not met.parameters:
        return False
    size = dyadic.magnitude(arb_of(Ball(defect))) or 0
    return any(-2 * x.bits < size < -x.bits // 2 for x in met.parameters)


def _wrong_part(defect: arb, sign: Sign) -> arb:
    """The most by which the defect can break the claim."""
    return max((-sign * defect).upper(), arb(0)) if sign else defect.abs_upper()


def _strict(system: NumberSystem, claims: Claims, sign: Sign) -> Survey:
    found = Survey("proved", system.name, system.rounded_to, 0)

    def examine(arithmetic: Arithmetic[Element]) -> list[Element]:
        nonlocal found
        balls = arithmetic if isinstance(arithmetic, Enclosures) else None
        is_certified = arithmetic.name != "mpmath"
        found = Survey("proved", arithmetic.name, system.digits if balls else None, 0)
        below = arithmetic.falls_below_zero if is_certified else arithmetic.is_negative
        is_wrong = (lambda x: below(x * sign)) if sign else arithmetic.differs_from_zero
        checked, undecided, bound = 0, None, arb(0)
        with Ledger() as met:
            for checked, item in enumerate(claims(arithmetic), 1):
                place, value = item[0], item[1]
                if balls and met.entries:
                    break
                try:
                    if is_wrong(value):
                        found = found._replace(status="refuted", checked=checked, witness=place)
                        return [value]
                except UndecidedError as error:  # a later place may still refute the claim
                    undecided = undecided or (
                        UndecidedError(f"At {place}: {error}") if place else error
                    )
                if balls:
                    bound = bound.max(_wrong_part(balls.ball(value), sign))
        if balls and (met.entries or system.marks):
            raise _RoundedInput
        if undecided:
            raise undecided
        if not balls or (sign and is_certified):
            found = found._replace(checked=checked, bound=mpq(0))
            return [arithmetic.zero]
        upper = dyadic.to_mpf(bound.upper()) if bound.is_finite() else None
        status: Status = "bounded" if is_certified else "numerical"
        found = found._replace(status=status, checked=checked, bound=upper)
        return [balls.element(arb(0, 1) * bound)]

    (value,) = system.values(examine, judging=True)
    return found._replace(value=value)


def _tolerant(system: NumberSystem, claims: Claims, given: mpq | None, sign: Sign) -> Survey:
    # Numbers made before the check have the caller's precision, whatever is multiplied into them.
    finest = max(DOUBLE, bits_for(system.digits))
    if mpmath.mp.prec > DOUBLE:
        finest = min(finest, mpmath.mp.prec)
    below_one = int(1 / given).bit_length() if given else 0

    def examine(raw: Arithmetic[Element]) -> Survey:
        arithmetic = enclosures(raw, "A check with a tolerance")
        with Ledger() as met:
            defects, missing = _measured(arithmetic, claims)
        marks = [*met.entries.values(), *met.parameters, *system.rounding, *system.marks]
        if given is None and defects and marks:
            tolerance = default_tolerance(defects, marks, finest)
        else:
            size = (dyadic.enclose_rational(given or mpq(0)) * arb(1, (1, -_SLACK))).upper()
            tolerance = Tolerance(lambda _: size, lambda _: size)
        # Balls have a width of our own making, which even a tolerance of zero must let through.
        negligible = arb(0) if given else arb((1, -arithmetic.target))
        worst = max(defects, key=lambda x: (_wrong_part(x.ball, sign), x.scale), default=None)
        largest = _wrong_part(worst.ball, sign) if worst else arb(0)
        try:
            witness = _decide(defects, tolerance, sign, negligible)
        except PrecisionError:
            if not missing:
                raise
            witness = None
        if missing and not witness:
            raise missing
        shown = witness or worst
        allowed = tolerance.passes(shown) if shown else arb(0)
        if given:
            allowed = dyadic.enclose_rational(given).upper()
        value = arithmetic.element(witness.ball if witness else arb(0, largest))
        return Survey(
            "refuted" if witness else "numerical",
            system.name,
            system.digits,
            len(defects),
            witness.place if witness else None,
            system.export(arithmetic, value),
            dyadic.to_mpf(largest),
            dyadic.to_mpf(allowed if witness else max(allowed, largest)),
            names_of(marks),
        )

    return replace(system, headroom=system.headroom + below_one).run(examine, judging=True)


def _measured(
    arithmetic: Enclosures[Element], claims: Claims
) -> tuple[list[Defect], MissingValue | None]:
    """All the defects, since the tolerance is known only after the last."""
    defects = []
    try:
        for place, value, *met in claims(arithmetic):
            ball = dyadic.finite(arithmetic.ball(value))
            values = [arithmetic.ball(x).mid() for x in met] or [arb(0)]
            low, high = min(values), max(values)
            scale, spread = max(high, -low).upper(), (high - low).upper()
            defects.append(Defect(place, ball, ball.abs_lower(), scale, spread))
    except MissingValue as missing:
        return defects, missing
    return defects, None


def _decide(
    defects: list[Defect], tolerance: Tolerance, sign: Sign, negligible: arb
) -> Defect | None:
    """The first defect that refutes the claim, or None if all pass. Anything else is raised."""
    doubt: PrecisionError | None = None
    for x in watched(defects, "Weighing every defect"):
        wrong = _wrong_part(x.ball, sign)
        if wrong.is_zero() or wrong <= (allowed := tolerance.passes(x)):
            continue
        # A ball that excludes zero shows that the claim is false, so its midpoint may decide.
        size = abs(x.ball.mid()) if x.size > 0 else x.size
        if size > allowed and size > tolerance.doubts(x):
            return x
        if size > allowed:
            doubt = doubt or UndecidedError(
                f"Cannot decide: at {quote(x.place)} the defect is {show(x.ball, 2)}. That is "
                f"beyond {upper_bound(allowed)}, the tolerance of the values there, but rounding "
                "in larger terms could explain it. Give tolerance=, or use exact numbers."
            )
        elif wrong > negligible:
            doubt = doubt or UndecidedError(
                f"Cannot decide: at {quote(x.place)} the defect is known only to be within "
                f"{upper_bound(wrong)}, which is beyond the tolerance. Give the input balls more "
                "digits, or give a larger tolerance=."
            )
    if doubt:
        raise doubt
    return None
