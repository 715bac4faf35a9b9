"""`Conditions`: what one computation has taken for granted about its symbols.

A drift x presumes |x| <= 1, and an observable log(x) presumes x > 0. Neither need show in a defect,
yet a point that breaks one is no counterexample.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextvars import ContextVar

import sympy

from pqexact.arithmetic.symbols.domain import QUICK, Domain, assuming
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.polynomials import ONE, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction

_CAPACITY = 50e6  # bytes


class Conditions:
    """Collects inside a `with` block. Polynomials stay raw until a witness is wanted."""

    def __init__(self) -> None:
        self.atoms: set[sympy.Expr] = set()  # of the probabilities
        self._domain = Domain()
        self._seen: set[tuple[Polynomial, ...]] = set()
        self.noted: list[tuple[str, sympy.Expr | RationalFunction]] = []  # each with its role
        self.probabilities: list[RationalFunction] = []
        self._read = 0  # of them, how many the domain has
        self._denominators: list[Polynomial] = []
        self._size = 0.0

    def __enter__(self) -> None:
        self._token = _open.set(self)

    def __exit__(self, *_: object) -> None:
        _open.reset(self._token)

    def add_atom(self, atom: sympy.Expr) -> None:
        if atom not in self._domain.existing and not atom.is_Symbol:
            self.noted.append(("term", atom))
        self._domain.existing[atom] = None

    def add_denominator(self, denominator: Polynomial) -> None:
        if self._keeps(denominator):
            self._denominators.append(denominator)
            self.noted.append(("term", RationalFunction(ONE, denominator)))

    def add_probability(self, x: RationalFunction) -> None:
        self.atoms.update(x.atoms())
        if self._keeps(x.numerator, x.denominator):
            self.probabilities.append(x)
            self.noted.append(("step", x))

    def add_divisor(self, x: object) -> None:
        """The result means nothing where x is zero, even if x cancels from it."""
        if isinstance(x, RationalFunction):
            self.noted.append(("divisor", x))

    def expressions(self) -> Iterator[tuple[str, sympy.Expr]]:
        """All that was noted, in order."""
        for role, x in self.noted:
            yield role, x.to_sympy() if isinstance(x, RationalFunction) else x

    def _keeps(self, *parts: Polynomial) -> bool:
        if self._size > _CAPACITY or parts in self._seen:
            return False
        self._seen.add(parts)
        self._size += sum(part.size() for part in parts)
        return True

    def domain(self, positive: Sequence[sympy.Expr]) -> Domain | None:
        """Where all exists, and each step that can happen at all has a positive probability.

        It is None if there were too many conditions to keep.
        """
        if self._size > _CAPACITY:
            return None
        self._domain.positive |= dict.fromkeys(positive)
        while self._denominators:
            self._domain.existing[1 / self._denominators.pop().to_sympy()] = None
        while self._read < len(self.probabilities):
            probability, self._read = self.probabilities[self._read].to_sympy(), self._read + 1
            is_nonzero = Domain(positive).witness(probability, QUICK)
            if is_nonzero or not vanishes(assuming(probability, positive)):
                self._domain.positive[probability] = None
        return self._domain


_open: ContextVar[Conditions] = ContextVar("conditions")


def open_conditions() -> Conditions:
    """Those of the computation under way."""
    return _open.get(None) or Conditions()
