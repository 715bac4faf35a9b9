"""`StepMatrix`: one step, as a triangular matrix on polynomials in the state.

A step maps f to E f(next). For the usual walks and urns that keeps the polynomials of a degree
among themselves. The matrix on the monomials is mostly triangular already. Where some feed each
other, their combinations are taken instead, as the eigenvectors of that block.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from math import prod
from typing import TypeAlias

import sympy
from sympy.polys.matrices import DomainMatrix

from pqexact.arithmetic.symbols.conversion import Converter, units_of
from pqexact.arithmetic.symbols.polynomials import SHRINK
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.symbolic.walks.functions_of_time import UNIT, ZERO, coefficients, combination, variable
from pqexact.symbolic.walks.steps import Point, Steps

Monomial: TypeAlias = tuple[int, ...]  # the power of each variable
Vector: TypeAlias = dict[Monomial, RationalFunction]

FINITE = "Use walk.chain(N0, start) for a finite number of steps"
_ANY_STAGE = sympy.Rational(22, 7)  # a value of T that is unlikely to be special


class StepMatrix:
    """On all that the polynomials `wanted` lead to. Its `basis` is keyed by monomials.

    `rows[m]` is E basis[m](next) in that basis, and holds only m and keys that come before it.
    With `may_grow`, a variable may feed a higher power of another.
    """

    def __init__(
        self, steps: Steps, wanted: Sequence[sympy.Expr], start: Point = (), may_grow: bool = False
    ) -> None:
        self._variables = steps.variables
        self.convert = Converter(units_of([*steps.expressions, *wanted, *start]))
        self._next = [[*map(self._rational, state)] for state, _ in steps.moves]
        self._chances = [*map(self._rational, steps.chances)]
        # They may sum to 1 only by a law of their functions, as exp(h) + exp(-h) is 2 cosh(h).
        self._chances[-1] = 1 - sum(self._chances[:-1], ZERO)
        self.wanted = [self._vector(self.convert(f), quote(f)) for f in wanted]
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

    def _rational(self, expression: sympy.Expr) -> RationalFunction:
        function = self.convert(expression)
        for atom in function.atoms():
            if not atom.is_Symbol and atom.has(T, *self._variables):
                raise UndecidedError(
                    f"A step holds {quote(atom)}, and formulas are found only for steps that are "
                    f"rational in T and the state. {FINITE}."
                )
        return function

    def _vector(self, x: RationalFunction, name: str) -> Vector:
        inside = [atom for atom in x.numerator.used_variables() if not atom.is_Symbol]
        if any(atom.has(*self._variables) for atom in inside + x.denominator.used_variables()):
            raise UndecidedError(
                f"{name} is no polynomial in the state, so no formula is found. If it divides by a "
                f"total that each step fixes, write that total in terms of T. {FINITE}."
            )
        return coefficients(x, self._variables)

    def _close(self, pending: list[Monomial], may_grow: bool) -> None:
        most = max(map(sum, pending), default=0)
        require("This polynomial", "Ask for a lower degree", order=most)
        most *= 2 ** (len(self._variables) - 1) if may_grow else 1
        for m in watched(pending, "One step of every monomial", SHRINK, total=0):
            if m in self.rows:
                continue
            pairs = zip(self._chances, self._next, strict=True)
            mean = sum((chance * _power(state, m) for chance, state in pairs), ZERO)
            name = f"mean of {self._monomial(m)} after a step"
            self.rows[m] = self._vector(mean, f"The {name}")
            if sum(highest := max(self.rows[m], key=sum, default=m)) > most:
                raise UndecidedError(
                    f"The degree grows: the {name} holds "
                    f"{self._monomial(highest)}, so the equations do not close. {FINITE}."
                )
            pending += [n for n in self.rows[m] if n not in self.rows]

    def _monomial(self, m: Monomial) -> sympy.Expr:
        return _power([*map(variable, self._variables)], m).to_sympy()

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
        entries = [[self.rows[m].get(n, ZERO).to_sympy() for n in block] for m in block]
        matrix = DomainMatrix.from_Matrix(sympy.Matrix(entries).subs(T, _ANY_STAGE)).to_field()
        stacked = DomainMatrix.vstack(*self._eigenvectors(matrix, block))
        change = stacked.extract(list(stacked.transpose().rref()[1]), list(range(len(block))))
        forth, back = (
            {m: dict(zip(block, map(self.convert, row), strict=True)) for m, row in rows}
            for x in (change, change.inv())
            for rows in [zip(block, x.to_Matrix().tolist(), strict=True)]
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


def _power(state: Sequence[RationalFunction], m: Monomial) -> RationalFunction:
    return prod((x**n for x, n in zip(state, m, strict=True) if n), start=UNIT)
