"""The systems that the findings are computed on, and how a finding is declared."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, PrecisionError
from pqexact.models.curie_weiss.couplings import critical_value, is_critical
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss, coupling_of
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.parameters import has_symbols
from pqexact.paper.finding import Finding, Kind, Status
from pqexact.process.kick import Kick
from pqexact.process.lattice import read_stage


class Setting:
    """A magnet with no standing field, and the spin T0 that is kicked."""

    def __init__(
        self, N0: int, j0: Given | None, T0: int | None, q: Given | None, digits: int
    ) -> None:
        j0 = "critical" if j0 is None and q is None else j0
        self.is_critical = is_critical(j0)
        self.model = CurieWeiss(N0, j0, q=q, digits=digits)
        self.N0, self.digits = self.model.N0, self.model.digits
        self.coupling = coupling_of(self.model)
        if has_symbols(self.coupling.given):
            raise InputError(f"{self.coupling.name} holds a symbol. Give a number here.")
        default = 16 if self.N0 >= 32 else max(self.N0 // 4, 1)
        self.T0 = default if T0 is None else read_stage(T0, self.N0, "T0", least=1)
        self.process, self.kicked = self.model.quench(), self.model.quench(Kick(self.T0))
        self.interacts = self.N0 > 1 and not self.coupling.is_one

    @cached_property
    def j0(self) -> Number:
        if self.coupling.is_log or self.coupling.is_one:
            return self.coupling.excess
        return self.N0 * Ball(self.coupling.given, digits=2 * self.digits + 50).log()

    def j0_at(self, N0: int) -> Number:
        """The same coupling for another size, or that size's own where this one is critical."""
        return critical_value(N0) if self.is_critical and N0 >= 3 else self.j0

    def at_size(self, N0: int) -> CurieWeiss:
        return CurieWeiss(N0, self.j0_at(N0), digits=self.digits)

    def parameters(self) -> dict[str, Any]:
        return {
            "N0": self.N0,
            self.coupling.name: self.coupling.given,
            "T0": self.T0,
            "arithmetic": self.model.arithmetic,
            "digits": self.digits,
        }

    def agree(
        self, claim: str, sides: Callable[[], Iterable[tuple[Any, Number, Number]]]
    ) -> Verdict:
        """The verdict on left = right, for each (place, left, right) that `sides` gives."""
        return judge(
            claim,
            self.model._system,
            lambda a: ((at, a.convert(left) - a.convert(right)) for at, left, right in sides()),
        )


class Result(NamedTuple):
    status: Status
    summary: str
    evidence: dict[str, Any]

    @classmethod
    def of(cls, holds: bool, summary: str, evidence: dict[str, Any]) -> Result:
        return cls("holds" if holds else "fails", summary, evidence)


Examiner = Callable[[Setting], Result]


class DoesNotApply(Exception):
    """A statement says nothing at these parameters. The message gives the reason."""


@dataclass(frozen=True)
class Statement:
    id: str
    kind: Kind
    text: str
    place: str
    criterion: str
    examine: Examiner

    def finding(self, setting: Setting) -> Finding:
        try:
            result = self.examine(setting)
        except DoesNotApply as reason:
            result = Result("undecided", f"does not apply: {reason}", {"reason": str(reason)})
        except PrecisionError as error:
            result = Result("undecided", "values too close to tell apart", {"reason": str(error)})
        return Finding(self.id, self.kind, self.text, self.place, self.criterion, *result)


class Statements(list[Statement]):
    """The statements of one kind. Called, it decorates a function whose name is a finding's id."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind

    def __call__(self, text: str, place: str, criterion: str) -> Callable[[Examiner], Examiner]:
        def add(examine: Examiner) -> Examiner:
            name = examine.__name__.strip("_").replace("_", "-")
            self.append(Statement(name, self.kind, text, place, criterion, examine))
            return examine

        return add
