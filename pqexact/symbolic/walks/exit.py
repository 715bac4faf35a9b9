"""`Exit`: a walk with steps of -1, 0 and 1, from its start until it meets a wall.

Let n be the distance from the lower wall, P one step, and g[k](n) = E[t**k * v], where t is the
time of exit and v a value given to each wall. One step shows that

    (1 - P) g[k] = sum over j < k of C(k, j) P g[j].

With r = down / up, each g[k] is A(n) + r**n B(n) for two polynomials, and on r**n B a step acts as
the reversed one does on B. The walls fix the two free constants. With one wall and a drift towards
it, g[k] is the solution that is a polynomial.
"""

from __future__ import annotations

from functools import partial
from math import comb
from typing import Any

import sympy

from pqexact.arithmetic.symbols.conversion import Converter, to_function, units_of
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.polynomials import SHRINK, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import Computation, watched
from pqexact.numbers.reading import read_integer, read_real
from pqexact.symbolic.walks.functions_of_time import (
    TIME,
    UNIT,
    ZERO,
    at,
    factors,
    in_time,
    shifted,
    variable,
)
from pqexact.symbolic.walks.gosper import rational_solution
from pqexact.symbolic.walks.readable import power, readable
from pqexact.symbolic.walks.special_values import Case, GeneralCase, by_cases, piecewise, root_of
from pqexact.symbolic.walks.steps import Steps, as_real, put

_AT_NUMBERS = "Put in numbers, and use pq.MarkovChain(step, start).until({low, high})"
_NARROW = 12  # a width up to which a formula is written out, as one quotient
_WIDTH, _AT_START, _AT_HIGH = sympy.Dummy("L"), sympy.Dummy("r^n"), sympy.Dummy("r^L")


class Exit:
    """What `walk.exit(low, high, start)` gives. Symbols are taken to put the start on or between
    the walls, a whole number of steps from each.

    >>> import pqexact as pq, sympy
    >>> x, a, b = sympy.symbols("x a b")
    >>> ruin = pq.symbolic.Walk(x, {x + 1: "1/2", x - 1: "1/2"}).exit(-a, b, 0)
    >>> ruin.probability(), ruin.mean_time()
    (a/(a + b), a*b)
    """

    def __init__(self, steps: Steps, low: Any, high: Any, start: Any) -> None:
        if len(steps.variables) > 1:
            raise UndecidedError(f"Exits have formulas only in one variable. {_AT_NUMBERS}.")
        self._steps = steps
        low, high = _read_wall(steps, low, "low"), _read_wall(steps, high, "high")
        (start,) = steps.read_start(start)
        self._places = low, high, start
        if low == sympy.oo or high == -sympy.oo or low == high or high == -low == sympy.oo:
            raise InputError(f"The walls are {low} and {high}. Give low < high, and one finite.")
        for gap in start - low, high - start:
            if gap.is_extended_negative or (gap.is_finite and gap.is_integer is False):
                raise InputError(
                    f"start={start} must lie from low={low} to high={high}, a whole number of "
                    "steps from each. Give other walls, or another start."
                )
        odds(steps, low, high)

    def __repr__(self) -> str:
        low, high, start = self._places
        return f"<Exit of {self._steps.variables[0]} from {start}, at {low} or {high}>"

    def probability(self) -> sympy.Expr:
        """The chance of ending at `high`. If that is infinite, it is that of never meeting `low`.

        >>> import pqexact as pq, sympy
        >>> x, N = sympy.symbols("x N")
        >>> pq.symbolic.Walk(x, {x + 1: "1/3", x - 1: "2/3"}).exit(0, N, x).probability()
        (1 - 2**x)/(1 - 2**N)
        """
        return self._mean(0, 0)

    def mean_time(self) -> sympy.Expr:
        """The mean number of steps, which is `sympy.oo` if no drift leads to a lone wall."""
        return self.time_moment(1)

    def time_moment(self, k: int) -> sympy.Expr:
        """The mean of the k-th power of the number of steps.

        >>> import pqexact as pq, sympy
        >>> x, b = sympy.symbols("x b")
        >>> pq.symbolic.Walk(x, {x + 1: "2/3", x - 1: "1/3"}).exit(-sympy.oo, b, 0).time_moment(2)
        3*b*(3*b + 8)
        """
        order = read_integer(k, "k", least=0)
        require("This moment", "Ask for a lower one", order=order)
        return self._mean(order, 1) if order else sympy.S.One

    def _mean(self, k: int, at_low: int) -> sympy.Expr:
        low, high, start = self._places
        with Computation():
            solve = partial(mean_at_exit, k, (at_low, 1))
            cases = by_cases(solve, self._steps, (low, high), (start,))
            for wall, value in (low, at_low), (high, 1):
                cases = _on_a_wall(cases, start, wall, sympy.Integer(0 if k else value)) + cases
            return piecewise(cases)


