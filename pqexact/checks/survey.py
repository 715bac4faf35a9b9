"""Whether some values, the defects of a claim, are all zero.

A strict pass stops at the first defect that is certainly not zero. If a rounded number went in, or
may be to blame, a tolerant pass measures all the defects against a tolerance instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import mpmath
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Element, NeedsRounding, NeedsSymbols
from pqexact.arithmetic.enclosures import Enclosures, enclosures
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, PrecisionError, UndecidedError
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, arb_of, bits_for
from pqexact.numbers.digits import upper_bound
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.rounding import DOUBLE, Ledger, Rounding, join, trusted_bits

Status = Literal["proved", "bounded", "numerical", "refuted"]
# Each item is (place, defect, *the values that went into the defect).
Claims = Callable[[Arithmetic[Element]], Iterable[tuple[Any, ...]]]

_FLOAT_NOISE = -64  # log2 of the least relative defect that a float's rounding is blamed for
_ULPS = 64  # last places that a sum of many terms may be off by
_ORDINARY = -40  # log2 of the least size that is inferred for terms that have cancelled


class NoValue(InputError):
    """A user's function has no value at a site. A defect found before it still refutes."""


class Survey(NamedTuple):
    status: Status
    arithmetic: str
    digits: int | None
    checked: int
    witness: Any = None
    value: Number = None
    bound: Number = None
    tolerance: Number = None
    rounding: str | None = None


class _RoundedInput(Exception):
    pass


def survey(system: NumberSystem, claims: Claims, tolerance: mpq | None = None) -> Survey:
    with Ledger(judging=True) as ledger:
        try:
            found = _strict(system, claims)
        except _RoundedInput:
            found = None
        except NeedsRounding as refusal:
            return _in_balls(system, claims, tolerance, ledger, refusal)
        if found and not ledger.is_evident:
            if found.status != "refuted" or has_symbols(found.value):
                return found
            if not ledger.entries and tolerance is None and not _may_blame(ledger, found.value):
                return found
        if system.exact:
            return _in_balls(system, claims, tolerance, ledger, None)
        return _tolerant(system, claims, tolerance)


