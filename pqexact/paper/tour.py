"""One tour of the lattice, on which every identity that concerns all sites is checked.

Reading a site's transfer weights costs more than the sums made of them, so they are read once,
a stage at a time. The library's general checks do the same for the small magnet, by other means.
"""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.checks.verdict import Verdict, judge
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch
from pqexact.paper.setting import Setting
from pqexact.process.dynamics import Site
from pqexact.process.lattice import Band, magnetizations, ups
from pqexact.process.process import Process

OBSERVABLES = "mean_spin", "forecast"
DRAWDOWN = 3


def level(N0: int) -> int:
    return math.isqrt(N0) + 1


def stopping_start(N0: int) -> Site:
    """Off the centre, where symmetry alone would keep the mean."""
    return (1, 1) if N0 > 1 else (0, 0)


@dataclass(frozen=True)
class _Stage(Generic[Raw]):
    """Rows over the sites of stage T. The last stage has only the forecast."""

    T: int
    down: Row[Raw]
    up: Row[Raw]
    observables: dict[str, Row[Raw]]

    @classmethod
    def of(cls, arithmetic: Arithmetic[Raw], process: Process, T: int) -> _Stage[Raw]:
        sites, free, weights = magnetizations(T), process.N0 - T, process._dynamics.weights
        if not free:
            return cls(T, [], [], {"forecast": [arithmetic.convert(M) for M in sites]})
        down, up = zip(*(weights(arithmetic, T, M) for M in sites), strict=True)
        means = list(map(operator.sub, up, down))
        forecasts = [m * free + M for M, m in zip(sites, means, strict=True)]
        return cls(T, down, up, {"mean_spin": means, "forecast": forecasts})

    def split(self, masses: Band[Raw], zero: Raw) -> tuple[Band[Raw], Band[Raw]]:
        """What arrives at the next stage by a step down, and by a step up."""
        fallen, risen = (
            map(operator.mul, masses.values, row[masses.first :]) for row in (self.down, self.up)
        )
        T, first = self.T + 1, masses.first
        return Band(T, first, [*fallen, zero]), Band(T, first, [zero, *risen])


def _sum(a: Band[Raw], b: Band[Raw]) -> Band[Raw]:
    return Band(a.T, a.first, list(map(operator.add, a.values, b.values)))


class _Tally(Generic[Raw]):
    """Stands for many defects: the first that is not zero, or else the sum of their sizes."""

    def __init__(self, arithmetic: Arithmetic[Raw]) -> None:
        self.arithmetic, self.count = arithmetic, 0
        self.witness: Site | None = None
        self.value = arithmetic.zero

    def add(self, T: int, defects: Row[Raw], first: int = 0) -> None:
        if self.witness:
            return
        nonzero = list(map(self.arithmetic.differs_from_zero, defects))
        if any(nonzero):
            i = nonzero.index(True)
            self.witness, self.value = (T, magnetizations(T)[first + i]), defects[i]
            self.count += i + 1
        else:
            self.value = sum(map(self.arithmetic.absolute, defects), self.value)
            self.count += len(defects)


class _Stopped(ABC, Generic[Raw]):
    """Paths under a stopping rule, and the mean of each observable over those that have stopped."""

    def __init__(self, arithmetic: Arithmetic[Raw], N0: int) -> None:
        self.arithmetic, self.N0 = arithmetic, N0
        self.start = Band.point(arithmetic, *stopping_start(N0))
        self.going = [self.start]
        self.gains = dict.fromkeys(OBSERVABLES, arithmetic.zero)

    @abstractmethod
    def step(self, stage: _Stage[Raw]) -> Band[Raw]:
        """Move `going` on from this stage, and return what stops on arrival."""

    def visit(self, before: _Stage[Raw] | None, stage: _Stage[Raw]) -> None:
        if stage.T < self.start.T:
            return
        stopped = [self.step(before)] if before and stage.T > self.start.T else []
        for name, row in stage.observables.items():
            is_last = self.N0 - (name == "mean_spin") == stage.T
            for band in stopped + self.going * is_last:
                values = row[band.first : band.first + len(band.values)]
                self.gains[name] += self.arithmetic.dot(band.values, values)
            if stage.T == self.start.T:
                self.gains[name] -= row[self.start.first]