def _on_a_wall(
    cases: list[Case], start: sympy.Expr, wall: sympy.Expr, value: sympy.Expr
) -> list[Case]:
    """The case of a start there, if others miss its `value`, as an infinite time misses 0."""
    if (
        wall.is_infinite
        or (is_there := sympy.Eq(*sorted((start, wall), key=lambda x: x.is_number))) == sympy.false
    ):
        return []
    root = root_of(start - wall)
    there = ((put(x, dict([root] if root else [])), condition) for x, condition in cases)
    wrong = [
        set(sympy.And.make_args(condition))
        for x, condition in there
        if x.has(sympy.oo, sympy.zoo, sympy.nan) or not vanishes(x - value)
    ]
    return [(value, sympy.And(is_there, *set.intersection(*wrong)))] if wrong else []


def _read_wall(steps: Steps, wall: Any, name: str) -> sympy.Expr:
    if isinstance(infinite := read_real(wall, name), float):
        return sympy.oo if infinite > 0 else -sympy.oo
    if (place := steps.read(wall, name)).has(T, *steps.variables):
        raise UndecidedError(
            f"{name}={quote(wall)} moves with T or the state, so no formula is found. Give a "
            "number, or a symbol of its own."
        )
    return place


def odds(steps: Steps, low: sympy.Expr, high: sympy.Expr) -> tuple[RationalFunction, ...]:
    """The chances up and down, as shares of a third: that of moving if it holds the state, or 1."""
    (x,), chances = steps.variables, dict.fromkeys((1, 0, -1), sympy.S.Zero)
    for (state,), chance in steps.moves:
        if (jump := sympy.expand(state - x)) not in chances:
            raise UndecidedError(
                f"The step to {quote(state)} is not one of -1, 0 and 1, so it may jump a wall, and "
                f"no formula is found. {_AT_NUMBERS}."
            )
        chances[jump] += chance
    convert = Converter(units_of(chances.values()))
    up, down = convert(chances[1]), convert(chances[-1])
    pace = up + down if _holds(up + down, x) else UNIT
    up, down = up / pace, down / pace
    if _holds(pace, T) or _holds(up, T, x) or _holds(down, T, x):
        raise UndecidedError(
            f"The chances change with T, or the odds of a step up with {x}, so no formula is "
            f"found. {_AT_NUMBERS}."
        )
    for factor in (y.to_sympy() for y in factors(pace.numerator) if _holds(y, x)):
        if factor.is_polynomial(x) and not factor.diff(x).has(x):
            root = sympy.cancel(x - factor / factor.diff(x))
            if (low - root).is_nonnegative or (root - high).is_nonnegative:
                continue
        if as_real(factor).is_zero is not False:
            raise UndecidedError(
                f"The walk stands still where {quote(factor)} = 0, which may be between the "
                f"walls. {_AT_NUMBERS}."
            )
    return up, down, pace


def _holds(x: RationalFunction, *symbols: sympy.Symbol) -> bool:
    return any(atom.has(*symbols) for atom in x.atoms())


