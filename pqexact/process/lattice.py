"""The lattice of sites (T, M): T spins are fixed, and M is their sum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import InputError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.numbers.reading import read_integer
from pqexact.process.dynamics import Site


class NoFreeSpins(InputError):
    """A quantity of the free spins was asked for at the last stage."""


@dataclass(slots=True)
class Band(Generic[Raw]):
    """Values at neighbouring sites of stage T, from the one with `first` spins up."""

    T: int
    first: int
    values: Row[Raw]

    @classmethod
    def point(cls, arithmetic: Arithmetic[Raw], T: int, M: int) -> Band[Raw]:
        return cls(T, ups(T, M), [arithmetic.one])

    @property
    def magnetizations(self) -> range:
        lowest = 2 * self.first - self.T
        return range(lowest, lowest + 2 * len(self.values), 2)

    def covers(self, first: int, count: int) -> bool:
        return self.first <= first and first + count <= self.first + len(self.values)

    def cut(self, first: int, count: int) -> Row[Raw]:
        return self.values[first - self.first : first - self.first + count]

    def trimmed(self, arithmetic: Arithmetic[Raw]) -> Band[Raw]:
        """Without the zeros at its ends."""
        low, high = 0, len(self.values)
        while high > 1 and arithmetic.is_zero(self.values[high - 1]):
            high -= 1
        while low < high - 1 and arithmetic.is_zero(self.values[low]):
            low += 1
        return Band(self.T, self.first + low, self.values[low:high])

    def padded(self, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        """The whole stage, with zeros outside the band."""
        after = self.T + 1 - self.first - len(self.values)
        return (
            arithmetic.pad(self.values, self.first, after) if self.first or after else self.values
        )


def ups(T: int, M: int) -> int:
    """How many of the T fixed spins are up."""
    return (T + M) // 2


def magnetizations(T: int) -> range:
    return range(-T, T + 1, 2)


def read_size(N0: object) -> int:
    size = read_integer(N0, "N0", least=1)
    if size > 10**18:
        raise InputError(f"N0={quote(N0)} is too large. Give at most 10**18.")
    return size


def read_stage(value: object, N0: int, name: str = "T", least: int = 0) -> int:
    T = read_integer(value, name)
    if not least <= T <= N0:
        raise InputError(
            f"{name}={quote(T)} is outside the stages {least}..{N0}. Give one in that range."
        )
    return T


def read_site(T: object, M: object, N0: int, *, free: bool = False) -> Site:
    """A site of the lattice; with `free`, one at which a spin is still free."""
    if type(T) is int and type(M) is int and abs(M) <= T <= N0 - free and (T + M) % 2 == 0:
        return T, M
    stage, total = read_stage(T, N0), read_integer(M, "M")
    if abs(total) > stage:
        raise InputError(
            f"M={quote(total)} cannot occur at stage T={stage}: {stage} spins sum to at most "
            f"{stage} in size. Give M in {-stage}..{stage}."
        )
    if (stage + total) % 2:
        raise InputError(
            f"M={total} cannot occur at stage T={stage}: M and T have the same parity. "
            f"Try M={total - 1} or M={total + 1}."
        )
    if free:
        require_free_spin(stage, N0)
    return stage, total


def require_free_spin(T: int, N0: int) -> None:
    if T >= N0:
        raise NoFreeSpins(f"T={T} leaves none of the N0={N0} spins free. Give T up to {N0 - 1}.")


def read_spins(spins: Any, N0: int) -> tuple[int, ...]:
    """The first spins of a path."""
    if isinstance(spins, (str, bytes, set, Mapping)) or not isinstance(spins, Iterable):
        raise InputError(f"spins={quote(spins)} is not a path. Give a list like [1, -1, 1].")
    path = []
    for spin in watched(spins, "Reading this path", "Give a shorter one"):
        path.append(read_integer(spin, "a spin"))
        if path[-1] not in (-1, 1):
            raise InputError(f"spins holds {quote(spin)}. Give each spin as 1 or -1.")
        if len(path) > N0:
            raise InputError(f"spins has more than N0={N0} entries. Give a shorter path.")
    return tuple(path)


def sites_along(spins: Iterable[int]) -> list[Site]:
    return list(enumerate(accumulate(spins, initial=0)))


def require_few_paths(count: int, remedy: str) -> None:
    require("Listing every path", remedy, states=count)
