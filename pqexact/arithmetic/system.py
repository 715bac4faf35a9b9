"""Choosing an arithmetic, and raising its precision until the digits are there."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Generic, TypeVar, cast, get_args

import sympy
from flint import arb

from pqexact.arithmetic.base import Arithmetic, Element, NeedsRounding, NeedsSymbols, Raw
from pqexact.arithmetic.enclosures import Balls, Enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.mpmath_balls import MpmathBalls
from pqexact.arithmetic.rationals import RATIONALS
from pqexact.arithmetic.symbols.symbols import symbols_for
from pqexact.errors import InputError, LimitError, PrecisionError, UndecidedError, quote
from pqexact.limits.watch import Computation
from pqexact.numbers import dyadic, rounding
from pqexact.numbers.ball import GUARD_BITS, Ball, bits_for, read_digits, rounding_in
from pqexact.numbers.context import ambient_bits
from pqexact.numbers.digits import true_digits, upper_bound
from pqexact.numbers.kinds import ArithmeticName, Value
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.rounding import Ledger, Roundings
from pqexact.numbers.text import as_typed

Result = TypeVar("Result")

# Each can stand in for those before it.
NAMES: tuple[ArithmeticName, ...] = get_args(ArithmeticName)
_DEPTH = 4  # times the first precision, before a value counts as indistinguishable from zero
_WORTH_A_RUNG = 64  # bits of headroom
_DOUBLINGS = 7  # beyond that, for a value that is known not to be zero


@dataclass(frozen=True)
class NumberSystem(Generic[Value]):
    """An arithmetic by name, with the digits that its results must have."""

    name: ArithmeticName
    digits: int = 50
    guard: int = GUARD_BITS  # extra bits of the first precision
    headroom: int = 0  # extra bits of the deep one
    expressions: tuple[sympy.Expr, ...] = ()  # the symbolic inputs
    positive: tuple[sympy.Expr, ...] = ()  # those of them that a model takes to be above zero
    rounding: Roundings = ()  # of parameters, for which the results are exact as they were read
    marks: Roundings = ()  # of rounded input, on which all its values rest

    @classmethod
    def choose(
        cls, arithmetic: object, digits: object, N0: int, inputs: Sequence[Factor] = ()
    ) -> NumberSystem[Any]:
        """The system named, if it suits the inputs, or else for None the natural one."""
        if arithmetic is None:
            # The coupling comes first. As j0 it gives balls even at 0, so a scan keeps one type.
            rational = all(x.is_rational for x in inputs) and not any(x.is_log for x in inputs[:1])
            arithmetic = "rational" if rational else "ball"
            arithmetic = "symbolic" if any(has_symbols(x.given) for x in inputs) else arithmetic
        if not isinstance(arithmetic, str) or arithmetic not in NAMES:
            raise InputError(
                f"arithmetic={quote(arithmetic)} is unknown. Choose from {', '.join(NAMES)}."
            )
        for factor in inputs:
            _check_suits(arithmetic, factor)
        # An error in q is magnified N0**2 times in q**(M**2 / 2).
        guard, typed = GUARD_BITS + 2 * N0.bit_length(), rounding.join(x.rounding for x in inputs)
        marks = rounding.join(rounding_in(x.given) for x in inputs if isinstance(x.given, Ball))
        system = cls(arithmetic, read_digits(digits), guard, rounding=typed, marks=marks)
        if arithmetic == "symbolic":
            positive = tuple(x.expression for x in inputs if x.is_positive)
            expressions = tuple(x.expression for x in inputs)
            return replace(system, expressions=expressions, positive=positive)
        if arithmetic == "rational":
            return system
        return replace(system, headroom=max((x.headroom for x in inputs), default=0))

    @property
    def exact(self) -> bool:
        return self.name in ("rational", "symbolic")

    @property
    def shown_digits(self) -> int:
        """The digits, or as many of them as rounded input leaves."""
        return rounding.shown_digits(self.digits, self.marks)

    @property
    def rounded_to(self) -> int | None:
        """The digits of its values, or None if they are exact."""
        return None if self.exact else self.shown_digits

    @property
    def rounding_name(self) -> ArithmeticName:
        """The arithmetic for its irrational results."""
        return "mpmath" if self.name == "mpmath" else "ball"

    def with_digits(self, digits: int) -> NumberSystem[Value]:
        """An exact system stays as it is, and keeps the arithmetic that it has built."""
        return self if self.exact else replace(self, digits=digits)

    def marked(self, marks: Roundings) -> NumberSystem[Value]:
        """The system for values that rest on rounded input."""
        return replace(self, marks=marks) if marks and not self.exact else self

    def join(self, other: NumberSystem) -> NumberSystem[Any]:
        """The system for a computation on values from both."""
        rounded = [system.digits for system in (self, other) if not system.exact]
        return NumberSystem(
            max(self.name, other.name, key=NAMES.index),
            min(rounded, default=self.digits),
            max(self.guard, other.guard),
            max(self.headroom, other.headroom),
            tuple(dict.fromkeys(self.expressions + other.expressions)),
            tuple(dict.fromkeys(self.positive + other.positive)),
            rounding.join([self.rounding, other.rounding]),
            rounding.join([self.marks, other.marks]),
        )

    def holding(self, other: NumberSystem) -> NumberSystem[Any]:
        """`join`, in which an arithmetic that rounds stays the one that it is."""
        return self.join(other) if self.exact else replace(self.join(other), name=self.name)

    def __str__(self) -> str:
        return describe(self.name, self.shown_digits, rounding.names_of(self.marks))

    def __reduce__(self) -> tuple[Any, ...]:
        inputs = self.expressions, self.positive, self.rounding, self.marks
        return NumberSystem, (self.name, self.digits, self.guard, self.headroom, *inputs)

    @cached_property
    def _symbols(self) -> Arithmetic[Any]:
        return symbols_for(self.expressions, self.positive)

    def _ladder(self, judging: bool) -> Iterator[tuple[Enclosures[Any], bool]]:
        """Rising precisions, each with whether it is deep enough to give up on a zero."""
        target = bits_for(self.digits)
        first = target + self.guard
        depth = _DEPTH * first + self.headroom
        if outer := ambient_bits():
            first = max(first, outer + self.guard)
            if self.name == "mpmath":  # an mpf has no radius to tell the caller what it lacks
                target = max(target, outer)
        rung = partial(_enclosures, self.name, target, judging, rounding.is_judging())
        if first < depth and not judging:
            yield rung(first), False
            # The headroom is for the worst case. Often it is all that was lost, or a part of it is.
            extra = min(self.headroom, (_DEPTH - 1) * first)
            if _WORTH_A_RUNG <= extra <= depth // 2 - first:
                yield rung(first + extra), False
        for doubling in range(_DOUBLINGS + 1):
            yield rung(max(first, depth) << doubling), True

    def run(
        self, compute: Callable[[Arithmetic[Element]], Result], *, judging: bool = False
    ) -> Result:
        """compute(arithmetic), at the first precision at which it decides all that it asks.

        Exact work moves to symbols or to balls if a user's function returns one, or a float.
        """
        if self.exact:
            return self._exactly(compute, lambda balls: balls.run(compute, judging=judging))
        ladder = self._ladder(judging)
        while True:
            arithmetic, deep = next(ladder)
            try:
                return self._inside(arithmetic, compute)
            except UndecidedError:
                if deep:
                    raise

    def decide(self, compute: Callable[[Arithmetic[Element]], Result]) -> Result:
        """`run`, for comparisons that may tie. Balls cannot show a tie, so try rationals then."""
        try:
            return self.run(compute)
        except UndecidedError as undecided:
            if self.exact:
                raise
            try:
                return NumberSystem("rational")._exactly(compute)
            except (InputError, LimitError, UndecidedError):
                raise undecided from None

    def note_inputs(self) -> None:
        """Every computation meets their marks, though it may take all that it needs from caches."""
        rounding.note_parameters(self.rounding)
        rounding.note(self.marks, "an earlier result")

    def _inside(
        self, arithmetic: Arithmetic[Any], compute: Callable[[Arithmetic[Element]], Result]
    ) -> Result:
        with arithmetic.active(), Computation(), Ledger():
            self.note_inputs()
            return compute(arithmetic)

    def _exactly(
        self,
        compute: Callable[[Arithmetic[Element]], Result],
        otherwise: Callable[[NumberSystem[Any]], Result] | None = None,
    ) -> Result:
        try:
            if self.name == "rational":
                with suppress(NeedsSymbols):
                    return self._inside(RATIONALS, compute)
            return self._inside(self._symbols, compute)
        except NeedsRounding as refusal:
            if otherwise is None:
                raise
            cause = refusal
        return self.in_balls(otherwise, cause)

    def in_balls(
        self, compute: Callable[[NumberSystem[Any]], Result], cause: InputError | None = None
    ) -> Result:
        """compute(system), for work that began in exact arithmetic and met what is not exact."""
        if not any(map(has_symbols, self.expressions)):
            with suppress(NeedsSymbols):
                return compute(replace(self, name="ball"))
        raise InputError(
            "A float or a ball cannot be weighed against symbols. Use exact numbers such as "
            "Fraction(1, 3), or put numbers in for the symbols."
        ) from cause

    def export(self, arithmetic: Arithmetic[Raw], x: Raw) -> Value:
        return cast("Value", arithmetic.export(x, self.digits))

    def value(self, compute: Callable[[Arithmetic[Element]], Element]) -> Value:
        """One value for a user, with all of its digits."""
        return self.values(lambda arithmetic: [compute(arithmetic)])[0]

    def values(
        self, compute: Callable[[Arithmetic[Element]], Iterable[Element]], *, judging: bool = False
    ) -> list[Value]:
        """Values for a user. When `judging`, start deep, and be content with a certain sign."""
        if self.exact:
            return self._exactly(
                lambda exact: [self.export(exact, x) for x in compute(exact)],
                lambda balls: balls.values(compute, judging=judging),
            )
        widest = None
        for arithmetic, deep in self._ladder(judging):
            with arithmetic.active(), Computation(), Ledger() as met:
                self.note_inputs()
                try:
                    computed = list(compute(arithmetic))
                except UndecidedError:
                    if deep:
                        raise
                    continue
                floats = rounding.evident(met.marks)  # no precision makes up for what they lack
                target = min(arithmetic.target, rounding.printed_bits(floats) * 2 // 3)
                values = [_settled(arithmetic, x, target, deep) for x in computed]
                short = [arithmetic.ball(x) for x, is_settled in values if not is_settled]
                if not short:
                    return [self.export(arithmetic, x) for x, _ in values]
                if all(ball.is_finite() for ball in short):
                    before, widest = widest, max(ball.rad() for ball in short)
                    if deep and before is not None and 256 * widest > before:
                        if floats or all(map(self._shows_all_digits, short)):
                            return [self.export(arithmetic, x) for x, _ in values]
                        raise PrecisionError(
                            f"{self.digits} digits cannot be reached: the error stays near "
                            f"{upper_bound(widest)} at any precision, because an input is itself "
                            "rounded. Give that input more digits, or ask for fewer here."
                        )
        raise PrecisionError(
            f"{self.digits} digits were not reached at {arithmetic.bits} bits: a value may be "
            "undefined. Use exact rationals, or more digits."
        )

    def _shows_all_digits(self, ball: arb) -> bool:
        shown = true_digits(ball, self.digits)
        return shown.coefficient != "0" and shown.count >= self.digits


def describe(name: str, digits: int | None, inexact: str | None = None) -> str:
    if inexact:
        kind = "balls" if name == "ball" else name
        return f"{kind}, at most {digits} digits; rests on rounded input: {inexact}"
    return {
        "rational": "exact rationals",
        "symbolic": "exact symbols",
        "ball": f"certified balls, {digits} digits",
        "mpmath": f"mpmath, {digits} digits, not certified",
    }[name]


@lru_cache(maxsize=128)
def _enclosures(
    name: str, target: int, judging: bool, at_face_value: bool, bits: int
) -> Enclosures[Any]:
    return (Balls if name == "ball" else MpmathBalls)(bits, target, judging, at_face_value)


def _settled(arithmetic: Enclosures[Raw], x: Raw, target: int, deep: bool) -> tuple[Raw, bool]:
    """The value to hand out, and whether it is good enough."""
    ball = arithmetic.ball(x)
    if not ball.is_finite():
        return x, False
    if ball.rel_accuracy_bits() >= target:
        return x, True
    if not ball.contains(0):
        return x, arithmetic.judging
    is_small = (dyadic.magnitude(ball) or 0) <= -target
    return arithmetic.element(arb(0, ball.abs_upper())), deep and is_small


def _check_suits(arithmetic: str, factor: Factor) -> None:
    given = f"{factor.name}={as_typed(factor.given)}"
    if has_symbols(factor.given):
        if arithmetic != "symbolic":
            raise InputError(f"{given} holds a symbol. Use arithmetic='symbolic', or a number.")
    elif arithmetic == "rational" and not factor.is_rational:
        raise InputError(
            f"{given} makes the weights irrational, so arithmetic='rational' cannot hold them. "
            "Give a rational q= or r=, or use arithmetic='ball'."
        )
    elif arithmetic == "symbolic" and isinstance(factor.given, Ball):
        raise InputError(f"{given} is a ball, which symbols cannot hold. Give an exact number.")
