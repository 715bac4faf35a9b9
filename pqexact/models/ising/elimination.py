"""Variable elimination: a sum over all configurations of a product of small tables.

Take the first spin, multiply the tables that hold it, and add the two halves of that product. What
is left is a table over later spins, which joins the rest. The entries need only `+` and `*`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, islice
from typing import Generic, TypeVar

from pqexact.arithmetic.rows.numerators import Term
from pqexact.limits.budget import require, saturated
from pqexact.limits.watch import Watch
from pqexact.models.ising.orders import WIDEST, Plan

Entry = TypeVar("Entry", bound=Term)

_TABLES_HELD = 6  # of the widest sum: a product is two, and so is each of its factors
_RENEWAL = 1.2  # growth of the entries, at which the memory is estimated again
_BATCH = 1e6  # bytes of entries, between two calls of the watch
_OPERATIONS = 3  # to an entry of a sum
_STEP_OPERATIONS = 100  # that a step is worth, however small its tables


@dataclass(slots=True)
class SpinTable(Generic[Entry]):
    """A function of the spins in `scope`, which are named by their steps in the order.

    They ascend, and are the bits of an entry's index from the highest, with 1 for up.
    """

    scope: tuple[int, ...]
    entries: list[Entry]

    def index(self, order: Sequence[int], spins: Mapping[int, int]) -> int:
        index = 0
        for step in self.scope:
            index = 2 * index + (spins[order[step]] > 0)
        return index

    def halves(self, index: int) -> tuple[Entry, Entry]:
        """The entries with its first spin down and up, where the others have this index."""
        return self.entries[index], self.entries[index + len(self.entries) // 2]


class Elimination(Generic[Entry]):
    """One sum. Every spin weighs `each_spin`, (down, up), and an entry takes `size` bytes."""

    def __init__(
        self, plan: Plan, each_spin: Sequence[Entry], size: Callable[[Entry], float], remedy: str
    ) -> None:
        width = plan.width if plan.width <= WIDEST else f"over {WIDEST}"
        self._work, self._remedy = f"A sum over a graph of width {width}", remedy
        self._plan, self._size, self._one = plan, size, each_spin[0]
        self._steps = {spin: step for step, spin in enumerate(plan.order)}
        self._buckets = {k: [SpinTable((k,), list(each_spin))] for k in range(len(plan.order))}
        self._is_even = each_spin[0] is each_spin[1]  # flipping all spins changes no table
        self._watch = Watch(self._work, remedy)
        self._held, self._left, self._afforded = 0, _OPERATIONS * plan.cost, 0.0

    def add(self, spins: Sequence[int], weights: Sequence[Entry]) -> None:
        """Weigh one or two spins, by (where their product is -1, where it is 1)."""
        scope = tuple(sorted(self._steps[spin] for spin in spins))
        entries = [*weights] if len(spins) == 1 else [*weights[::-1], *weights]
        self._buckets[scope[0]].append(SpinTable(scope, entries))
        self._is_even &= len(spins) == 2

    def steps(self, *, kept: bool = False) -> Iterator[tuple[SpinTable[Entry], SpinTable[Entry]]]:
        """For each spin, the product of the tables that hold it, and its sum over that spin."""
        plan, buckets = self._plan, self._buckets
        self._held = 3 * plan.cost if kept else _TABLES_HELD << plan.width
        self._afford(self._size(self._one))
        widest_ahead = list(accumulate(reversed(plan.widths), max))[::-1]
        for step in range(len(plan.order)):
            self._held = self._held if kept else _TABLES_HELD << widest_ahead[step]
            product = reduce(self._product, sorted(buckets.pop(step), key=lambda t: len(t.scope)))
            half = len(product.entries) // 2
            halves = product.entries[:half], product.entries[half:]
            summed = SpinTable(product.scope[1:], self._combined(operator.add, *halves))
            if summed.scope:
                buckets[summed.scope[0]].append(summed)
            self._left -= _OPERATIONS * half
            self._watch.advance(_STEP_OPERATIONS, self._left)
            yield product, summed
            del product, halves  # twice the size of the sum, and not needed again

    def total(self) -> Entry:
        """The whole sum: the product of the sums of the graph's components."""
        sums = (x.entries for x in map(operator.itemgetter(1), self.steps()) if not x.scope)
        return reduce(partial(self._combined, operator.mul), sums, next(sums, [self._one]))[0]

    def _product(self, a: SpinTable[Entry], b: SpinTable[Entry]) -> SpinTable[Entry]:
        scope = tuple(sorted({*a.scope, *b.scope}))
        entries = self._combined(operator.mul, _widened(a, scope), _widened(b, scope))
        return SpinTable(scope, entries)

    def _combined(
        self, operation: Callable[[Entry, Entry], Entry], a: list[Entry], b: list[Entry]
    ) -> list[Entry]:
        share = 2 if self._is_even and len(a) > 1 else 1
        results = map(operation, islice(a, len(a) // share), b)
        entries = [next(results)]
        if (size := self._size(entries[0])) > _RENEWAL * self._afforded:  # exact entries grow
            self._afford(size)
        while batch := list(islice(results, 1 + int(_BATCH / size))):
            entries += batch
            self._watch.advance(share * len(batch), self._left)
        return entries if share == 1 else entries + entries[::-1]  # a flip reverses the list

    def _afford(self, size: float) -> None:
        each = 16 + (size / 2 if self._is_even else size)
        require(self._work, self._remedy, memory=saturated(self._held) * each)
        self._afforded = size


def _widened(table: SpinTable[Entry], scope: tuple[int, ...]) -> list[Entry]:
    """The entries over a larger scope, on whose new spins they do not depend."""
    entries = table.entries
    for bit, step in enumerate(reversed(scope)):
        if step not in table.scope:
            entries = _repeated(entries, 1 << bit)
    return entries


def _repeated(entries: list[Entry], block: int) -> list[Entry]:
    """Each block of entries twice over, in as few slices as that takes."""
    if block * block >= len(entries):
        repeated = []
        for start in range(0, len(entries), block):
            repeated += entries[start : start + block] * 2
        return repeated
    repeated = entries * 2
    for i in range(block):
        repeated[i :: 2 * block] = repeated[i + block :: 2 * block] = entries[i::block]
    return repeated