class _AtALevel(_Stopped[Raw]):
    def step(self, stage: _Stage[Raw]) -> Band[Raw]:
        moved = _sum(*stage.split(self.going[0], self.arithmetic.zero))
        below = ups(moved.T, level(self.N0) + 1) - moved.first
        self.going = [Band(moved.T, moved.first, moved.values[:below])]
        return Band(moved.T, moved.first + below, moved.values[below:])


class _AtADrawdown(_Stopped[Raw]):
    """going[d] holds the paths that are d below their highest M."""

    def step(self, stage: _Stage[Raw]) -> Band[Raw]:
        zero = self.arithmetic.zero
        fallen, risen = zip(*(stage.split(band, zero) for band in self.going), strict=True)
        going = [risen[0], *fallen]
        for depth, band in enumerate(risen[1:]):
            going[depth] = _sum(going[depth], band)
        stopped = going.pop() if len(going) > DRAWDOWN else Band(stage.T + 1, 0, [])
        if all(self.arithmetic.is_zero(band.values[0]) for band in going):
            going = [Band(band.T, band.first + 1, band.values[1:]) for band in going]
        self.going = going
        return stopped


def _defects(before: _Stage[Raw], stage: _Stage[Raw], name: str) -> Row[Raw]:
    rows = before.down, before.up, pairwise(stage.observables[name]), before.observables[name]
    return [down * low + up * high - f for down, up, (low, high), f in zip(*rows, strict=True)]


def _loops(before: _Stage[Raw], stage: _Stage[Raw]) -> Row[Raw]:
    """The weight of up then down, less that of down then up."""
    rows = before.up, stage.down[1:], before.down, stage.up[:-1]
    return [a * b - c * d for a, b, c, d in zip(*rows, strict=True)]


@lru_cache(maxsize=1)
def _tour(setting: Setting, arithmetic: Arithmetic[Raw]) -> dict[str, _Tally[Raw]]:
    N0, zero = setting.N0, arithmetic.zero
    tallies = {name: _Tally(arithmetic) for name in (*OBSERVABLES, "loops", "product")}
    rules = {"level": _AtALevel(arithmetic, N0), "drawdown": _AtADrawdown(arithmetic, N0)}
    before, kicked = None, Band.point(arithmetic, 0, 0)
    watch = Watch("Visiting every site")
    for T in track(range(N0 + 1), "stages"):
        stage = _Stage.of(arithmetic, setting.process, T)
        for rule in rules.values():
            rule.visit(before, stage)
        if before:
            for name in stage.observables:
                tallies[name].add(T - 1, _defects(before, stage, name))
            if T < N0:
                tallies["loops"].add(T - 1, _loops(before, stage))
            matrix = _Stage.of(arithmetic, setting.kicked, T - 1) if setting.T0 == T else before
            kicked = _sum(*matrix.split(kicked, zero))
        before = stage
        watch.advance(T + 1, (N0 - T) * (N0 + T + 3) // 2)
    in_one_move = setting.kicked.law()._entries.row(arithmetic)
    tallies["product"].add(N0, [a - b for a, b in zip(kicked.values, in_one_move, strict=True)])
    for kind, rule in rules.items():
        for name, gain in rule.gains.items():
            tally = tallies[f"{name} at a {kind}"] = _Tally(arithmetic)
            tally.add(rule.start.T, [gain], rule.start.first)
    return tallies


def toured(setting: Setting, name: str, claim: str) -> Verdict:
    """The verdict on one of the tour's tallies."""
    count = 0

    def defects(arithmetic: Arithmetic[Any]) -> Iterator[tuple[Site | None, Any]]:
        nonlocal count
        tally = _tour(setting, arithmetic)[name]
        count = tally.count
        yield tally.witness, tally.value

    verdict = judge(claim, setting.model._system, defects)
    return replace(verdict, checked=count)
