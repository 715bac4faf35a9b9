"""`Steps`: the moves of a walk, as they were read, and the mean of any function after one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import is_symbol, name_of
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers import rounding
from pqexact.numbers.expressions import is_operation, nodes, substitute
from pqexact.numbers.factoring import factored
from pqexact.numbers.parameters import known_sign, read_number
from pqexact.symbolic.prover import prove_identity, read_expression
from pqexact.symbolic.walks.functions_of_time import denominators

Point = tuple[sympy.Expr, ...]  # a value for each variable

_UNDEFINED = sympy.nan, sympy.zoo


@dataclass(frozen=True)
class Steps:
    variables: tuple[sympy.Symbol, ...]
    moves: tuple[tuple[Point, sympy.Expr], ...]  # the next state and its probability, never zero

    @property
    def chances(self) -> list[sympy.Expr]:
        return [chance for _, chance in self.moves]

    @property
    def expressions(self) -> list[sympy.Expr]:
        return [x for state, chance in self.moves for x in (*state, chance)]

    def at(self, state: Point) -> dict[sympy.Expr, sympy.Expr]:
        return dict(zip(self.variables, state, strict=True))

    def mean_after(self, f: sympy.Expr) -> sympy.Expr:
        """E f(T + 1, next state)."""
        later = at_next_stage(f)
        return sympy.Add(*(p * put(later, self.at(state)) for state, p in self.moves))

    def keeps(self, f: sympy.Expr) -> bool:
        """True if f is a martingale. False says nothing."""
        return vanishes(self.mean_after(f) - f) and not self.hidden_poles(f)

    def hidden_poles(self, f: sympy.Expr) -> list[sympy.Expr]:
        """Where one is zero, a step to a pole of f has no chance, and `mean_after` holds 0/0."""
        if f.is_polynomial(*self.variables):
            return []
        later, poles = at_next_stage(f), []
        for state, chance in self.moves:
            for pole in denominators(sympy.expand_power_exp(put(later, self.at(state)))):
                is_cancelled = pole not in denominators(sympy.expand_power_exp(chance) / pole)
                poles += [pole] if is_cancelled and pole.has(*self.variables) else []
        return poles

    def subs(self, values: Mapping[sympy.Expr, sympy.Expr]) -> Steps:
        moves = [(tuple(put(x, values) for x in to), put(p, values)) for to, p in self.moves]
        return _checked(self.variables, moves)

    def read(self, value: Any, name: str, *, keeps_floats: bool = False) -> sympy.Expr:
        """An expression, in which any symbol named T is the stage."""
        expression = read_expression(value, name)
        if not keeps_floats:
            if _looks_computed(value):
                raise InputError(
                    f"{name}={quote(value)} holds a rounded number, and a formula needs exact "
                    "ones. Write it like sympy.Rational(1, 3) or '1/3'."
                )
            expression = sympy.sympify(read_number(value, name), strict=True)
        stages = {x: T for x in expression.atoms(sympy.Symbol) if x.name == "T"}
        expression = expression.xreplace(stages)
        found = sympy.Tuple(expression, *self.variables, *self.expressions).free_symbols
        if len(set(map(name_of, filter(is_symbol, found)))) < sum(map(is_symbol, found)):
            raise InputError(
                f"{name}={quote(value)} has a symbol with the name of another, but with other "
                "assumptions. Use one symbol throughout."
            )
        return expression

    def read_state(self, given: Any, name: str) -> Point:
        if isinstance(given, Mapping) and given.keys() == set(self.variables):
            given = [given[x] for x in self.variables]
        is_many = isinstance(given, Iterable) and not isinstance(given, (str, Mapping))
        parts = tuple(given) if is_many and getattr(given, "shape", None) != () else (given,)
        if len(parts) != len(self.variables):
            raise InputError(
                f"{name}={quote(given)} is not a state. Give a value for each of {self.variables}."
            )
        return tuple(self.read(part, name) for part in parts)

    def read_start(self, given: Any) -> Point:
        start = self.read_state(given, "start")
        if any(x.has(T) for x in start):
            raise InputError(f"start={quote(given)} holds T. Give the state at T = 0.")
        return start

    def first_value(self, f: sympy.Expr, start: Point) -> sympy.Expr:
        return value_at(f, {T: sympy.S.Zero, **self.at(start)})

    def require_valid_at(self, start: Point) -> None:
        for chance in (put(x, {T: sympy.S.Zero, **self.at(start)}) for x in self.chances):
            if not chance.has(*_UNDEFINED) and known_sign(chance) == -1:
                raise InputError(
                    f"The first step has the negative probability {quote(chance)}. Give a start "
                    "at which the probabilities are from 0 to 1."
                )


def read_steps(state: Any, given: Any) -> Steps:
    variables = tuple(state) if isinstance(state, (tuple, list, sympy.Tuple)) else (state,)
    names = {x.name for x in variables if isinstance(x, sympy.Symbol)} - {"T"}
    if not variables or len(names) < len(variables):
        raise InputError(
            f"The state {quote(state)} must be a sympy Symbol, or a tuple of different ones. The "
            "name T is kept for the stage."
        )
    items = given.items() if isinstance(given, Mapping) else given
    pairs = list(items) if isinstance(items, Iterable) else []
    if not pairs or not all(isinstance(x, (tuple, list)) and len(x) == 2 for x in pairs):
        raise InputError(
            f"steps={quote(given)} lists no steps. Give {{next state: probability}}, or a list of "
            "such pairs."
        )
    reader = Steps(variables, ())
    moves = [(reader.read_state(x, "A next state"), reader.read(p, "A chance")) for x, p in pairs]
    symbols = {x for to, p in moves for y in (*to, p) for x in y.free_symbols}
    reader.read(sympy.Add(*symbols), "The symbols")  # which refuses two of one name
    total = sympy.piecewise_fold(sympy.Add(*(chance for _, chance in moves)))
    try:
        is_whole = vanishes(total - 1) or prove_identity(total, 1)
    except UndecidedError as error:
        raise UndecidedError(f"Do the probabilities sum to 1? {error}") from None
    if not is_whole:
        raise InputError(
            f"The probabilities sum to {quote(factored(total))}, and not to 1. Write one as "
            "1 less the others. A key that is written twice in a dict keeps only its last value; "
            "in a list of pairs, they add."
        )
    return _checked(variables, moves)


def _checked(variables: tuple[sympy.Symbol, ...], moves: list[tuple[Point, sympy.Expr]]) -> Steps:
    merged: dict[Point, sympy.Expr] = {}
    for state, chance in moves:
        if any(x.has(*_UNDEFINED) for x in (*state, chance)):
            raise InputError("A step has a denominator of zero. Give other values.")
        merged[state] = merged.get(state, 0) + chance
    for state, chance in merged.items():
        if not vanishes(chance) and known_sign(chance) == -1:
            raise InputError(
                f"The step to {quote(state if state[1:] else state[0])} has the negative "
                f"probability {quote(chance)}. Give probabilities from 0 to 1."
            )
    return Steps(variables, tuple(move for move in merged.items() if not vanishes(move[1])))


def at_next_stage(f: sympy.Expr) -> sympy.Expr:
    """f at T + 1. A power, a product or a sum gives up its last term, so the rest can cancel."""
    later = {T: T + 1}

    def is_fixed(*parts: sympy.Expr) -> bool:
        return not any(x.has(T) for x in parts)

    for node in f.atoms(sympy.Pow):
        base, slope = node.base, node.exp.coeff(T)
        if slope.is_Integer and slope and base != 0 and is_fixed(base, node.exp - slope * T):
            later[node] = node * base**slope
    for node in f.atoms(sympy.RisingFactorial, sympy.harmonic, sympy.Sum, sympy.Product):
        first, second = [*node.args, sympy.S.One][:2]
        if isinstance(node, sympy.RisingFactorial) and is_fixed(second - T, first):
            later[node] = node * (first + second)
        elif isinstance(node, sympy.harmonic) and is_fixed(first - T, second):
            later[node] = node + (first + 1) ** -second
        elif [len(limits) for limits in getattr(node, "limits", ())] == [3]:
            k, low, high = second
            if is_fixed(high - T, low, first):
                last = first.subs(k, high + 1)
                later[node] = node + last if isinstance(node, sympy.Sum) else node * last
    return put(f, later)


def put(expression: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Substitute all at once, inside a `Piecewise` or a `Sum` too."""
    parts = (x for x in nodes(expression) if isinstance(x, sympy.Expr) and x.args)
    closed = (x for x in parts if not is_operation(x) and x not in values)
    inside = {x: x.subs(values, simultaneous=True) for x in closed}
    return substitute(expression, {**inside, **values})


def value_at(f: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    if (value := put(f, values)).has(*_UNDEFINED, sympy.oo, -sympy.oo):
        place = ", ".join(f"{x} = {quote(y)}" for x, y in values.items())
        raise InputError(f"{quote(f)} has no value at {place}. Give a function that has one there.")
    return value


def as_real(expression: sympy.Expr) -> sympy.Expr:
    """For asking sympy about signs. It takes a plain symbol to be complex."""
    plain = (x for x in expression.free_symbols if is_symbol(x) and x.is_real is None)
    return expression.xreplace({x: sympy.Dummy(real=True) for x in plain})


def _looks_computed(value: Any) -> bool:
    """As 1/3 does, and 0.3 does not. sympy wraps the float in 0.3 * p, which hides its digits."""
    parts = value.atoms(sympy.Float) if isinstance(value, sympy.Expr) else [value]
    doubles = (float(x) if getattr(x, "_prec", 0) == rounding.DOUBLE else x for x in parts)
    return any(rounding.evident(rounding.examine(x)) for x in doubles)
