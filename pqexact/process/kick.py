"""`Kick`: a field that is on for one step."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pqexact.arithmetic.factor import Factor
from pqexact.errors import InputError, quote
from pqexact.formats import codec
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import read_integer
from pqexact.numbers.text import as_typed
from pqexact.process.lattice import read_stage


class Kick:
    """The field h, or r = exp(h), that is on while spin T0 is fixed. It adds to a standing field.

    An infinite kick, the default, fixes that spin up for certain; "-inf" fixes it down.

    >>> import pqexact as pq
    >>> pq.Kick(16), pq.Kick(3, h="0.5"), pq.Kick(3, r=2)
    (Kick(16, h='inf'), Kick(3, h='1/2'), Kick(3, r=2))
    """

    __slots__ = ("_T0", "_factor", "_forced_spin")

    def __init__(self, T0: int, h: Given | None = None, *, r: Given | None = None) -> None:
        self._T0 = read_integer(T0, "T0", least=1)
        self._factor: Factor | None = None
        self._forced_spin = 0
        field = read_number("inf" if h is None else h, "h", infinite=True)
        if r is None and isinstance(field, float):
            self._forced_spin = 1 if field > 0 else -1
        else:
            self._factor = Factor.either(("h", h), ("r", r))

    @property
    def T0(self) -> int:
        """The number of the spin that feels the field, from 1."""
        return self._T0

    def _parameters(self) -> dict[str, Any]:
        if self._factor is None:
            return {"T0": self.T0, "h": "inf" if self._forced_spin > 0 else "-inf"}
        return {"T0": self.T0, self._factor.name: self._factor.given}

    def __repr__(self) -> str:
        _, (name, value) = self._parameters().items()
        return f"Kick({self.T0}, {argument(name, value)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kick) and self._parameters() == other._parameters()

    def __hash__(self) -> int:
        return hash((self.T0, self._forced_spin))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_parameters, (self._parameters(),)


def read_kicks(kicks: Iterable[object], N0: int) -> dict[int, Kick]:
    """The kicks in order, by the stage that the kicked step leaves."""
    by_stage: dict[int, Kick] = {}
    for kick in kicks:
        if not isinstance(kick, Kick):
            raise InputError(f"{quote(kick)} is not a kick. Write quench(pq.Kick(T0), ...).")
        if read_stage(kick.T0, N0, "The kick's T0", least=1) - 1 in by_stage:
            raise InputError(
                f"Two kicks have T0={kick.T0}. Give one kick there, with the sum of the fields."
            )
        by_stage[kick.T0 - 1] = kick
    return dict(sorted(by_stage.items()))


def field_of(kick: Kick) -> Factor | None:
    """The field of a finite kick."""
    return kick._factor


def forced_spin(kick: Kick) -> int:
    """The spin that an infinite kick fixes, or 0 for a finite kick."""
    return kick._forced_spin


def _from_parameters(parameters: dict[str, Any]) -> Kick:
    return Kick(**parameters)


def argument(name: str, value: Number) -> str:
    """name=value, as a user would type it."""
    return f"{name}={literal(value)}"


def literal(value: Number) -> str:
    text = value if isinstance(value, str) else as_typed(value)
    return text if text.lstrip("-").isdigit() or hasattr(value, "free_symbols") else repr(text)


codec.register(
    "kick",
    Kick,
    lambda kick: codec.encode(kick._parameters()),
    lambda data: _from_parameters(codec.decode(data)),
)
