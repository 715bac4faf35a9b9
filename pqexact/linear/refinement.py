"""The fast way to solve x A = b: guess in floats, and correct in integers.

A has -w(i, j) off its diagonal, and each of its rows sums to the weight that leads outside. Each
row is scaled to integers of one length, which gives Z, and y Z = b is solved in its place. A round
solves for the residual r in floats, rounds the answer to an integer vector d, and forms the next
residual 2**k r - d Z exactly. So the d are the digits of y, some k bits at a time (Wan's method).

The floats are never trusted. The inverse of Z has no negative entry. So if v Z >= m > 0 holds
exactly, the error r / Z is at most v max|r| / m. An exact solution is put back into the system.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from gmpy2 import mpq, mpz

from pqexact.extras import numpy, sparse
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.linear.guesses import Guesser, GuessesFail
from pqexact.linear.network import Integers, Network

_WORD = 61  # bits of a term, so that a sum of three fits a machine word
_DIGIT = 50  # bits of a float that are worth keeping
_LEAST_GAIN = 3  # bits in a round
_SHORT = 24  # bits of an entry, up to which the residual is formed in machine words
_WORK = "Refining the solution for this chain"


class Approximation(NamedTuple):
    """Each y[i] is within errors[i] of middles[i], in units of 2**exponent."""

    middles: Integers
    errors: Integers
    exponent: int


class Refinement:
    """Solves for a network with no loops, in which every node can get outside.

    A solution x is y times `scales`. Any method may raise `GuessesFail`.
    """

    def __init__(self, network: Network, weights: Sequence[mpq], remedy: str) -> None:
        self._network, self._remedy = network, remedy
        size, tails, heads = network.size, network.tails, network.heads
        self.scales, entries, diagonal = _cleared(network, weights)
        self._length = int(diagonal.max()).bit_length()
        inner, nodes = heads < size, numpy.arange(size)
        rows, columns = numpy.append(tails[inner], nodes), numpy.append(heads[inner], nodes)
        order = numpy.argsort(columns, kind="stable")
        self._entries = numpy.append(-entries[inner], diagonal)[order]
        self._rows = rows[order]
        self._starts = numpy.searchsorted(columns[order], numpy.arange(size + 1))
        self._crowd = int(numpy.diff(self._starts).max()).bit_length()  # of the fullest column
        if self.is_short:
            self._entries = self._entries.astype(numpy.int64)
        transposed = self._floats(self._entries), self._rows, self._starts
        self.guesser = Guesser(sparse.csr_matrix(transposed, shape=(size, size)).tocsc(), remedy)

    @property
    def is_short(self) -> bool:
        return self._length <= _SHORT

    def _floats(self, integers: Integers) -> Any:
        """In units of the longest entry."""
        dropped = max(self._length - 800, 0)
        floats = (integers >> dropped if dropped else integers).astype(float)
        return floats * 2.0 ** (dropped - self._length)

    def _times_matrix(self, y: Integers) -> Integers:
        return numpy.add.reduceat(y[self._rows] * self._entries, self._starts[:-1])

    def _digits(self, floats: Any, most: int) -> tuple[Integers, int]:
        """Integers near 2**k times the guess for `floats`, and k, which is at `most` so large."""
        guess = self.guesser.solve(floats)
        width = min(_DIGIT, _WORD - self._length - self._crowd) if self.is_short else _DIGIT
        largest = float(numpy.abs(guess).max())
        gain = min(width - math.frexp(largest)[1], most)
        if not math.isfinite(largest) or gain < _LEAST_GAIN:
            raise GuessesFail
        digits = numpy.rint(guess * 2.0**gain).astype(numpy.int64)
        return digits.astype(self._entries.dtype, copy=False), gain

    @cached_property
    def _certificate(self) -> tuple[Integers, int]:
        """v and m, with v Z >= m > 0."""
        v, _ = self._digits(numpy.ones(self._network.size), _DIGIT)
        least = int(self._times_matrix(v).min())
        if least <= 0:
            raise GuessesFail
        return v.astype(object), least

    def approximations(self, b: Integers) -> Callable[[int], Approximation]:
        """A function that gives y, each time with so many more bits."""
        v, least = self._certificate
        kind, size = self._entries.dtype, self._network.size
        # Throughout, y Z + residual = floor(b / 2**exponent).
        exponent = int(numpy.abs(b).max()).bit_length() - self._length
        residual, y = _shifted(b, exponent).astype(kind), numpy.zeros(size, object)

        def rounds(bits: int) -> Iterator[tuple[Integers, int]]:
            nonlocal residual, exponent
            last = exponent - bits
            for _ in watched(count(), _WORK, self._remedy, total=bits // _DIGIT):
                floats, room = self._floats(residual), _DIGIT
                if self.is_short:
                    room = min(room, _WORD - int(numpy.abs(residual).max()).bit_length())
                if exponent > 0:  # b has bits that have not come in yet
                    below = (_shifted(b, exponent - _DIGIT) & (1 << _DIGIT) - 1).astype(kind)
                    floats += self._floats(below) * 2.0**-_DIGIT
                digits, gain = self._digits(floats, room)
                residual = (residual << gain) - self._times_matrix(digits)
                if exponent > 0:
                    residual += below >> _DIGIT - gain
                exponent -= gain
                yield digits, gain
                if exponent <= last:
                    return

        def refined(bits: int) -> Approximation:
            nonlocal y
            require(_WORK, self._remedy, memory=size * (bits + int(y[0]).bit_length()))
            digits, gain = _joined(list(rounds(bits)))
            y = (y << gain) + digits
            # The floor has dropped less than 1.
            largest = int(numpy.abs(residual).max()) + 1
            return Approximation(y, v * largest // least + 1, exponent)

        return refined

    def exact(self, b: Integers) -> tuple[list[mpz], mpz]:
        """The numerators of x, and their denominator. Hadamard's bound ends the loop."""
        refined, bits, total = self.approximations(b), 128, 0
        while True:
            numerators, denominator = _reconstructed(refined(bits))
            if denominator and (self._times_matrix(numerators) == b * denominator).all():
                return list(numerators * self.scales), denominator
            total += bits
            bits = max(total // 4, 128)


def _cleared(network: Network, weights: Sequence[mpq]) -> tuple[Integers, Integers, Integers]:
    """A factor for each row, the weights times their row's factor, and the sum of each row."""
    starts = numpy.searchsorted(network.tails, numpy.arange(network.size))
    tops, bottoms = (
        numpy.array([int(getattr(x, part)) for x in weights], object)
        for part in ("numerator", "denominator")
    )
    distinct = set(bottoms.tolist())
    if len(distinct) < 100 and (common := math.lcm(*distinct)) < 1 << _SHORT:
        scales, entries = numpy.full(network.size, common, object), tops * common // bottoms
        entries = entries[network.codes]
    else:
        scales = numpy.lcm.reduceat(bottoms[network.codes], starts)
        entries = tops[network.codes] * (scales[network.tails] // bottoms[network.codes])
    sums = numpy.add.reduceat(entries, starts)
    lengths = numpy.array([total.bit_length() for total in sums.tolist()])
    if (padding := lengths.max() - lengths).any():
        return scales << padding, entries << padding[network.tails], sums << padding
    return scales, entries, sums


def _shifted(integers: Integers, places: int) -> Integers:
    return integers >> places if places >= 0 else integers << -places


def _joined(rounds: Sequence[tuple[Integers, int]]) -> tuple[Integers, int]:
    """The number that has these digits, and their length. Halving keeps this nearly linear."""
    if len(rounds) == 1:
        return rounds[0][0].astype(object), rounds[0][1]
    half = len(rounds) // 2
    (high, first), (low, second) = _joined(rounds[:half]), _joined(rounds[half:])
    return (high << second) + low, first + second


def _reconstructed(y: Approximation) -> tuple[Integers, mpz]:
    """Numerators near y over a short denominator, which is 0 if none stands out yet."""
    unit, error, denominator = mpz(1) << max(-y.exponent, 0), mpz(y.errors.max()), mpz(1)
    numerators = numpy.zeros(len(y.middles), object)
    if y.exponent >= 0:
        return numerators, mpz(0)
    for i, middle in enumerate(y.middles):
        numerator, rest = _nearest(middle * denominator, unit)
        if abs(rest) > error * denominator:
            factor = _denominator_near(abs(rest), unit, error * denominator)
            if not factor:
                return numerators, mpz(0)
            numerators[:i] *= factor
            denominator *= factor
            numerator, _ = _nearest(middle * denominator, unit)
        numerators[i] = numerator
    return numerators, denominator


def _nearest(value: mpz, unit: mpz) -> tuple[mpz, mpz]:
    places = unit.bit_length() - 1
    whole = (value + (unit >> 1)) >> places
    return whole, value - (whole << places)


def _denominator_near(value: mpz, unit: mpz, error: mpz) -> mpz:
    """The q of a convergent of value / unit that is within the error, and far too short for chance.

    Euclid's algorithm keeps rest = |q value - p unit|.
    """
    earlier, rest, before, q = unit, value, mpz(0), mpz(1)
    longest, spread = (unit.bit_length() - error.bit_length() - 20) // 2, error.bit_length()
    while (length := q.bit_length()) <= longest:
        if rest.bit_length() <= length + spread and rest <= q * error:
            return q
        quotient, remainder = divmod(earlier, rest)
        earlier, rest, before, q = rest, remainder, q, before + quotient * q
    return mpz(0)