def _may_blame(ledger: Ledger, defect: Number) -> bool:
    """Whether a defect has the size that the rounding of a parameter gives, give or take a lot."""
    if not ledger.parameters:
        return False
    size = dyadic.magnitude(arb_of(Ball(defect))) or 0
    return any(-2 * x.bits < size < -x.bits // 2 for x in ledger.parameters)


def _in_balls(
    system: NumberSystem,
    claims: Claims,
    tolerance: mpq | None,
    ledger: Ledger,
    refusal: InputError | None,
) -> Survey:
    """Go on with a check that began in exact arithmetic, and met what is not exact."""
    balls = replace(system, name="ball")
    with suppress(NeedsSymbols):
        if not any(map(has_symbols, system.expressions)):
            if refusal and not ledger.entries:  # only a Ball, whose radius is true
                return survey(balls, claims, tolerance)
            return _tolerant(balls, claims, tolerance)
    raise InputError(
        "A float or another rounded number cannot be weighed against symbols. Use exact numbers "
        "such as Fraction(1, 3), or put numbers in for the symbols."
    ) from refusal


def _strict(system: NumberSystem, claims: Claims) -> Survey:
    found = Survey("proved", system.name, system.rounded_to, 0)

    def examine(arithmetic: Arithmetic[Element]) -> list[Element]:
        nonlocal found
        found = Survey("proved", arithmetic.name, system.rounded_to, 0)
        checked, undecided, bound = 0, None, arb(0)
        with Ledger() as met:
            for checked, (place, value, *_) in enumerate(claims(arithmetic), 1):
                if met.is_evident:
                    raise _RoundedInput
                try:
                    if arithmetic.differs_from_zero(value):
                        found = found._replace(status="refuted", checked=checked, witness=place)
                        return [value]
                except UndecidedError as error:  # a later place may still refute the claim
                    undecided = undecided or (
                        UndecidedError(f"At {place}: {error}") if place else error
                    )
                if isinstance(arithmetic, Enclosures):
                    bound = bound.max(arithmetic.ball(value).abs_upper())
        if undecided:
            raise undecided
        if not isinstance(arithmetic, Enclosures):
            found = found._replace(checked=checked, bound=mpq(0))
            return [arithmetic.zero]
        status: Status = "bounded" if system.name == "ball" else "numerical"
        upper = dyadic.to_mpf(bound.upper()) if bound.is_finite() else None
        found = found._replace(status=status, checked=checked, bound=upper)
        return [arithmetic.element(arb(0, 1) * bound)]

    (value,) = system.values(examine, judging=True)
    return found._replace(value=value)


def _tolerant(system: NumberSystem, claims: Claims, given: mpq | None) -> Survey:
    # Numbers made before the check have the caller's precision, whatever is multiplied into them.
    finest = max(DOUBLE, bits_for(system.digits))
    if mpmath.mp.prec > DOUBLE:
        finest = min(finest, mpmath.mp.prec)
    resolving = replace(system, headroom=system.headroom + _bits_below_one(given))

    def examine(raw: Arithmetic[Element]) -> Survey:
        arithmetic = enclosures(raw, "A check with a tolerance")
        with Ledger() as met:
            defects = _Defects(arithmetic, claims)
        roundings = [*met.entries.values(), *join([met.parameters, system.rounding])]
        if given is not None:
            tolerance = dyadic.enclose_rational(given).upper()
        else:
            tolerance = _default_tolerance(roundings, finest, defects.scale, defects.largest)
        found = Survey(
            "numerical",
            system.name,
            system.digits,
            defects.count,
            bound=dyadic.to_mpf(defects.largest),
            tolerance=dyadic.to_mpf(tolerance),
            rounding=", ".join(sorted({x.kind for x in roundings})) or None,
        )
        for place, defect in defects.records:
            if defect.abs_lower() > tolerance:
                value = system.export(arithmetic, arithmetic.element(defect))
                return found._replace(status="refuted", witness=place, value=value)
        if defects.failure:
            raise defects.failure
        if defects.largest > max(2 * tolerance, arb((1, -arithmetic.target))):
            raise PrecisionError(
                f"The defects are known only to {upper_bound(defects.largest)}, which is beyond "
                "the tolerance. Give the input balls more digits, or give a larger tolerance=."
            )
        value = arithmetic.element(arb(0, defects.largest))
        return found._replace(value=system.export(arithmetic, value))

    return resolving.run(examine, judging=True)


class _Defects:
    """What a pass over all the claims leaves. The tolerance is known only after it."""

    def __init__(self, arithmetic: Enclosures[Element], claims: Claims) -> None:
        self.records: list[tuple[Any, arb]] = []  # the first beyond any tolerance is among these
        self.failure: NoValue | None = None
        self.count = 0
        self.largest = self.scale = record = arb(0)
        try:
            for place, value, *met in claims(arithmetic):
                self.count += 1
                defect = dyadic.finite(arithmetic.ball(value))
                if defect.abs_lower() > record:
                    record = defect.abs_lower()
                    self.records.append((place, defect))
                self.largest = max(self.largest, defect.abs_upper())
                self.scale = max([self.scale, *(arithmetic.ball(x).abs_upper() for x in met)])
        except NoValue as failure:
            self.failure = failure


def _default_tolerance(roundings: list[Rounding], finest: int, scale: arb, largest: arb) -> arb:
    """The largest value met, times the part of the coarsest type that cancellation may take."""
    tolerance = arb(0)
    for rounding in roundings:
        bits = min(rounding.bits, finest) if rounding.evident else rounding.bits
        # An mpf with a float mixed in looks no different, but its defects are of a float's size.
        if rounding.may_hide_floats and largest >= min(scale, arb(1)) * arb((1, _FLOAT_NOISE)):
            bits = min(bits, DOUBLE)
        # Values that are all rounding error, of terms that cancel, show those terms by their grain.
        terms = min(rounding.grain + rounding.bits, 0)
        size = max(scale, arb((1, terms))) if terms > _ORDINARY else scale
        tolerance = max(tolerance, (size * arb((1, -trusted_bits(bits)))).upper())
        # A small mean of terms of size 1, like a weak drift, has the errors of those terms.
        noise = arb((_ULPS, -bits))
        if noise / 2**16 <= largest <= noise and (scale <= noise or largest * 2**12 <= scale):
            tolerance = max(tolerance, noise)
    return tolerance


def _bits_below_one(tolerance: mpq | None) -> int:
    return int(1 / tolerance).bit_length() if tolerance else 0
