"""Reading a matrix of probabilities or of rates, and refusing one that is neither.

An entry is the decimal that it prints as, so 0.1 is 1/10. Floats that were computed, as 1/3 is,
make rows that miss 1 by their rounding. Such rows are rescaled exactly, and the matrix remembers
that it was rounded. In balls its entries then get a radius, so that only true digits are shown.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.watch import watched
from pqexact.markov.matrix_forms import Entries, entries_of, with_states
from pqexact.markov.noise import has_few_bits, warn_of_noise
from pqexact.numbers import rounding
from pqexact.numbers.ball import Ball, rounding_in
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, read_number
from pqexact.numbers.reading import is_floating
from pqexact.numbers.text import as_typed, brief

_ROUGHLY = mpq(1, 50)  # how near a sum of a few typed decimals comes to its mark


class Rows(dict[Hashable, dict[Hashable, Number]]):
    """The nonzero entries of a checked matrix. Rates have no diagonal."""

    rounding: rounding.Roundings = ()  # of the entries, if some look computed

    def system(self, arithmetic: object, digits: object) -> NumberSystem[Any]:
        """The system named, or the natural one, with no more digits than the entries have."""
        inexact = {id(x): x for row in self.values() for x in row.values() if type(x) is not mpq}
        inputs = [Factor("An entry", x, is_log=False) for x in inexact.values()]
        if arithmetic is None and self.rounding and not inputs:
            arithmetic = "ball"
        system = NumberSystem.choose(arithmetic, digits, len(self), inputs)
        if not self.rounding:
            return system
        supported = max(int(_trusted_bits(self.rounding) * math.log10(2)), 1)
        system = replace(system, digits=min(system.digits, supported), rounding=self.rounding)
        return system.marked(self.rounding)


def read_matrix(
    matrix: object, states: object = None, *, normalize: bool = False, rates: bool = False
) -> Rows:
    """The rows of a matrix in any of its forms.

    >>> read_matrix([[0.9, 0.1], [1, 0]], ["dry", "wet"])
    {'dry': {'dry': mpq(9,10), 'wet': mpq(1,10)}, 'wet': {'dry': mpq(1,1)}}
    """
    if isinstance(matrix, Rows):
        return matrix
    entries = entries_of(matrix, rates=rates)
    entries = entries if states is None else with_states(entries, states)
    return checked_rows(entries, normalize=normalize, rates=rates)


def checked_rows(
    entries: Entries,
    *,
    normalize: bool,
    rates: bool,
    place: Callable[[Hashable], str] = lambda _: "",
) -> Rows:
    """`place(state)` begins an error about that row, and says where it is in a file."""
    if not entries:
        raise InputError("The matrix is empty. Give one row and one column for each state.")
    return _Check(entries, normalize, rates, place).rows()


def _trusted_bits(marks: rounding.Roundings) -> int:
    return rounding.trusted_bits(min(mark.bits for mark in marks))


class _Check:
    """One pass reads the entries, and a second holds each row to its sum."""

    def __init__(
        self, entries: Entries, normalize: bool, rates: bool, place: Callable[[Hashable], str]
    ) -> None:
        self.normalize, self.rates, self.place = normalize, rates, place
        self.marks: dict[str, rounding.Rounding] = {}  # by the type of the entries
        self.computed = False  # whether the marks show that some entry was rounded
        self.floats: dict[float, mpq] = {}
        self.noise = mpq(0)  # the largest negative entry that was put down to rounding
        self.given = {
            state: self._read_row(state, row)
            for state, row in watched(entries.items(), "Reading this matrix")
        }
        marks = tuple(self.marks.values())
        self.allowance = mpq(1, 1 << _trusted_bits(marks)) if marks else mpq(0)
        self.has_diagonal = any(state in row for state, row in self.given.items())

    def _read_row(self, state: Hashable, row: dict[Hashable, object]) -> dict[Hashable, Number]:
        numbers = {}
        for target, entry in row.items():
            if type(entry) in (int, mpq):
                number = mpq(entry)
            elif type(entry) is float and math.isfinite(entry):
                if (number := self.floats.get(entry)) is None:
                    number = self.floats[entry] = mpq(repr(entry))
                    if not (self.computed and "float64" in self.marks):
                        self._examine(entry)
            else:
                name = f"{self.place(state)}The entry [{quote(state)}, {quote(target)}]"
                number = read_number(entry, name)
                self._examine(entry)
            if number if type(number) is mpq else not _is_zero(number):
                numbers[target] = number
        return numbers

    def _examine(self, entry: object) -> None:
        if isinstance(entry, float):
            entry = float(entry)  # NumPy's float64 is no coarser than Python's
        is_typed = is_floating(entry) and rounding.is_plain(entry)
        for mark in rounding_in(entry):
            if mark.evident or not mark.may_hide_floats:
                self.computed |= mark.evident and not is_typed
                mark = mark._replace(evident=True, longest=mark.longest * mark.may_hide_floats)
                self.marks[mark.kind] = mark.joined(self.marks.get(mark.kind, mark))

    def rows(self) -> Rows:
        rows = Rows()
        for state, row in watched(self.given.items(), "Checking this matrix"):
            row = self._without_negatives(state, row)
            rows[state] = self._rates(state, row) if self.rates else self._law(state, row)
        if self.normalize and not self.rates and self._is_transposed():
            warnings.warn(
                "normalize=True rescales the rows, but it is the columns of this matrix that sum "
                "to 1. If it is transposed, give its transpose.",
                stacklevel=2,
            )
        if self.normalize and self._ends_in_totals():
            warnings.warn(
                f"The last row and the last column, {quote([*rows][-1])}, are the sums of the "
                "others, and are read as a state. If they are totals, leave them out.",
                stacklevel=2,
            )
        if self.computed:
            rows.rounding = tuple(self.marks.values())
            _warn_of_noise(rows, self.noise, self.allowance)
        return rows

    def _error(self, state: Hashable, fault: str) -> InputError:
        return InputError(f"{self.place(state)}The row {quote(state)} {fault}")

    def _is_rounding(self, error: Number, row: dict[Hashable, Number]) -> bool:
        """Whether the floats can answer for `error`. If so, they were rounded after all."""
        if has_symbols(error) or not self.allowance:
            return False
        is_scaled = (self.rates or self.normalize) and not any(map(has_symbols, row.values()))
        size = max(map(_size, row.values())) if is_scaled else 1
        is_small = bool(_size(error) <= self.allowance * size)
        self.computed |= is_small
        return is_small

    def _without_negatives(
        self, state: Hashable, row: dict[Hashable, Number]
    ) -> dict[Hashable, Number]:
        negative = [
            y for y, x in row.items() if _is_negative(x) and not (self.rates and y == state)
        ]
        for target in negative:
            if self._is_rounding(row[target], row):
                self.noise = max(self.noise, _size(row[target]))
                continue
            remedy = "Give probabilities from 0 to 1"
            if self.rates:
                remedy = "Only the diagonal of a generator is negative: check the signs"
            elif target == state:
                remedy += ", or for a matrix of rates, use MarkovChain.from_rates or rates=True"
            entry = f"{as_typed(row[target])} in the column {quote(target)}"
            raise self._error(state, f"has the negative entry {entry}. {remedy}.")
        return {y: x for y, x in row.items() if y not in negative} if negative else row

    def _law(self, state: Hashable, row: dict[Hashable, Number]) -> dict[Hashable, Number]:
        if not row:
            remedy = "For a state that stays as it is, put 1 on the diagonal."
            raise self._error(state, f"is all zero. {self._transposition() or remedy}")
        miss = _excess(row.values(), 1)
        if miss is None:
            return row
        if not (self.normalize or self._is_rounding(miss, row)):
            remedy = self._transposition() or (
                "Make it sum to 1, or give normalize=True to rescale every row."
            )
            by = "" if has_symbols(miss) else f", which misses 1 by {Ball(_size(miss), digits=3)}"
            raise self._error(state, f"sums to {_shown(miss + 1)}{by}. {remedy}")
        return {target: x / (miss + 1) for target, x in row.items()}

    def _rates(self, state: Hashable, row: dict[Hashable, Number]) -> dict[Hashable, Number]:
        """The diagonal is redundant, so it may be zero throughout. Otherwise it must be right."""
        if self.has_diagonal and not self.normalize:
            miss = _excess(row.values(), 0)
            if miss is not None and not self._is_rounding(miss, row):
                remedy = self._transposition() or (
                    "Put minus the sum of the other rates on the diagonal, or give normalize=True "
                    "to ignore the diagonal."
                )
                raise self._error(state, f"of a generator sums to {_shown(miss)}, not 0. {remedy}")
        return {target: x for target, x in row.items() if target != state}

    def _ends_in_totals(self) -> bool:
        """A table of counts may have margins, and rescaling its rows would hide that."""
        rows, last = self.given.values(), [*self.given][-1]
        if (
            len(rows) < 3
            or last not in self.given[last]
            or any(type(x) is not mpq for r in rows for x in r.values())
        ):
            return False
        return all(sum(row.values()) == 2 * row.get(last, 0) for row in rows) and all(
            sum(row.get(y, 0) for row in rows) == 2 * total for y, total in self.given[last].items()
        )

    def _transposition(self) -> str:
        if not self._is_transposed():
            return ""
        return (
            f"The columns sum to {int(not self.rates)}, so the matrix seems transposed. A row is "
            "the state that is left, and a column the state that is entered: give the transpose."
        )

    def _is_transposed(self) -> bool:
        """Whether the columns come clearly nearer to their sum than the rows do."""
        columns: dict[Hashable, list[Number]] = {state: [] for state in self.given}
        for row in self.given.values():
            for target, x in row.items():
                columns[target].append(x)
        by_columns = self._worst_miss(columns.values())
        by_rows = (list(row.values()) for row in self.given.values())
        return bool(
            by_columns < _ROUGHLY and self._worst_miss(by_rows) > 10 * by_columns + self.allowance
        )

    def _worst_miss(self, lines: Iterable[list[Number]]) -> mpq:
        worst = mpq(0)
        for line in lines:
            if (miss := _excess(line, int(not self.rates))) is not None:
                if any(map(has_symbols, line)):
                    return mpq(1)
                worst = max(worst, _size(miss) / (max(map(_size, line)) if self.rates else 1))
        return worst


def _in_own_arithmetic(
    numbers: Iterable[Number], ask: Callable[[Arithmetic[Any]], bool], otherwise: bool
) -> bool:
    inputs = [Factor("An entry", x, is_log=False) for x in numbers]
    try:
        return NumberSystem.choose(None, 50, 1, inputs).run(ask)
    except UndecidedError:
        return otherwise


def _is_zero(x: Number) -> bool:
    return x._ball.is_zero() if isinstance(x, Ball) else bool(x == 0)


def _is_negative(x: Number) -> bool:
    if type(x) is mpq:
        return bool(x < 0)
    return _in_own_arithmetic([x], lambda a: a.is_negative(a.convert(x)), False)


def _excess(numbers: Iterable[Number], mark: int) -> Number | None:
    """The sum less `mark`, or None if that is zero, or is a ball that may be."""
    terms = list(numbers)
    if all(type(x) is mpq for x in terms):
        return sum(terms, mpq(-mark)) or None

    def differs(arithmetic: Arithmetic[Raw]) -> bool:
        return arithmetic.differs_from_zero(
            sum(map(arithmetic.convert, terms), arithmetic.zero) - mark
        )

    return sum(terms) - mark if _in_own_arithmetic(terms, differs, True) else None


def _size(x: Number) -> mpq:
    """About |x|, for a number with no symbols."""
    return abs(x if type(x) is mpq else read_number(Ball(x).mid, "x"))


def _shown(total: Number) -> str:
    is_long = getattr(total, "denominator", 1) > 10**20
    return brief(Ball(total), 12) if is_long else as_typed(total)


def _warn_of_noise(rows: Rows, negative: mpq, allowance: mpq) -> None:
    """A tiny entry is suspect if it has few bits, or is at most a few times a `negative` one."""
    suspects = {
        (x, y): float(p)
        for x, row in rows.items()
        for y, p in row.items()
        if type(p) is mpq and p <= allowance and float(p) and x != y
        if p <= 16 * negative or has_few_bits(float(p))
    }
    if suspects:
        warn_of_noise(((x, y) for x, row in rows.items() for y in row), suspects)
