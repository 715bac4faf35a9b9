"""`Law`: a measure of total mass 1, with its statistics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.laws import algebra, arrays, functions, statistics
from pqexact.laws.given_masses import rounding_allowance
from pqexact.laws.keys import Names, as_label
from pqexact.laws.measure import Measure
from pqexact.laws.observables import name_of
from pqexact.numbers import text
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.numbers.parameters import has_symbols, known_sign, read_number

Self = TypeVar("Self", bound="Law")


class Law(Measure[Value]):
    """A `Measure` whose masses are probabilities, and sum to 1.

    Floats need to sum to 1 only within their rounding, and are then divided by their sum. A mixture
    of laws is a `Measure`, and `Law((a + b) / 2)` makes it a law again.

    >>> import pqexact as pq
    >>> law = pq.Law({-1: "1/4", 1: "3/4"})
    >>> law.mean(), law.variance()
    (mpq(1,2), mpq(3,4))
    >>> pq.Law({"rock": 1 / 3, "paper": 1 / 3, "scissors": 1 / 3})["rock"]
    mpq(1,3)
    """

    _kind = "law"

    def __init__(
        self,
        masses: Mapping[Any, Given],
        *,
        names: str | Names | None = None,
        arithmetic: ArithmeticName | None = None,
        digits: int | None = None,
    ) -> None:
        super().__init__(masses, names=names, arithmetic=arithmetic, digits=digits)
        self._check_signs()
        entries = self._entries
        if open_signs := [("mass", mass) for mass in self.values() if has_symbols(mass)]:
            entries = self._entries = entries.presuming(lambda: open_signs)

        def excess_in(arithmetic: Arithmetic[Raw]) -> Raw:
            return algebra.total(arithmetic, entries) - 1

        if not entries.system.run(lambda a: a.differs_from_zero(excess_in(a)), judging=True):
            return
        (excess,) = entries.system.values(lambda a: [excess_in(a)], judging=True)
        # A Series hands out Python's floats, and only its array tells how precise they were.
        allowance = rounding_allowance(
            masses.array if hasattr(masses, "array") else masses.values()
        )
        if has_symbols(excess) or abs(read_number(excess, "sum")) > allowance:
            raise InputError(
                f"masses must sum to 1, and their sum less 1 is {text.brief(excess, 6)}. "
                "Normalize them, or make a Measure."
            )
        self._entries = algebra.divided(entries, entries, "The whole")

    def _check_signs(self) -> None:
        for key, mass in zip(self, self.values(), strict=True):
            if known_sign(mass) == -1:
                raise InputError(
                    f"The mass at {as_label(key)} is {text.brief(mass, 6)}, and a probability "
                    "cannot be negative. Give other values, or make a Measure."
                )

    def std(self) -> Number:
        """The square root of the variance. For a rational law it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=1, digits=20).quench().law().std()
        1.4142135623730950488
        """
        return statistics.standard_deviation(self._entries)

    def probability(self, event: Callable[..., object]) -> Value:
        """The mass of the keys at which `event` is true. It takes what `expect`'s f takes.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().law().probability(lambda M: M != 0)
        mpq(4,5)
        """
        entries, keys = self._entries, set(functions.selected(self._entries, event))
        return entries.system.value(lambda a: statistics.mass_of(a, entries, keys))

    def conditioned(self: Self, event: Callable[..., object]) -> Self:
        """The law given `event`, over the keys at which it is true.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().law().conditioned(lambda M: M >= 0))
        {0: mpq(1,3), 2: mpq(2,3)}
        """
        places = {key: key for key in functions.selected(self._entries, event)}
        whole = algebra.image(self._entries, places, self.names)
        return self._transformed(
            lambda part: algebra.divided(algebra.image(part, places, self.names), whole, "event"),
            self._recording("conditioned", name_of(event)),
        )

    def cdf(self, x: Given) -> Value:
        """The probability that the key is at most x.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().law().cdf(0.5)
        mpq(3,5)
        """
        entries, bound = self._entries, read_number(x, "x", infinite=True)
        if has_symbols(bound):
            raise InputError(
                f"x={quote(x)} holds a symbol, so it has no place among the keys. Give a number."
            )
        numbers = statistics.positions(entries, "a cdf")
        keys = {key for key, number in numbers.items() if number <= bound}
        return entries.system.value(lambda a: statistics.mass_of(a, entries, keys))

    def quantile(self, p: Given) -> Any:
        """The least key whose `cdf` reaches p. A tie that cannot be decided is `UndecidedError`.

        >>> import pqexact as pq
        >>> law = pq.CurieWeiss(2, q=2).quench().law()
        >>> law.quantile(0.4), law.quantile(0.41), law.quantile(1)
        (-2, 0, 2)
        """
        level = read_number(p, "p")
        if has_symbols(level) or -1 in (known_sign(level), known_sign(1 - level)):
            raise InputError(f"p={quote(p)} is not a probability. Give a number from 0 to 1.")
        return statistics.quantile(self._entries, level)

    def to_scipy(self) -> Any:
        """A SciPy `rv_discrete` with these keys and masses as floats. The keys must be numbers.

        >>> import pqexact as pq
        >>> float(pq.CurieWeiss(2, q=2).quench().law().to_scipy().pmf(2))
        0.4
        """
        positions = list(statistics.positions(self._entries, "a SciPy distribution").values())
        return arrays.scipy_law(positions, arrays.value_array(self.values(), float))

    def entropy(self) -> Number:
        """The sum of -p log p, with the natural logarithm. For a rational law it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.Law({"heads": "1/2", "tails": "1/2"}, digits=20).entropy()
        0.69314718055994530942
        """
        return statistics.entropy(self._entries)

    def relative_entropy(self, other: Law) -> Number | float:
        """The sum of p log(p / q), where q is the mass of `other`: the Kullback-Leibler divergence.

        It is `math.inf` if this law has mass where the other has none.

        >>> import pqexact as pq
        >>> sure, fair = pq.Law({1: 1}, digits=20), pq.Law({-1: "1/2", 1: "1/2"})
        >>> sure.relative_entropy(fair), fair.relative_entropy(sure)
        (0.69314718055994530942, inf)
        """
        if not isinstance(other, Law):
            raise InputError(f"other={quote(other)} is not a law. Make it one with pq.Law(...).")
        return statistics.relative_entropy(self._entries, other._entries)
