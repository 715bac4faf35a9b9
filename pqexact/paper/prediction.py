"""The paper's "geometrical optics": each site at T0 sends its mass along a ray to N0."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.checks.martingale import read_process
from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.laws.arrays import as_float
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.modes import find_modes
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.parameters import read_number
from pqexact.process import lattice
from pqexact.process.process import Process


class Prediction:
    """The piecewise-linear density through (positions[i], densities[i]). Call it at any x.

    >>> import pqexact as pq
    >>> prediction = pq.predict_final(pq.CurieWeiss(4, q=1).quench(), 2)
    >>> prediction(0), prediction(1)
    (mpq(1,4), mpq(1,4))
    """

    def __init__(self, process: Process, T0: int) -> None:
        self._process, self._T0, self._system = process, T0, process._system
        self._early = process.law(T0)._entries
        self._traced = lru_cache(maxsize=2)(self._trace)
        values = self._system.values(lambda a: [x for row in self._rays(a) for x in row])
        self.positions: tuple[Number, ...] = tuple(values[: T0 + 1])
        self.densities: tuple[Number, ...] = tuple(values[T0 + 1 :])

    def __reduce__(self) -> tuple[Any, ...]:
        return Prediction, (self._process, self._T0)

    def __repr__(self) -> str:
        return f"<Prediction from {self._T0 + 1} rays at T0={self._T0}: {self._system}>"

    def _rays(self, arithmetic: Arithmetic[Raw]) -> tuple[Row[Raw], Row[Raw]]:
        return self._traced(arithmetic)

    def _trace(self, arithmetic: Arithmetic[Raw]) -> tuple[Row[Raw], Row[Raw]]:
        T0, early = self._T0, self._early
        forecast = self._process._dynamics.forecast
        positions = [forecast(arithmetic, T0, M) for M in watched(early, "Every ray")]
        for M, (a, b) in zip(early, pairwise(positions), strict=False):
            if arithmetic.is_zero(b - a) or arithmetic.is_negative(b - a):
                raise InputError(
                    f"The rays from ({T0}, {M}) and ({T0}, {M + 2}) meet or cross, so they make no "
                    "density. Choose another T0, or a process whose forecast rises with M."
                )
        fences = [positions[0], *positions, positions[-1]]
        cells = [(right - left) / 2 for left, right in zip(fences, fences[2:], strict=False)]
        return positions, arithmetic.divide(early.row(arithmetic), cells)

    @overload
    def __call__(self, x: Given) -> Number: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, x: Iterable[Given]) -> list[Number]: ...
    def __call__(self, x: Given | Iterable[Given]) -> Number | list[Number]:
        """The density at x, which is zero outside the rays; or a list, for many x."""
        if isinstance(x, Iterable) and not isinstance(x, str):
            return [self(each) for each in watched(x, "The density at every x", "Give fewer")]
        for position, density in zip(self.positions, self.densities, strict=True):
            if x is position:  # a ball cannot be shown to equal itself
                return density
        place = read_number(x, "x")

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            (positions, densities), at = self._rays(arithmetic), arithmetic.convert(place)
            if arithmetic.sign(at - positions[0]) < 0 or arithmetic.sign(positions[-1] - at) < 0:
                return arithmetic.zero
            i = _first_segment(arithmetic, positions, at)
            value = densities[i]
            for j, fraction in _fractions(arithmetic, positions, i, at):
                value = value + fraction * (densities[j + 1] - densities[j])
            return value

        return self._system.value(compute)

    def peaks(self) -> list[Number]:
        """The positions at which the density has a local maximum."""
        early = self._early
        densities = LazyMasses(early.listed, lambda a: self._rays(a)[1], self._system, early.parity)
        return [self.positions[early.index(M)] for M in find_modes(densities)]

    def plot(self, ax: Any = None, *, law: bool = False, **style: object) -> Any:
        """Draw the density on a matplotlib Axes, a new one by default, and return that.

        `law=True` adds the true final law as a density, which is half its probabilities because
        the values of M are 2 apart.

        >>> import pqexact as pq
        >>> ax = pq.predict_final(pq.CurieWeiss(32, j0=1).quench(), 4).plot(law=True)
        >>> [line.get_label() for line in ax.lines]
        ['rays from T0 = 4', 'full law']
        """
        x, y = ([as_float(value) for value in row] for row in (self.positions, self.densities))
        if ax is None:
            ax = optional("matplotlib.pyplot", "plot").subplots()[1]
        ax.plot(x, y, **{"marker": "o", "label": f"rays from T0 = {self._T0}"} | style)
        if law:
            (self._process.law() / 2).plot(ax, marker=".", linestyle="", label="full law")
            ax.legend()
        ax.set(xlabel="final magnetization $M$", ylabel="probability density")
        return ax

    def distance(self) -> Number:
        """The total variation from the true final law, giving each M the interval M - 1..M + 1."""
        law, N0 = self._process.law()._entries, self._process.N0

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            positions, densities = self._rays(arithmetic)
            widths = [b - a for a, b in pairwise(positions)]
            areas = (w * (p + q) / 2 for w, (p, q) in zip(widths, pairwise(densities), strict=True))
            before = list(accumulate(areas, initial=arithmetic.zero))
            cumulative, i = [], 0
            for edge in watched(range(-N0 - 1, N0 + 2, 2), "This distance"):
                i = _first_segment(arithmetic, positions, arithmetic.convert(edge), i)
                mass = before[i]
                for j, u in _fractions(arithmetic, positions, i, arithmetic.convert(edge)):
                    mass += (
                        widths[j] * u * (densities[j] + u * (densities[j + 1] - densities[j]) / 2)
                    )
                cumulative.append(mass)
            cells = zip(pairwise(cumulative), law.row(arithmetic), strict=True)
            return (
                sum((arithmetic.absolute(b - a - true) for (a, b), true in cells), arithmetic.zero)
                / 2
            )

        return self._system.value(compute)


def _first_segment(arithmetic: Arithmetic[Raw], positions: Row[Raw], x: Raw, start: int = 0) -> int:
    """The first segment that is not certainly all to the left of x."""
    while start < len(positions) - 2 and arithmetic.is_negative(positions[start + 1] - x):
        start += 1
    return start


def _fractions(
    arithmetic: Arithmetic[Raw], positions: Row[Raw], start: int, x: Raw
) -> Iterator[tuple[int, Raw]]:
    """For each segment that x may have entered, how far along it x is, from 0 to 1."""
    for j in range(start, len(positions) - 1):
        if arithmetic.is_negative(x - positions[j]):
            return
        u = (x - positions[j]) / (positions[j + 1] - positions[j])
        # Clamped without a comparison, which a ball at the joint could not decide.
        yield j, (arithmetic.absolute(u) - arithmetic.absolute(u - 1) + 1) / 2


def predict_final(process: Process, T0: int) -> Prediction:
    """The final density as predicted from stage T0, by the paper's last appendix.

    The ray from M ends at x = forecast(T0, M), and carries P(T0, M). The density there is that mass
    over half the distance between the neighbouring rays.

    >>> import pqexact as pq
    >>> prediction = pq.predict_final(pq.CurieWeiss(256, j0="critical", digits=4).quench(), 16)
    >>> prediction.peaks()
    [-70.08, 70.08]
    """
    return Prediction(read_process(process), lattice.read_stage(T0, process.N0, "T0", least=1))
