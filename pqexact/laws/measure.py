"""`Measure`: an immutable mapping from M, from (T, M) or from states, to mass."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, TypeVar

from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.formats import storage
from pqexact.laws import algebra, files, functions
from pqexact.laws.closeness import are_close
from pqexact.laws.given_masses import read_masses
from pqexact.laws.keys import Names, read_key
from pqexact.laws.lazy_mapping import LazyMapping
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.modes import find_modes
from pqexact.laws.observables import name_of
from pqexact.laws.substitution import Substitution
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.numbers.parameters import known_sign, read_number
from pqexact.numbers.reading import read_integer

Self = TypeVar("Self", bound="Measure")
Transform = Callable[[LazyMasses[Any]], LazyMasses[Any]]  # linear in the masses


class Measure(LazyMapping[Value]):
    """Masses of either sign, such as a response or a difference of laws.

    Measures add, subtract and scale. The precision rises to meet whatever cancels. Integer keys
    are taken for M, pairs of integers for (T, M) and others for states, unless `names` says.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(2, q=2)
    >>> model.quench(pq.Kick(1)).law() - model.quench().law()
    Measure (exact rationals)
     M  mass
    -2  -2/5
     0  0
     2  2/5
    """

    _kind: ClassVar[str] = "measure"

    def __init__(
        self,
        masses: Mapping[Any, Given],
        *,
        names: str | Names | None = None,
        arithmetic: ArithmeticName | None = None,
        digits: int | None = None,
    ) -> None:
        self._parameters = {}
        if names is None and isinstance(masses, Measure):
            if arithmetic is None and digits is None:  # so that the precision can still rise
                self._entries = masses._entries
                return
            names = masses.names
        self._entries = read_masses(masses, names, arithmetic, 50 if digits is None else digits)
        if isinstance(masses, Measure):
            self._entries = self._entries.presuming(masses._entries.provisos)

    # Sums

    def total(self) -> Value:
        """The sum of the masses."""
        return self.moment(0)

    def mean(self) -> Value:
        """The sum of M * mass."""
        return self.moment(1)

    def moment(self, n: int) -> Value:
        """The sum of M**n * mass.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(4, q=1).quench().law().moment(4)
        mpq(40,1)
        """
        power = read_integer(n, "n", least=0)
        return self._entries.system.value(
            lambda arithmetic: algebra.moment(arithmetic, self._entries, power)
        )

    def variance(self) -> Value:
        """moment(2) - mean()**2."""

        return self._entries.system.value(
            lambda arithmetic: algebra.variance(arithmetic, self._entries, self._kind == "law")
        )

    def expect(self, f: Callable[..., Given]) -> Value:
        """The sum of f(key) * mass, or of f(T, M) * mass. Where the mass is zero, f is not called.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().law().expect(abs)
        mpq(8,5)
        """
        entries, weight = self._entries, functions.as_weight(self._entries, f, "f")
        return entries.system.value(lambda a: algebra.weighted_sum(a, entries, partial(weight, a)))

    def isclose(
        self, other: Mapping[Any, Given], *, rel_tol: Given = 1e-9, abs_tol: Given = 0
    ) -> bool:
        """Whether |a - b| <= max(rel_tol * max(|a|, |b|), abs_tol) for the masses at every key.

        A key that one side lacks has mass 0 there. `other` may be a dict or a pandas Series.
        As with `math.isclose`, only `abs_tol` can bring a mass close to 0.

        >>> import pqexact as pq
        >>> law = pq.CurieWeiss(2, j0=1).quench().law()
        >>> rounded = {-2: 0.3655, 0: 0.2689, 2: 0.3655}
        >>> law.isclose(rounded), law.isclose(rounded, abs_tol=1e-4)
        (False, True)
        """
        if not isinstance(other, Measure):
            other = Measure(other, names=self.names)
        return are_close(self._entries, other._entries, rel_tol, abs_tol)

    # New measures from old

    def map(self: Self, f: Callable[..., Hashable]) -> Self:
        """The measure of the value of f, which takes what `expect`'s f takes.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().law().map(abs))
        {0: mpq(1,5), 2: mpq(4,5)}
        """
        found = functions.results(self._entries, f, "f")
        if not found:
            raise InputError("Every mass is zero, so f has no values. Map before subtracting.")
        places = {key: read_key(value, "f returned") for key, value in found.items()}
        return self._transformed(
            lambda entries: algebra.image(entries, places, ("value",)),
            self._recording("map", name_of(f)),
        )

    def subs(
        self: Self,
        values: Mapping[Any, Given],
        *,
        arithmetic: ArithmeticName | None = None,
        digits: int | None = None,
    ) -> Self:
        """The same with values for symbols: in rationals, balls or symbols, as its masses need.

        Values that the model or the chain would have refused, such as q = -1, are refused here.

        >>> import pqexact as pq, sympy
        >>> q = sympy.Symbol("q")
        >>> dict(pq.CurieWeiss(2, q=q).quench().law().subs({q: 2}))
        {-2: mpq(2,5), 0: mpq(1,5), 2: mpq(2,5)}
        """
        substitution = Substitution(self._entries, values, arithmetic, digits)
        result = self._transformed(substitution, self._recording("subs", substitution.values))
        result._check_signs()
        return result

    def marginal(self: Self, coordinate: str | int) -> Self:
        """The measure of one part of the keys, by its position or its name.

        Keys (T, M) have the parts "T" and "M". States that are named tuples have their fields.

        >>> import pqexact as pq
        >>> stopped = pq.CurieWeiss(3, q=1).quench().stop(lambda T, M: M == 1)
        >>> dict(stopped.marginal("T"))
        {1: mpq(1,2), 3: mpq(1,2)}
        >>> dict(pq.Law({("a", 1, 0): "1/4", ("b", 1, 5): "3/4"}).marginal(-1))
        {0: mpq(1,4), 5: mpq(3,4)}
        """
        name, places = self._entries.coordinate(coordinate)
        return self._transformed(
            lambda entries: algebra.image(entries, places, (name,)),
            self._parameters | {"marginal": name},
        )

    def _transformed(self: Self, transform: Transform, parameters: dict[str, Any]) -> Self:
        return self._of(transform(self._entries), parameters)

    def _recording(self, operation: str, argument: object) -> dict[str, Any]:
        """The parameters, with one more operation on the list of those that followed."""
        return self._parameters | {
            "then": [*self._parameters.get("then", []), (operation, argument)]
        }

    def _check_signs(self) -> None:
        """A measure's masses may have any."""

    def modes(self) -> list[int]:
        """The local maxima in order, with every point of a tie.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(256, j0="critical").quench().law().modes()
        [-80, 80]
        """
        if self._entries.over_sites:
            first, second = self._entries.names
            raise InputError(
                f"This law is over ({first}, {second}), which has no order. Use "
                f".marginal('{second}')."
            )
        algebra.require_numbers(self._entries, "a local maximum")
        return find_modes(self._entries)

    # Linear combinations

    def __add__(self, other: Measure) -> Measure[Value]:
        if not isinstance(other, Measure):
            return NotImplemented
        return _combination([(_ONE, self), (_ONE, other)])

    def __radd__(self, other: int) -> Measure[Value]:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __sub__(self, other: Measure) -> Measure[Value]:
        if not isinstance(other, Measure):
            return NotImplemented
        return 0 * self if other is self else _combination([(_ONE, self), (-_ONE, other)])

    def __mul__(self, factor: Given) -> Measure[Value]:
        return _combination([(read_number(factor, "the factor"), self)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: Given) -> Measure[Value]:
        number = read_number(divisor, "the divisor")
        if known_sign(number) == 0:
            raise InputError("The divisor is zero. Divide by another number.")
        return _combination([(1 / number, self)])

    def __neg__(self) -> Measure[Value]:
        return self * -1

    # Showing and saving

    @property
    def _heading(self) -> str:
        return "probability" if self._kind == "law" else "mass"

    def _title(self) -> str:
        stage = f" at stage T={self._parameters['T']}" if "T" in self._parameters else ""
        return f"{self._kind.capitalize()}{stage} ({self._entries.system})"

    def to_json(self, path: storage.FilePath) -> None:
        """Save every value exactly, with the parameters. `load` reads it back."""
        storage.write_atomically(path, files.to_text(self._stored()))

    def _stored(self) -> files.Contents:
        files.afford_text(self._entries, "This file")
        return self._contents()

    def _contents(self) -> files.Contents:
        about = self._kind, self.arithmetic, self.digits, self._parameters
        entries = dict(zip(self, self.values(), strict=True))
        provisos = self._entries.provisos()
        contents = files.Contents(*about, self._entries.parity, entries, self.names, provisos)
        return contents._replace(marks=self._entries.system.marks)

    @classmethod
    def _restored(cls: type[Self], contents: files.Contents) -> Self:
        system: NumberSystem[Any] = NumberSystem(
            contents.arithmetic, contents.digits, marks=contents.marks
        )
        entries = LazyMasses.given(contents.entries, system, contents.parity, contents.names)
        return cls._of(entries.presuming(lambda: contents.provisos), contents.parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (self._contents(),)


_ONE = read_number(1, "one")


def _combination(terms: Sequence[tuple[Number, Measure]]) -> Measure[Any]:
    origins = []
    for factor, measure in terms:
        inner = measure._parameters.get("terms", [{"factor": _ONE, **measure._parameters}])
        origins += [term | {"factor": factor * term["factor"]} for term in inner]
    entries = algebra.combination([factor for factor, _ in terms], [m._entries for _, m in terms])
    return Measure._of(entries, {"quantity": "sum", "terms": origins})
