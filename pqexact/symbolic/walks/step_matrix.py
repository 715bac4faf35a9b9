"""`StepMatrix`: one step, as a triangular matrix on polynomials in the state.

A step maps f to E f(next). For the usual walks and urns that keeps the polynomials of a degree
among themselves. The matrix on the monomials is mostly triangular already. Where some feed each
other, their combinations are taken instead, as the eigenvectors of that block.

A function like z**x or 2**-T counts as one more variable, which a step moves as it does the others.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from math import prod
from typing import TypeAlias

import sympy
from sympy.polys.matrices import DomainMatrix

from pqexact.arithmetic.symbols.conversion import (
    Converter,
    Power,
    split_exponent,
    split_exponential,
    units_of,
)
from pqexact.arithmetic.symbols.polynomials import SHRINK
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.symbolic.walks.functions_of_time import UNIT, ZERO, coefficients, combination
from pqexact.symbolic.walks.steps import Point, Steps, at_next_stage, put

Monomial: TypeAlias = tuple[int, ...]  # the power of each variable
Vector: TypeAlias = dict[Monomial, RationalFunction]

FINITE = "Use walk.chain(N0, start) for a finite number of steps"
_MOST_FUNCTIONS = 6  # that count as variables
_ANY_STAGE = sympy.Rational(22, 7)  # a value of T that is unlikely to be special


class StepMatrix:
    """On all that the functions `wanted` lead to. Its `basis` is keyed by monomials.

    `rows[m]` is E basis[m](next) in that basis, and holds only m and keys that come before it.
    With `may_grow`, a variable may feed a higher power of another.
    """

    def __init__(
        self, steps: Steps, wanted: Sequence[sympy.Expr], start: Point = (), may_grow: bool = False
    ) -> None:
        self._steps, self._varying = steps, (T, *steps.variables)
        given = [*steps.expressions, *wanted, *start]
        self.convert = Converter(units_of(given, self._split), self._split)
        self._chances = [*map(self.convert, steps.chances)]
        # They may sum to 1 only by a law of their functions, as exp(h) + exp(-h) is 2 cosh(h).
        self._chances[-1] = 1 - sum(self._chances[:-1], ZERO)
        self.variables: list[sympy.Expr] = list(steps.variables)
        self._next = [[*map(self.convert, state)] for state, _ in steps.moves]
        functions = [*map(self.convert, wanted)]
        self._follow([*self._chances, *chain(*self._next)], *self._varying)
        self._follow(functions, *steps.variables)
        self.wanted = [self._vector(x, quote(f)) for x, f in zip(functions, wanted, strict=True)]
        self.rows: dict[Monomial, Vector] = {}
        self._close([m for vector in self.wanted for m in vector], may_grow)
        self.basis: dict[Monomial, Vector] = {m: {m: UNIT} for m in self.rows}
        try:
            order = self._order()
        except CycleError:
            order = self._triangular_order()
        self.rows = {m: self.rows[m] for m in order}

    def value(self, m: Monomial, state: Sequence[RationalFunction]) -> RationalFunction:
        return sum((c * _power(state, n) for n, c in self.basis[m].items()), ZERO)

    def _split(self, node: sympy.Expr) -> list[Power] | None:
        """So that z**(x + 1) is z times z**x."""
        if node.is_Pow and node.exp.has(*self._varying) and not node.base.has(*self._varying):
            return list(split_exponent(*node.as_base_exp()))
        return split_exponential(node)

    def _follow(self, functions: list[RationalFunction], *symbols: sympy.Symbol) -> None:
        """Make a variable of each function of the `symbols` in them, and of all it leads to."""
        for atom in (atom for x in functions for atom in x.atoms()):
            if atom.is_Atom or not atom.has(*symbols) or atom in self.variables:
                continue
            if len(self.variables) == len(self._steps.variables) + _MOST_FUNCTIONS:
                raise UndecidedError(
                    f"Steps lead from {quote(self.variables[-_MOST_FUNCTIONS])} to ever new "
                    f"functions, so the equations do not close. {FINITE}."
                )
            self.variables.append(atom)
            after = (put(at_next_stage(atom), self._steps.at(to)) for to, _ in self._steps.moves)
            found = [self.convert(_opened(x, self._varying)) for x in after]
            for state, x in zip(self._next, found, strict=True):
                state.append(x)
            self._follow(found, *self._varying)

    def _vector(self, x: RationalFunction, name: str) -> Vector:
        """Its powers may be negative, as that of z**x is in z**-x."""
        (lowest, divisor), *others = coefficients(
            RationalFunction(x.denominator), self.variables
        ).items()
        if others:
            raise UndecidedError(
                f"{name} is no polynomial in the state, so no formula is found. {FINITE}."
            )
        parts = coefficients(RationalFunction(x.numerator, divisor.numerator), self.variables)
        return {tuple(map(operator.sub, m, lowest)): c for m, c in parts.items()}

    def _close(self, pending: list[Monomial], may_grow: bool) -> None:
        count, most = len(self._steps.variables), max(map(_degree, pending), default=0)
        require("This polynomial", "Ask for a lower degree", order=most)
        most *= 2 ** (count - 1) if may_grow else 1
        for m in watched(pending, "One step of every monomial", SHRINK, total=0):
            if m in self.rows:
                continue
            values = [_power(state, m) for state in self._next]
            for value in values if min(m) < 0 else ():  # no chance may cancel a pole
                self._vector(value, f"After a step, {self._monomial(m)}")
            mean = sum(map(operator.mul, self._chances, values), ZERO)
            name = f"mean of {self._monomial(m)} after a step"
            self.rows[m] = self._vector(mean, f"The {name}")
            for n in self.rows[m]:
                if _degree(n[:count]) > most or _degree(n[count:]) > _MOST_FUNCTIONS * most:
                    raise UndecidedError(
                        f"The degree grows: the {name} holds {self._monomial(n)}, so the equations "
                        f"do not close. {FINITE}."
                    )
            pending += [n for n in self.rows[m] if n not in self.rows]

    def _monomial(self, m: Monomial) -> sympy.Expr:
        return sympy.Mul(*map(sympy.Pow, self.variables, m))

    def _order(self) -> list[Monomial]:
        needs = {m: row.keys() - {m} for m, row in self.rows.items()}
        return list(TopologicalSorter(needs).static_order())

    def _triangular_order(self) -> list[Monomial]:
        import networkx

        graph = networkx.DiGraph([(m, n) for m, row in self.rows.items() for n in row])
        blocks = [sorted(x) for x in networkx.strongly_connected_components(graph) if len(x) > 1]
        for block in watched(blocks, "Finding eigenvectors", SHRINK):
            self._change_basis(block)
        try:
            return self._order()
        except CycleError as error:
            raise self._no_closed_form(error.args[1][1:], "in a way that changes with T") from None

    def _no_closed_form(self, block: Iterable[Monomial], how: str) -> UndecidedError:
        return UndecidedError(
            f"The means of {quote([*map(self._monomial, block)])} feed each other {how}, so their "
            f"recurrence has no closed form here. {FINITE}."
        )

    def _change_basis(self, block: list[Monomial]) -> None:
        entries = [[self.rows[m].get(n, ZERO) for n in block] for m in block]
        # sympy factors only over plain symbols.
        atoms = {atom for x in chain(*entries) for atom in x.atoms() if not atom.is_Atom}
        names = {atom: sympy.Dummy() for atom in sorted(atoms, key=sympy.default_sort_key)}
        plain = sympy.Matrix([[x.to_sympy() for x in row] for row in entries]).xreplace(names)
        matrix = DomainMatrix.from_Matrix(plain.subs(T, _ANY_STAGE)).to_field()
        stacked = DomainMatrix.vstack(*self._eigenvectors(matrix, block))
        change = stacked.extract(list(stacked.transpose().rref()[1]), list(range(len(block))))
        meanings = {name: atom for atom, name in names.items()}
        forth, back = (
            {m: dict(zip(block, map(self.convert, row), strict=True)) for m, row in rows}
            for x in (change, change.inv())
            for rows in [zip(block, x.to_Matrix().xreplace(meanings).tolist(), strict=True)]
        )

        def in_new_basis(vector: Vector) -> Vector:
            return combination((c, back.get(m, {m: UNIT})) for m, c in vector.items())

        for table in self.rows, self.basis:
            table |= {m: combination((c, table[n]) for n, c in forth[m].items()) for m in block}
        self.rows = {m: in_new_basis(row) for m, row in self.rows.items()}
        self.wanted = [*map(in_new_basis, self.wanted)]

    def _eigenvectors(self, matrix: DomainMatrix, block: list[Monomial]) -> Iterator[DomainMatrix]:
        """Rows that span ever more of each generalized eigenspace."""
        identity = DomainMatrix.eye(len(block), matrix.domain).to_dense()
        for factor, count in matrix.charpoly_factor_list():
            if len(factor) > 2:
                raise self._no_closed_form(block, "with eigenvalues that are not rational")
            less = matrix.to_dense() * factor[0] + identity * factor[1]
            yield from ((less**power).transpose().nullspace() for power in range(1, count + 1))


def _opened(x: sympy.Expr, varying: Sequence[sympy.Symbol]) -> sympy.Expr:
    """With cos(3*x + 3) in cos(3*x) and sin(3*x), and log(2*x) in log(x) if x is positive."""
    a, b = sympy.Dummy(), sympy.Dummy()
    for wave in x.atoms(sympy.sin, sympy.cos, sympy.sinh, sympy.cosh):
        fixed, moving = sympy.expand_mul(wave.args[0]).as_independent(*varying, as_Add=True)
        opened = sympy.expand_trig(wave.func(a + b)).xreplace({a: fixed, b: moving})
        x = x.xreplace({wave: opened})
    return sympy.expand_log(sympy.expand_power_base(sympy.factor_terms(x)))


def _degree(m: Monomial) -> int:
    return sum(map(abs, m))


def _power(state: Sequence[RationalFunction], m: Monomial) -> RationalFunction:
    try:
        return prod((x**n for x, n in zip(state, m, strict=True) if n), start=UNIT)
    except ZeroDivisionError:
        raise InputError(
            "The walk can be in a state at which the function, or a step, divides by zero. Give "
            "another function or start."
        ) from None
