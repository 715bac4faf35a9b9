"""Trial points: values for the unknowns of an expression, and certified balls for its parts.

An *unknown* is a symbol, an entry w[i] of an indexed family, a value f(x) of an undefined function,
or a derivative of one. A point gives each a value that meets its assumptions. Two unknowns get the
same value unless their names or their arguments certainly differ.
"""

from __future__ import annotations

import operator
import random
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import islice, product

import sympy
from flint import arb
from sympy import Rational
from sympy.core.assumptions import assumptions
from sympy.core.function import AppliedUndef

from pqexact.numbers.elementary import enclose, enclose_node, is_elementary

_CHANCES = tuple(Rational(n, 29) for n in range(1, 29))
_SMALL = tuple(map(sympy.Integer, range(7)))
_LARGE = tuple(map(sympy.Integer, (11, 12, 37, 64, 101, 210, 1009, 10_007, 123_456)))
_ABOVE_ONE = tuple(1 / x for x in _CHANCES)
_IRRATIONAL = tuple(x * n for x in (sympy.sqrt(2), sympy.pi) for n in (1, -1, 2, -2, 3, -3))


def _signed(values: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
    return (*values, *(-x for x in values if x))


# All the unknowns of one point draw on one pool, so that many can be small or positive together.
_POOLS = (
    _CHANCES,
    _SMALL,
    _signed(_CHANCES + _ABOVE_ONE),
    _ABOVE_ONE,
    _signed(_SMALL),
    tuple(x / 10_000 for x in _CHANCES),
    _signed(_CHANCES),
    _signed(_LARGE),
)
_RESERVE = _signed(_SMALL + _LARGE + _CHANCES[::4]) + _IRRATIONAL
_LARGEST_INDEX = 200  # up to which sympy is asked for a function's value at integers

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class NoValue(Exception):
    """An expression is not certain to have a real value at a point."""


class Point:
    """Values for the unknowns, fixed by `trial`. Its balls keep their first precision."""

    def __init__(self, trial: int, chosen: Mapping[sympy.Expr, sympy.Expr] | None = None) -> None:
        self.values: dict[sympy.Expr, sympy.Expr] = {}  # of the unknowns met so far
        self.balls: dict[sympy.Expr, arb] = {}  # of the parts met so far
        self.pieces: dict[sympy.Expr, sympy.Expr] = {}  # that applies, of each Piecewise
        self._trial, self._chosen = trial, chosen or {}
        self._tables: dict[Hashable, list[tuple[list[arb], sympy.Expr]]] = {}

    def __call__(self, node: sympy.Expr) -> arb:
        """A finite ball around `node`, or `NoValue`."""
        if node not in self.balls:
            self.balls[node] = self._evaluate(node)
        if not self.balls[node].is_finite():
            raise NoValue
        return self.balls[node]

    def _evaluate(self, node: sympy.Expr) -> arb:
        if is_elementary(node):
            return enclose_node(node, list(map(self, node.args)))
        if is_symbol(node):
            return self._unknown(node, name_of(node), [])
        if isinstance(node, sympy.Idx):
            return self._index(node)
        if isinstance(node, sympy.Indexed):
            return self._entry(node)
        if _is_undefined(node):
            return self._unknown(node, (node.name, len(node.args)), list(map(self, node.args)))
        if isinstance(node, sympy.Derivative):
            return self._derivative(node)
        if isinstance(node, sympy.Piecewise):
            for piece, condition in node.args:
                if self._holds(condition):
                    self.pieces[node] = piece
                    return self(piece)
        elif isinstance(node, sympy.Function):
            return self._at_integers(node)
        raise NoValue

    def _unknown(self, node: sympy.Expr, name: Hashable, arguments: list[arb]) -> arb:
        table = self._tables.setdefault(name, [])
        earlier = {value for at, value in table if all(map(arb.overlaps, at, arguments))}
        if not earlier:
            pool = _allowed(node, self._trial % len(_POOLS))
            if not pool:
                raise NoValue
            drawn = random.Random(f"{self._trial} {len(self.values)}").choice(pool)
            earlier = {self._chosen.get(node, drawn)}
        value = earlier.pop()
        if earlier or not may_be(node, value):
            raise NoValue
        table.append((arguments, value))
        self.values[node] = value
        return enclose(value, {})

    def _index(self, node: sympy.Idx) -> arb:
        value = self(node.label)
        if node.lower is not None and not self(node.lower) <= value <= self(node.upper):
            raise NoValue
        self.values[node] = self._integer(node.label)
        return value

    def _entry(self, node: sympy.Indexed) -> arb:
        indices = list(map(self, node.indices))
        within = zip(indices, map(self, node.base.shape or ()), strict=False)
        if not all(i.is_integer() for i in indices) or not all(0 <= i < n for i, n in within):
            raise NoValue
        return self._unknown(node, (node.base.name, "entry", len(indices)), indices)

    def _derivative(self, node: sympy.Derivative) -> arb:
        """A function that may move both ways from its value can have any derivatives there."""
        f, orders = node.expr, dict.fromkeys(node.expr.args, 0)
        is_plain = _is_undefined(f) and len(orders) == len(f.args) and all(map(is_symbol, f.args))
        if not is_plain or self(f).contains(0) or not is_continuous(f):
            raise NoValue
        for variable, count in node.variable_count:
            if variable not in orders or not count.is_Integer:
                raise NoValue
            orders[variable] += count
        return self._unknown(node, (f.name, tuple(orders.values())), list(map(self, f.args)))

    def _at_integers(self, node: sympy.Function) -> arb:
        """sympy's exact value of a function like binomial, Mod or KroneckerDelta."""
        arguments = list(map(self._integer, node.args))
        try:
            value = node.func(*arguments)
        except (ValueError, TypeError, ZeroDivisionError):
            raise NoValue from None
        if not getattr(value, "is_Rational", False):
            raise NoValue
        return enclose(value, {})

    def _integer(self, node: sympy.Expr) -> sympy.Integer:
        ball = self(node)
        if not (ball.is_integer() and abs(ball) <= _LARGEST_INDEX):
            raise NoValue
        return sympy.Integer(int(ball.unique_fmpz() or 0))

    def _holds(self, condition: sympy.Basic) -> bool:
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if isinstance(condition, (sympy.And, sympy.Or)):
            parts = list(map(self._holds, condition.args))
            return all(parts) if isinstance(condition, sympy.And) else any(parts)
        if condition.is_Relational:
            gap = self(condition.lhs) - self(condition.rhs)
            if gap.is_zero() or not gap.contains(0):
                return bool(_RELATIONS[condition.rel_op](gap, 0))
        raise NoValue


def small_points(symbols: list[sympy.Symbol]) -> Iterator[Point]:
    """The first few points of small integers, which make the plainest counterexamples."""
    allowed = [[n for n in _SMALL[:4] if may_be(x, n)] for x in symbols]
    for values in islice(product(*allowed), 16):
        yield Point(_POOLS.index(_SMALL), dict(zip(symbols, values, strict=True)))


def are_independent(atoms: Collection[sympy.Expr]) -> bool:
    """Whether each of them ranges over an interval, whatever the others are."""
    names = set(map(_free_name, atoms))
    return None not in names and len(names) == len(atoms)


@lru_cache(maxsize=4096)
def _free_name(atom: sympy.Expr) -> Hashable:
    if is_symbol(atom):
        return name_of(atom) if is_continuous(atom) else None
    if isinstance(atom, sympy.exp):
        _, x = atom.exp.as_coeff_Mul(rational=True)
        return _free_name(x) if is_symbol(x) else None
    if isinstance(atom, sympy.Indexed) and all(i.is_Integer and i >= 0 for i in atom.indices):
        return (atom.base.name, atom.indices) if is_continuous(atom) else None
    return None


def is_symbol(node: sympy.Basic) -> bool:
    return type(node) in (sympy.Symbol, sympy.Dummy)  # is_Symbol holds for w[i] as well


def name_of(symbol: sympy.Symbol) -> Hashable:
    """Symbols of one name are meant as one, even if their assumptions differ."""
    return (symbol.name, symbol.dummy_index) if symbol.is_Dummy else str(symbol.name)


def _is_undefined(node: sympy.Basic) -> bool:
    return isinstance(node, AppliedUndef) and not hasattr(node, "_imp_")


def may_be(unknown: sympy.Expr, value: sympy.Expr) -> bool:
    return all(getattr(value, f"is_{fact}") == holds for fact, holds in _facts(unknown))


@lru_cache(maxsize=4096)
def is_continuous(unknown: sympy.Expr) -> bool:
    """Whether its assumptions leave it a whole interval."""
    return any(may_be(unknown, s * sympy.pi) and may_be(unknown, s * _CHANCES[0]) for s in (1, -1))


@lru_cache(maxsize=4096)
def _facts(unknown: sympy.Expr) -> tuple[tuple[str, bool], ...]:
    known = assumptions(unknown).items()
    return tuple((fact, holds) for fact, holds in known if hasattr(sympy.S.One, f"is_{fact}"))


@lru_cache(maxsize=4096)
def _allowed(unknown: sympy.Expr, pool: int) -> list[sympy.Expr]:
    preferred = [value for value in _POOLS[pool] if may_be(unknown, value)]
    return preferred or [value for value in _RESERVE if may_be(unknown, value)]
