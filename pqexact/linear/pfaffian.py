"""Pfaffians of skew matrices that are made of dense blocks.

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

All of it is in balls. An exact result is an integer, so a ball that is narrow enough gives it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import isqrt, prod
from operator import add
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat, ctx

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.enclosures import Balls, Enclosures
from pqexact.arithmetic.rationals import Rationals
from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.limits.watch import Watch, watched
from pqexact.linear.dissection import merges
from pqexact.numbers import dyadic

Rows: TypeAlias = Sequence[Sequence[arb]]

_WORK = "A determinant"
_COPIES = 8  # of a merged block, that are held while it is made
_SPARE = 32  # bits
_DEEPEST = 200  # times the precision that was asked for


class Block(NamedTuple):
    terminals: Sequence[int]
    entries: Rows


class Contraction(NamedTuple):
    pfaffian: arb  # of the pairs that were eliminated
    slopes: list[arb]  # the first derivatives of its logarithm
    rest: Rows  # what has become of A, on the terminals that are left, in their order


def has_pfaffians(arithmetic: Arithmetic[Raw]) -> bool:
    return isinstance(arithmetic, (Enclosures, Rationals))


def sharpened(
    arithmetic: Arithmetic[Raw],
    compute: Callable[[Balls], Sequence[arb]],
    blocks: int,
    afford: Callable[[float], None],
) -> list[Raw] | None:
    """Values that rest on `contract`, or None if too many bits cancel.

    Balls widen at every merge, and by far the most where terms of both signs cancel. So they get
    more bits, until the first value, which must be positive, has all that `arithmetic` needs. In
    rationals all must be integers. Before each new try, `afford` is told how many times dearer
    that is, and may raise.
    """
    is_exact = not isinstance(arithmetic, Enclosures)
    wanted = arithmetic.bits if isinstance(arithmetic, Enclosures) else 4 * _SPARE
    first = bits = wanted + isqrt(blocks)
    while is_exact or bits <= _DEEPEST * wanted:
        if bits > first:
            afford(costs.pfaffian_effort(bits) / costs.pfaffian_effort(first))
        try:
            with (balls := Balls(bits)).active():
                values = compute(balls)
        except ZeroDivisionError:
            values = []
        if not values or not all(x.is_finite() for x in values) or not values[0] > 0:
            bits *= 3
        elif isinstance(arithmetic, Enclosures):
            if (lacking := wanted - values[0].rel_accuracy_bits()) <= _SPARE:
                return [*map(arithmetic.element, values)]
            bits += lacking
        else:
            wholes = [int(n) for x in values if (n := x.unique_fmpz()) is not None]
            if len(wholes) == len(values):
                return [*map(arithmetic.convert, wholes)]
            lacking = max(dyadic.magnitude(x.rad()) or 0 for x in values)
            bits += max(lacking + _SPARE, bits // 8)
    return None


def contract(blocks: Sequence[Block], weights: Rows, remedy: str) -> Contraction:
    """Eliminate the pairs 0, 1, ... that have `weights`, and leave any later ones.

    A weight is the start of a power series [t, t', t'' / 2], and all are of one order. A pivot that
    cannot be told from a singular one raises `ZeroDivisionError`.
    """
    length, zero = len(weights[0]) if weights else 1, arb(0)
    home = {terminal: i for i, block in enumerate(blocks) for terminal in block.terminals}
    fronts = {
        i: _Front(terminals, [entries] + [[[zero] * len(entries)] * len(entries)] * (length - 1))
        for i, (terminals, entries) in enumerate(blocks)
    }
    pfaffian, slopes = arb(1), [zero] * (length - 1)
    pairs = merges(len(blocks), ((home[2 * e], home[2 * e + 1]) for e in range(len(weights))))
    for part, (i, j) in enumerate(watched(pairs, _WORK, remedy), len(blocks)):
        a, b = fronts.pop(i), fronts.pop(j)
        if (size := len(a.terminals) + len(b.terminals)) > 32:
            require(_WORK, remedy, memory=_COPIES * length * size**2 * (100 + ctx.prec / 8))
        others = set(b.terminals)
        seam = [i for i in a.terminals if i ^ 1 in others and i >> 1 < len(weights)]
        # Where `a` has the odd terminal, J has -1, and that sign joins the weight.
        signed = [[-t for t in weights[i >> 1]] if i & 1 else weights[i >> 1] for i in seam]
        if len(seam) == length == 1:
            fronts[part] = _bridged(a, b, seam[0], signed[0][0])
            continue
        fronts[part], pivot, inverse = _merged(a, b, seam, signed)
        pfaffian *= _root(pivot.terms[0].det())
        if slopes:  # the derivative of log det P is the trace of P**-1 P'
            rates = (inverse * pivot.derivative()).terms
            slopes = [x + rate.trace() / 2 for x, rate in zip(slopes, rates, strict=True)]

    left = range(2 * len(weights), len(home))
    rest = [[zero] * len(left) for _ in left]
    for front in fronts.values():
        for i, row in zip(front.terminals, front.terms[0], strict=True):
            for j, entry in zip(front.terminals, row, strict=True):
                rest[i - left.start][j - left.start] = entry
    return Contraction(pfaffian, slopes, rest)


def pfaffian(rows: Rows, *, is_positive: bool = False) -> arb:
    """Of any skew matrix. It has both signs where the precision cannot tell which is right."""
    size = _root(arb_mat(rows).det())
    if is_positive:
        return size
    # Elimination blurs balls more than FLINT's determinant does, unless the matrix is singular.
    rough = _eliminated([list(row) for row in rows])
    return rough.intersection(size if rough > 0 else -size if rough < 0 else size.union(-size))


def _root(square: arb) -> arb:
    return square.sqrt() if square > 0 else square.abs_upper().sqrt().union(0)


def _eliminated(rows: list[list[arb]]) -> arb:
    product, watch = arb(1), Watch(_WORK)
    while rows:
        first = rows[0][1:]
        j = max(range(len(first)), key=lambda j: first[j].abs_lower())
        if (pivot := first.pop(j)).contains(0):  # Hadamard bounds the determinant of what is left
            squares = prod(sum((x.abs_upper() ** 2 for x in row), arb(0)) for row in rows)
            return product * arb(0, arb(squares).abs_upper().root(4))
        del rows[0]
        second = [entry / pivot for entry in _without(rows.pop(j), j)]
        product *= -pivot if j % 2 else pivot
        rows = [
            [x + b * c - a * d for x, c, d in zip(_without(row, j), first, second, strict=True)]
            for row, a, b in zip(rows, first, second, strict=True)
        ]
        watch.advance()
    return product


def _without(row: list[arb], j: int) -> list[arb]:
    """Its first entry, and the j-th of the others."""
    return row[1 : j + 1] + row[j + 2 :]


@dataclass(slots=True)
class _Series:
    """The first terms of a power series of matrices."""

    terms: list[arb_mat]

    def __add__(self, other: _Series) -> _Series:
        return _Series(list(map(add, self.terms, other.terms)))

    def __mul__(self, other: _Series) -> _Series:
        a, b = self.terms, other.terms
        if len(b) == 1:
            return _Series([a[0] * b[0]])
        return _Series([_convolved(a, b, n) for n in range(len(b))])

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


def _convolved(a: Sequence[arb_mat], b: Sequence[arb_mat], n: int) -> arb_mat:
    return reduce(add, [a[i] * b[n - i] for i in range(n + 1)])


class _Front(NamedTuple):
    """Blocks that have merged, with their entries as a power series."""

    terminals: Sequence[int]
    terms: Sequence[Rows]

    def without(self, terminal: int) -> tuple[list[int], list[arb], list[list[arb]]]:
        """The other terminals, this one's entries with them, and their own."""
        k = self.terminals.index(terminal)
        rows = [[*row[:k], *row[k + 1 :]] for row in self.terms[0]]
        return [i for i in self.terminals if i != terminal], rows.pop(k), rows

    def split(self, seam: Sequence[int]) -> tuple[list[int], _Series, _Series, _Series]:
        """The terminals off the seam, and the entries within the seam, from it, and off it."""
        place = {terminal: i for i, terminal in enumerate(self.terminals)}
        inner = [place.pop(terminal) for terminal in seam]
        outer = list(place.values())

        def part(rows: list[int], columns: list[int]) -> _Series:
            shape = len(rows), len(columns)
            return _Series(
                [arb_mat(*shape, [x[i][j] for i in rows for j in columns]) for x in self.terms]
            )

        return list(place), part(inner, inner), part(inner, outer), part(outer, outer)


def _bridged(a: _Front, b: _Front, terminal: int, t: arb) -> _Front:
    """Half of all merges are across one pair. Then X = Y = 0, and matrices would cost more."""
    (outer_a, U, A), (outer_b, V, B) = a.without(terminal), b.without(terminal ^ 1)
    V = [t * v for v in V]
    C = [[u * v for u in U] for v in V]
    upper = ([*row, *(-x[k] for x in C)] for k, row in enumerate(A))
    return _Front(outer_a + outer_b, [[*upper, *map(add, C, B)]])


def _merged(a: _Front, b: _Front, seam: list[int], signed: Rows) -> tuple[_Front, _Series, _Series]:
    """The new front, with 1 + X Y and W."""
    outer_a, X, U, A = a.split(seam)
    outer_b, Y, V, B = b.split([i ^ 1 for i in seam])
    T = _Series([arb_mat(len(seam), len(seam)) for _ in a.terms])
    for k, weight in enumerate(signed):
        for term, t in zip(T.terms, weight, strict=True):
            term[k, k] = t
    Y, V = T * Y * T, T * V
    pivot = X * Y
    pivot.terms[0] += 1
    W = pivot.inverse()
    WU, Vt = W * U, V.T
    A, C, B = A + U.T * (Y * WU), Vt * WU, B + Vt * (X * (W.T * V))
    terms = [
        [*map(add, x.tolist(), (-z).transpose().tolist()), *map(add, z.tolist(), y.tolist())]
        for x, y, z in zip(A.terms, B.terms, C.terms, strict=True)
    ]
    return _Front(outer_a + outer_b, terms), pivot, W
