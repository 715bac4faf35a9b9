"""`Walk`: a Markov chain in symbols, for every size and time at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.watch import Computation
from pqexact.numbers.kinds import ArithmeticName, Given
from pqexact.numbers.reading import read_integer
from pqexact.process.chain import Chain
from pqexact.symbolic.walks.closed_means import closed_mean
from pqexact.symbolic.walks.exit import Exit
from pqexact.symbolic.walks.martingale_basis import martingale_basis, proved
from pqexact.symbolic.walks.readable import power, simplified
from pqexact.symbolic.walks.recurrences import Recurrences, as_function, over_the_stages, written
from pqexact.symbolic.walks.special_values import GeneralCase, by_cases, piecewise
from pqexact.symbolic.walks.steps import Steps, put, read_steps
from pqexact.symbolic.walks.totals import find_total

State: TypeAlias = "Given | Sequence[Given]"


class Walk:
    """The walk whose `state`, a symbol or a tuple of them, goes by {next state: probability}.

    These are expressions in the state, in the stage `pq.symbolic.T`, and in any parameters. The
    probabilities must sum to 1 identically. Whatever is out of reach raises `UndecidedError`.

    >>> import pqexact as pq, sympy
    >>> M, T = sympy.Symbol("M"), pq.symbolic.T
    >>> drift = M / (T + 2)
    >>> urn = pq.symbolic.Walk(M, {M + 1: (1 + drift) / 2, M - 1: (1 - drift) / 2})
    >>> urn.martingales(2)
    [M/(T + 2), (M**2 + T + 2)/((T + 2)*(T + 3))]
    """

    def __init__(
        self,
        state: sympy.Symbol | Sequence[sympy.Symbol],
        steps: Mapping[Any, Given] | Iterable[tuple[Any, Given]],
    ) -> None:
        self._steps = read_steps(state, steps)

    def _shown(self) -> tuple[Any, dict[Any, sympy.Expr]]:
        variables = self._steps.variables
        moves = {to if variables[1:] else to[0]: p for to, p in self._steps.moves}
        return variables if variables[1:] else variables[0], moves

    def __repr__(self) -> str:
        return "Walk({}, {})".format(*self._shown())

    def _latex(self, printer: Any) -> str:
        state, moves = self._shown()
        tex = printer.doprint
        rows = (rf"{tex(to)} & \text{{with }} {tex(chance)}" for to, chance in moves.items())
        return r"{} \to \begin{{cases}} {} \end{{cases}}".format(tex(state), r" \\ ".join(rows))

    def _repr_latex_(self) -> str:
        return f"${sympy.latex(self)}$"

    def subs(self, values: Mapping[sympy.Symbol, Given]) -> Walk:
        """The same walk, with these values for its parameters."""
        known = sympy.Tuple(*self._steps.expressions).free_symbols - {T, *self._steps.variables}
        if not isinstance(values, Mapping) or not values.keys() <= known:
            raise InputError(
                f"values={quote(values)} is not a dict from this walk's parameters, which are "
                f"{sorted(known, key=str)}. Give those very symbols."
            )
        walk = object.__new__(Walk)
        walk._steps = self._steps.subs({x: self._steps.read(values[x], str(x)) for x in values})
        return walk

    def defect(self, f: Given) -> sympy.Expr:
        """E f(T + 1, next state) - f(T, state).

        >>> import pqexact as pq, sympy
        >>> x, p = sympy.symbols("x p")
        >>> pq.symbolic.Walk(x, {x + 1: p, x - 1: 1 - p}).defect(x * x)
        2*x*(2*p - 1) + 1
        """
        g = self._steps.read(f, "f")
        return simplified(self._steps.mean_after(g) - g, self._steps.variables, [T])

    def martingales(self, degree: int) -> list[sympy.Expr]:
        """A basis of the martingales that are polynomials of this degree in the state, but for 1.

        Their coefficients are functions of T. Each is proved, wherever it has a value. For values
        of the parameters at which one has none, use `subs` first.

        >>> import pqexact as pq, sympy
        >>> x = sympy.Symbol("x")
        >>> pq.symbolic.Walk(x, {x + 1: "1/2", x - 1: "1/2"}).martingales(3)
        [x, -T + x**2, x*(-3*T + x**2)]
        """
        with Computation():
            return list(martingale_basis(self._steps, read_integer(degree, "degree", least=0)))

    def exponential_martingale(self, z: State) -> sympy.Expr:
        """z**x over its mean growth, for steps that do not depend on x. Give a z for each variable.

        >>> import pqexact as pq, sympy
        >>> x, z = sympy.symbols("x z")
        >>> pq.symbolic.Walk(x, {x + 1: "1/2", x: "1/2"}).exponential_martingale(z)
        z**x/((z + 1)/2)**T
        """
        steps, bases = self._steps, self._steps.read_state(z, "z")
        if any(base.has(T, *steps.variables) or base.is_zero for base in bases):
            raise InputError(f"z={quote(z)} must be free of T and the state, and not be zero.")

        def powers(exponents: Iterable[sympy.Expr]) -> sympy.Expr:
            return sympy.Mul(*map(power, bases, exponents))

        jumps = [[sympy.expand(y - x) for x, y in steps.at(to).items()] for to, _ in steps.moves]
        total = sympy.Add(*map(sympy.Mul, steps.chances, map(powers, jumps)))
        growth = simplified(total)
        if growth.has(*steps.variables) or growth == 0:
            raise UndecidedError(
                f"A step multiplies the mean of z**x by {quote(growth)}, which must be free of the "
                "state and not be zero. Try martingales(degree)."
            )
        if not total.has(T, *steps.variables):
            growth = min(total, growth, key=sympy.count_ops)
        return proved(steps, powers(steps.variables) / _product(growth))

    def mean(self, f: Given, start: State) -> sympy.Expr:
        """E f(T, state), as a formula in T, from the state `start` at T = 0.

        f is a polynomial in the state and in functions like z**x. Early stages and values of the
        parameters that the general formula misses get their own cases, in a `Piecewise`.

        >>> import pqexact as pq, sympy
        >>> x = sympy.Symbol("x")
        >>> pq.symbolic.Walk(x, {x + 2: "1/2", x: "1/2"}).mean(x**4, 0)
        T*(T + 1)*(T**2 + 5*T - 2)
        """
        return self._moment(f, start, is_variance=False)

    def variance(self, f: Given, start: State) -> sympy.Expr:
        """E f**2 - (E f)**2, in the manner of `mean`.

        >>> import pqexact as pq, sympy
        >>> x, p = sympy.symbols("x p")
        >>> pq.symbolic.Walk(x, {x + 1: p, x - 1: 1 - p}).variance(x, 0)
        4*T*p*(1 - p)
        """
        return self._moment(f, start, is_variance=True)

    def _moment(self, f: Given, start: State, *, is_variance: bool) -> sympy.Expr:
        def combine(first: RationalFunction, *second: RationalFunction) -> RationalFunction:
            return second[0] - first * first if is_variance else first

        def solve(steps: Steps, g: sympy.Expr, *state: sympy.Expr) -> GeneralCase:
            steps.require_valid_at(state)
            is_plain = is_variance or g.is_polynomial(*steps.variables)
            if not is_plain and steps.keeps(g):
                return GeneralCase(steps.first_value(g, state))
            if total := find_total(steps):
                first = steps.first_value(total.first, state)
                g, state = total.replaced(g, first), total.others(steps, state)
                steps = total.reduced(steps, first)
            return closed_mean(steps, [g, g * g][: 1 + is_variance], state, combine)

        steps = self._steps
        with Computation():
            return piecewise(by_cases(solve, steps, (steps.read(f, "f"),), steps.read_start(start)))

    def exit(self, low: Given, high: Given, start: State) -> Exit:
        """The run from `start` until the state is `low` or `high`. One wall may be infinite.

        The steps are -1, 0 and 1, and the odds of up against down are the same everywhere.
        """
        return Exit(self._steps, low, high, start)

    def chain(
        self, N0: int, start: State, arithmetic: ArithmeticName | None = None, digits: int = 50
    ) -> Chain:
        """The `Chain` of the first N0 steps. Its states are numbers, or tuples of them.

        >>> import pqexact as pq, sympy
        >>> x, p = sympy.symbols("x p")
        >>> pq.symbolic.Walk(x, {x + 1: p, x: 1 - p}).chain(3, 0).law().mean()
        3*p
        """
        first = _plain(self._steps.read_start(start))
        return Chain(N0, first, _Stepper(self._steps), arithmetic, digits)


def _product(growth: sympy.Expr) -> sympy.Expr:
    """Over the stages before T."""
    if not growth.has(T):
        return power(growth, T)
    if growth.is_rational_function(T):
        solved = Recurrences(0)
        try:
            form = dict([solved.homogeneous(to_function(growth))])
            product = written(as_function(form), solved.basics)
        except UndecidedError:
            product = sympy.nan
        if (first := product.subs(T, 0)) != 0 and not first.has(sympy.nan, sympy.zoo):
            return product / first
    return over_the_stages(growth, 0)


def _plain(state: Sequence[sympy.Expr]) -> Any:
    """As a `Chain`'s users write a state."""
    parts = [int(x) if x.is_Integer else Fraction(x.p, x.q) if x.is_Rational else x for x in state]
    return tuple(parts) if parts[1:] else parts[0]


@dataclass(frozen=True)
class _Stepper:
    steps: Steps
    __name__ = "walk"

    def __call__(self, stage: int, state: Any) -> list[tuple[Any, sympy.Expr]]:
        point = tuple(map(sympy.sympify, state if isinstance(state, tuple) else [state]))
        values = {T: sympy.Integer(stage), **self.steps.at(point)}
        chances = (put(chance, values) for chance in self.steps.chances)
        return [
            (_plain([sympy.expand(put(x, values)) for x in to]), chance)
            for (to, _), chance in zip(self.steps.moves, chances, strict=True)
            if chance != 0
        ]
