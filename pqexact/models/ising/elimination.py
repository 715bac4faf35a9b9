"""Variable elimination: a sum over all configurations of a product of small tables.

Take the first spin, multiply the tables that hold it, and add the two halves of that product. What
is left is a table over later spins, which joins the rest. The entries need only `+` and `*`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, islice
from typing import Generic, Protocol, TypeVar

from pqexact.arithmetic.rows.numerators import Term
from pqexact.limits.budget import require, saturated
from pqexact.limits.progress import track
from pqexact.models.ising.orders import WIDEST, Plan

Entry = TypeVar("Entry", bound=Term)

_TABLES_HELD = 6  # of the widest sum: a product is two, and so is each of its factors
_RENEWAL = 1.2  # growth of the entries, at which the cost is estimated again
_STEP_SECONDS = 1e-5  # for each spin, however small its tables
_OPERATIONS = 3  # to an entry of a sum


@dataclass(slots=True)
class Table(Generic[Entry]):
    """A function of the spins in `scope`, which are named by their steps in the order.

    They ascend, and are the bits of an entry's index from the highest, with 1 for up.
    """

    scope: tuple[int, ...]
    entries: list[Entry]

    def index(self, spin_at: Callable[[int], int]) -> int:
        index = 0
        for step in self.scope:
            index = 2 * index + (spin_at(step) > 0)
        return index


class Costs(Protocol):
    def size(self, term: Term, /) -> float: ...
    def seconds(self, size: float, /) -> float: ...


@dataclass(frozen=True)
class Elimination:
    plan: Plan
    costs: Costs
    remedy: str
    even: bool = False  # whether flipping all spins leaves every table as it is
    kept: bool = False  # whether the caller keeps every step's tables
    effort: float = 1  # of an operation, against one on a single number of the same size

    def require(self, size: float, width: int, entries_left: int, entries: int) -> None:
        held = 3 * entries if self.kept else _TABLES_HELD << width
        share = 0.5 if self.even else 1
        widest, operations = self.plan.width, _OPERATIONS * share * saturated(entries_left)
        overhead = _STEP_SECONDS * min(len(self.plan.order), entries_left)
        require(
            f"A sum over a graph of width {widest if widest <= WIDEST else f'over {WIDEST}'}",
            self.remedy,
            memory=saturated(held) * (16 + share * size),
            seconds=operations * self.effort * self.costs.seconds(size) + overhead,
        )

    def steps(self, tables: Iterable[Table[Entry]]) -> Iterator[tuple[Table[Entry], Table[Entry]]]:
        """For each spin, the product of the tables that hold it, and its sum over that spin.

        Every spin needs a table of its own.
        """
        plan = self.plan
        buckets: dict[int, list[Table[Entry]]] = {step: [] for step in range(len(plan.order))}
        for table in tables:
            buckets[table.scope[0]].append(table)
        widest_ahead = list(accumulate(reversed(plan.widths), max))[::-1]
        entries_left, afforded = plan.cost, 0.0
        for step in track(range(len(plan.order)), "spins"):
            # Exact entries grow as they go, so the estimate is renewed when they have.
            size = max(self.costs.size(table.entries[0]) for table in buckets[step])
            if size > _RENEWAL * afforded:
                self.require(size, widest_ahead[step], entries_left, plan.cost)
                afforded = size
            product = reduce(self._product, sorted(buckets.pop(step), key=lambda t: len(t.scope)))
            summed = self._summed(product)
            if summed.scope:
                buckets[summed.scope[0]].append(summed)
            entries_left -= len(summed.entries)
            yield product, summed
            del product  # twice the size of its sum, and not needed again

    def total(self, tables: Iterable[Table[Entry]], one: Entry) -> Entry:
        """The whole sum: the product of the sums of the graph's components."""
        total, afforded = one, 0.0
        for summed in map(operator.itemgetter(1), self.steps(tables)):
            if not summed.scope:
                total = total * summed.entries[0]
                if (size := self.costs.size(total)) > _RENEWAL * afforded:
                    self.require(size, 0, len(self.plan.order), 1)
                    afforded = size
        return total

    def _product(self, a: Table[Entry], b: Table[Entry]) -> Table[Entry]:
        scope = tuple(sorted({*a.scope, *b.scope}))
        return Table(scope, self._combined(operator.mul, _widened(a, scope), _widened(b, scope)))

    def _summed(self, table: Table[Entry]) -> Table[Entry]:
        half = len(table.entries) // 2
        down, up = table.entries[:half], table.entries[half:]
        return Table(table.scope[1:], self._combined(operator.add, down, up))

    def _combined(
        self, operation: Callable[[Entry, Entry], Entry], a: list[Entry], b: list[Entry]
    ) -> list[Entry]:
        if not self.even or len(a) == 1:
            return list(map(operation, a, b))
        half = list(map(operation, islice(a, len(a) // 2), b))
        return half + half[::-1]  # flipping all spins reverses the list


def _widened(table: Table[Entry], scope: tuple[int, ...]) -> list[Entry]:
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
