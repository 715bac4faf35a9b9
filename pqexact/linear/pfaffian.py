"""Pfaffians of skew matrices that are made of dense blocks, in rationals or in balls.

The rows are *terminals*. Each lies in one block, and terminals 2e and 2e + 1, of different blocks,
are the *pair* e. With A the sum of the blocks, the matrix is

    T A T + J,    T = diag(1, t_0, 1, t_1, ...),    J[2e, 2e + 1] = 1 = -J[2e + 1, 2e].

Two blocks merge when the pairs between them are eliminated. Let X and Y be their entries among
those terminals, and U and V those that lead on to their other terminals, with the weights t taken
into Y and V. The pivot is [[X, 1], [-1, Y]]. Its determinant is that of 1 + X Y, and with
W = (1 + X Y)**-1 the blocks' other entries gain

    [[U' Y W U,  -(V' W U)'],
     [V' W U,    V' X W' V]],    where ' transposes.

A determinant gives a Pfaffian but for its sign. `contract` is for matrices in which the Pfaffian of
every set of pairs is positive, so that no pivot is singular and no sign is in doubt.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from math import isqrt, prod
from operator import add
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias

from flint import arb, arb_mat, fmpq, fmpq_mat
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Other, Raw, Row
from pqexact.arithmetic.enclosures import Balls, Enclosures
from pqexact.arithmetic.rationals import Rationals
from pqexact.limits.budget import require
from pqexact.limits.watch import Watch, watched
from pqexact.linear.dissection import merges

Scalar: TypeAlias = Any  # FLINT's arb or fmpq, or an int
Matrix: TypeAlias = Any  # FLINT's matrix of those
Rows: TypeAlias = list[list[Scalar]]

_WORK = "A determinant"
_COPIES = 8  # of a merged block, that are held while it is made
_SPARE = 32  # bits
_DOUBLING = 70  # bytes of all the exact weights, that cost as much again as balls do
_DEEPEST = 200  # times the precision that was asked for


class Block(NamedTuple):
    terminals: Sequence[int]
    entries: Sequence[Sequence[int]]


class Gauged(Protocol):
    """A gauge, which is known not to be zero, and values that are sharp if the gauge is."""

    def __call__(self, arithmetic: Arithmetic[Other], /) -> tuple[Other, Row[Other]]: ...


@dataclass(frozen=True)
class Contraction(Generic[Raw]):
    pfaffian: Raw  # of the pairs that were eliminated
    slopes: Row[Raw]  # the first derivatives of its logarithm
    rest: Sequence[Row[Raw]]  # what has become of A, on the terminals that are left, in their order


def has_pfaffians(arithmetic: Arithmetic[Raw]) -> bool:
    return isinstance(arithmetic, (Enclosures, Rationals))


def effort(arithmetic: Arithmetic[Raw], weights: Iterable[Raw]) -> float:
    """How many times dearer than in balls: fractions grow with every weight, and need gcds."""
    if isinstance(arithmetic, Enclosures):
        return 1
    least = arithmetic.size(arithmetic.one)
    return 1 + sum(arithmetic.size(x) - least for x in weights) / _DOUBLING


def sharpened(
    arithmetic: Arithmetic[Raw], blocks: int, compute: Gauged, afford: Callable[[float], None]
) -> Row[Raw] | None:
    """Values that rest on `contract`, or None if too many of their bits cancel.

    Balls widen at every merge, and by far the most where terms of both signs cancel. So they get
    more bits than `arithmetic` has, and more again until the gauge has kept that many. Each time,
    `afford` is told how many times dearer that is, and may raise.
    """
    if not isinstance(arithmetic, Enclosures):
        return compute(arithmetic)[1]
    bits = arithmetic.bits + _SPARE + isqrt(blocks)
    while True:
        kept = 0
        with (finer := Balls(bits)).active(), suppress(ZeroDivisionError):
            gauge, values = compute(finer)
            if (kept := gauge.rel_accuracy_bits()) >= arithmetic.bits - _SPARE:
                return [*map(arithmetic.element, values)]
        bits += arithmetic.bits - kept if kept > 0 else 2 * bits
        if bits > _DEEPEST * arithmetic.bits:
            return None
        afford((bits / arithmetic.bits) ** 1.5)


def contract(
    arithmetic: Arithmetic[Raw], blocks: Sequence[Block], weights: Sequence[Row[Raw]]
) -> Contraction[Raw]:
    """Eliminate the pairs 0, 1, ... that have `weights`, and leave any later ones.

    A weight is the start of a power series [t, t', t'' / 2, ...], and all are of one order.
    """
    flint: _Flint[Raw] = _flint_for(arithmetic)
    series = [[*map(flint.scalar, weight)] for weight in weights]
    length = len(series[0]) if series else 1
    home = {terminal: i for i, block in enumerate(blocks) for terminal in block.terminals}
    fronts = {i: _Front.of(block, length) for i, block in enumerate(blocks)}
    pairs = merges(len(blocks), ((home[2 * e], home[2 * e + 1]) for e in range(len(series))))
    for part, (a, b) in enumerate(watched(pairs, _WORK, arithmetic.remedy), len(blocks)):
        fronts[part] = _merged(flint, fronts.pop(a), fronts.pop(b), series)

    pfaffian, slopes = arithmetic.one, [arithmetic.zero] * (length - 1)
    left = range(2 * len(series), len(home))
    rest = [[arithmetic.zero] * len(left) for _ in left]
    for front in fronts.values():
        pfaffian *= flint.element(front.pfaffian)
        slopes = [x + flint.element(y) for x, y in zip(slopes, front.slopes, strict=True)]
        for i, row in zip(front.terminals, front.terms[0], strict=True):
            for j, entry in zip(front.terminals, row, strict=True):
                rest[i - left.start][j - left.start] = flint.element(entry)
    return Contraction(pfaffian, slopes, rest)


def pfaffian(
    arithmetic: Arithmetic[Raw], matrix: Sequence[Row[Raw]], *, is_positive: bool = False
) -> Raw:
    """Of any skew matrix. A ball has both signs where its precision cannot tell which is right."""
    flint: _Flint[Raw] = _flint_for(arithmetic)
    rows = [[flint.scalar(entry) for entry in row] for row in matrix]
    # Elimination blurs balls more than FLINT's determinant does, so it only supplies the sign.
    size = flint.root(flint.matrix(rows).det())
    product, watch = 1, Watch(_WORK, arithmetic.remedy)
    while rows and not is_positive:
        j = max(range(len(rows) - 1), key=lambda j: flint.least(rows[0][j + 1]))
        if not flint.least(rows[0][j + 1]):
            return flint.element(product * flint.nearly_singular(rows))
        first = rows.pop(0)[1:]
        pivot = first.pop(j)
        second = [entry / pivot for entry in _without(rows.pop(j)[1:], j)]
        product *= (-1) ** j * pivot
        rows = [
            [x + b * c - a * d for x, c, d in zip(_without(row[1:], j), first, second, strict=True)]
            for row, a, b in zip(rows, first, second, strict=True)
        ]
        watch.advance()
    return flint.element(size if product > 0 else -size if product < 0 else product)


def _without(row: list[Scalar], j: int) -> list[Scalar]:
    return row[:j] + row[j + 1 :]


@dataclass(slots=True)
class _Series:
    """The first terms of a power series of matrices."""

    terms: list[Matrix]

    def __add__(self, other: _Series) -> _Series:
        return _Series(list(map(add, self.terms, other.terms)))

    def __mul__(self, other: _Series) -> _Series:
        a, b = self.terms, other.terms
        return _Series([_convolved(a, b, n) for n in range(min(len(a), len(b)))])

    @property
    def T(self) -> _Series:
        return _Series([term.transpose() for term in self.terms])

    def inverse(self) -> _Series:
        terms = [self.terms[0].inv()]
        for n in range(len(self.terms) - 1):
            terms.append(-terms[0] * _convolved(self.terms[1:], terms, n))
        return _Series(terms)

    def derivative(self) -> _Series:
        return _Series([n * term for n, term in enumerate(self.terms) if n])


def _convolved(a: Sequence[Matrix], b: Sequence[Matrix], n: int) -> Matrix:
    return reduce(add, [a[i] * b[n - i] for i in range(n + 1)])


@dataclass(slots=True)
class _Front:
    """Blocks that have merged: their entries as a power series, and the pivots so far."""

    terminals: Sequence[int]
    terms: list[Rows]
    pfaffian: Scalar
    slopes: list[Scalar]

    @classmethod
    def of(cls, block: Block, length: int) -> _Front:
        zeros = [[0] * len(row) for row in block.entries]
        terms = [list(map(list, block.entries))] + [zeros] * (length - 1)
        return cls(block.terminals, terms, 1, [0] * (length - 1))

    def split(
        self, flint: _Flint[Raw], seam: Sequence[int]
    ) -> tuple[list[int], _Series, _Series, _Series]:
        """The terminals off the seam, and the entries within the seam, from it, and off it."""
        place = {terminal: i for i, terminal in enumerate(self.terminals)}
        inner = [place.pop(terminal) for terminal in seam]
        outer = list(place.values())

        def part(rows: list[int], columns: list[int]) -> _Series:
            listed = ([term[i][j] for i in rows for j in columns] for term in self.terms)
            return _Series([flint.matrix(len(rows), len(columns), x) for x in listed])

        return list(place), part(inner, inner), part(inner, outer), part(outer, outer)


def _merged(flint: _Flint[Raw], a: _Front, b: _Front, weights: Sequence[list[Scalar]]) -> _Front:
    others = set(b.terminals)
    seam = [i for i in a.terminals if i ^ 1 in others and i >> 1 < len(weights)]
    flint.afford(_COPIES * len(a.terms) * (len(a.terminals) + len(others)) ** 2, a, b)
    outer_a, X, U, A = a.split(flint, seam)
    outer_b, Y, V, B = b.split(flint, [i ^ 1 for i in seam])
    # Where `a` has the odd terminal, J has -1, and that sign joins the weight.
    signed = ([-t for t in weights[i >> 1]] if i & 1 else weights[i >> 1] for i in seam)
    T = _Series([flint.diagonal(term) for term in zip(*signed, strict=True)])
    Y, V = T * Y * T, T * V
    pivot = X * Y
    pivot.terms[0] += flint.diagonal([1] * len(seam))
    W = pivot.inverse()
    WU = W * U
    A, C, B = A + U.T * (Y * WU), V.T * WU, B + V.T * (X * (W.T * V))
    terms = [
        [*map(add, x.tolist(), (-z).transpose().tolist()), *map(add, z.tolist(), y.tolist())]
        for x, y, z in zip(A.terms, B.terms, C.terms, strict=True)
    ]
    # The derivative of log det P is the trace of P**-1 P'.
    slopes, factorial = [], 1
    for n, term in enumerate((W * pivot.derivative()).terms):
        trace = sum(term[i, i] for i in range(len(seam)))
        slopes.append(a.slopes[n] + b.slopes[n] + trace * factorial / 2)
        factorial *= n + 1
    pfaffian = a.pfaffian * b.pfaffian * flint.root(pivot.terms[0].det())
    return _Front(outer_a + outer_b, terms, pfaffian, slopes)


class _Flint(ABC, Generic[Raw]):
    """FLINT's numbers and matrices for one arithmetic."""

    matrix: Callable[..., Matrix]

    def __init__(self, arithmetic: Arithmetic[Raw]) -> None:
        self.arithmetic = arithmetic

    @abstractmethod
    def scalar(self, x: Raw) -> Scalar: ...

    @abstractmethod
    def element(self, x: Scalar) -> Raw: ...

    @abstractmethod
    def root(self, square: Scalar) -> Scalar: ...

    def least(self, x: Scalar) -> Scalar:
        """A lower bound of |x|."""
        return abs(x)

    def nearly_singular(self, rows: Rows) -> Scalar:
        """The Pfaffian of a matrix whose first row may be zero."""
        return 0

    def diagonal(self, entries: Sequence[Scalar]) -> Matrix:
        matrix = self.matrix(len(entries), len(entries))
        for i, entry in enumerate(entries):
            matrix[i, i] = entry
        return matrix

    def afford(self, entries: int, a: _Front, b: _Front) -> None:
        """An exact entry is a ratio of two Pfaffians, so it is about as long as one of them."""
        if entries > _COPIES * 32**2:
            size = sum(self.arithmetic.size(self.element(x.pfaffian)) for x in (a, b))
            require(_WORK, self.arithmetic.remedy, memory=entries * size)


class _Arb(_Flint[Raw]):
    arithmetic: Enclosures[Raw]
    matrix = arb_mat

    def scalar(self, x: Raw) -> arb:
        return self.arithmetic.ball(x)

    def element(self, x: Scalar) -> Raw:
        return self.arithmetic.element(arb(x))

    def root(self, square: arb) -> arb:
        return square.sqrt() if square > 0 else square.abs_upper().sqrt().union(0)

    def least(self, x: arb) -> bool | arb:
        return x.abs_lower() > 0 and x.abs_lower()

    def nearly_singular(self, rows: Rows) -> arb:
        """By Hadamard's bound on the determinant, which is the Pfaffian's square."""
        squares = prod(sum(x.abs_upper() ** 2 for x in row) for row in rows)
        return arb(0, arb(squares).abs_upper().root(4))


class _Fmpq(_Flint[mpq]):
    matrix = fmpq_mat

    def scalar(self, x: mpq) -> fmpq:
        return fmpq(int(x.numerator), int(x.denominator))

    def element(self, x: Scalar) -> mpq:
        return mpq(int(x.numerator), int(x.denominator))

    def root(self, square: fmpq) -> fmpq:
        return fmpq(square.p.isqrt(), square.q.isqrt())


def _flint_for(arithmetic: Arithmetic[Any]) -> _Flint[Any]:
    return _Arb(arithmetic) if isinstance(arithmetic, Enclosures) else _Fmpq(arithmetic)