def mean_at_exit(k: int, values: tuple[int, int], steps: Steps, *places: sympy.Expr) -> GeneralCase:
    """E[t**k * v], where v is one of the `values` at the lower wall and the other at the upper."""
    low, high, start = places
    u, d, pace = odds(steps, low, high)
    n, rest = gaps = [sympy.expand(start - low), sympy.expand(high - start)]
    if 0 in gaps:
        return GeneralCase(sympy.Integer(0 if k else values[gaps.index(0)]))
    if k and pace is not UNIT:
        raise UndecidedError(
            f"The chance of moving depends on the state, so the time has no formula. {_AT_NUMBERS}."
        )
    if not (u.numerator or d.numerator):
        return GeneralCase(sympy.oo if k else sympy.S.Zero)
    still = _when_still(u * pace, d * pace, *steps.variables)
    if high.is_infinite or (not u.numerator and not low.is_infinite):
        return GeneralCase(_one_wall(k, values, u, d, n), still)
    if low.is_infinite or not d.numerator:
        return GeneralCase(_one_wall(k, values[::-1], d, u, rest), still)
    g, ratio, width = _two_walls(k, values, u, d), readable(d / u), n + rest
    powers = {_AT_START: power(ratio, n), _AT_HIGH: power(ratio, width)}
    formula = _in_places(g, {T: n, _WIDTH: width}).xreplace(powers)
    if n.is_Integer and width.is_Integer and width <= _NARROW:
        return GeneralCase(readable(to_function(formula)), still)
    return GeneralCase(formula, [x.numerator for x in (u, u - d) if x.numerator] + still)


def _when_still(up: RationalFunction, down: RationalFunction, x: sympy.Symbol) -> list[Polynomial]:
    """One is zero if the parameters stop the walk, as chances that sum to 0 are both 0."""
    total, one = (
        [y.numerator for y in factors(chance.numerator) if not _holds(y, x)]
        for chance in (up + down, up if up.numerator else down)
    )
    return one if total else []


def _in_places(g: RationalFunction, places: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    lengths = [*sympy.Tuple(*places.values()).free_symbols]
    return readable(to_function(g.to_sympy().xreplace(places)), [_AT_START, _AT_HIGH], lengths)


def _one_wall(
    k: int, values: tuple[int, int], away: RationalFunction, back: RationalFunction, n: sympy.Expr
) -> sympy.Expr:
    """The first of the `values` is the wall's, and the other that of escaping."""
    if not back.numerator:
        return sympy.oo if k else sympy.Integer(values[1])
    drift = readable(back - away) if away.numerator else sympy.S.One
    if not k:
        arrival = 1 if drift.is_nonnegative else power(readable(back / away), n)
        chance = values[1] + (values[0] - values[1]) * arrival
        return sympy.Piecewise((values[0], drift >= 0), (chance, True))
    if drift.is_nonpositive:
        return sympy.oo
    moments = [UNIT * values[0]]
    for _ in watched(range(k), "This moment", SHRINK):
        g = _next_moment(moments, away, back)
        moments.append(g - at(g, 0))
    return sympy.Piecewise((_in_places(moments[k], {T: n}), drift > 0), (sympy.oo, True))


def _two_walls(
    k: int, values: tuple[int, int], up: RationalFunction, down: RationalFunction
) -> RationalFunction:
    """g[k], with T standing for n."""
    is_fair, width, at_high = not (up - down).numerator, variable(_WIDTH), variable(_AT_HIGH)
    As: list[RationalFunction] = []
    Bs: list[RationalFunction] = []
    for order in watched(range(k + 1), "This moment", SHRINK):
        A, B = _next_moment(As, up, down), _next_moment(Bs, down, up)
        far_A, far_B = (sum((c * width**n for n, c in in_time(y).items()), ZERO) for y in (A, B))
        near = values[0] * (not order) - at(A, 0) - at(B, 0)
        far = values[1] * (not order) - far_A - at_high * far_B
        share = (far - near) / (width if is_fair else at_high - 1)
        As.append(A + near + share * TIME if is_fair else A + near - share)
        Bs.append(B if is_fair else B + share)
    return As[k] + variable(_AT_START) * Bs[k]


def _next_moment(
    earlier: list[RationalFunction], up: RationalFunction, down: RationalFunction
) -> RationalFunction:
    """A polynomial g with (1 - P) g = the sum of C(k, j) P earlier[j], through its differences."""

    def rise(g: RationalFunction) -> RationalFunction:
        return up * (shifted(g, 1) - g) + down * (shifted(g, -1) - g)

    total = sum((g * comb(len(earlier), j) for j, g in enumerate(earlier)), ZERO)
    if not (source := total + rise(total)).numerator:
        return ZERO
    differences = rational_solution(up, down, -shifted(source, 1)) if up.numerator else None
    g = rational_solution(UNIT, UNIT, differences or shifted(source, 1) / down)
    if g is None or (rise(g) + source).numerator:
        raise UndecidedError("A formula was found, but it fails its own recurrence. Report this.")
    return g
