"""`Verdict`: what a check found."""

from __future__ import annotations

import html
from dataclasses import dataclass, field, fields
from typing import Any

import mpmath
from gmpy2 import mpq

from pqexact.arithmetic.system import NumberSystem, describe
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.survey import Claims, Status, survey
from pqexact.errors import InputError, quote
from pqexact.formats import codec
from pqexact.numbers import text
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.reading import read_real


@dataclass(frozen=True, eq=False)
class Verdict:
    """What became of a `claim`. It is true unless refuted. The `status` says how much is known:

    - "proved": every defect is exactly zero, in rationals or in symbols;
    - "bounded": every defect is certified to lie within `bound` of zero;
    - "numerical": the defects are at most `bound`, but that is no certificate;
    - "refuted": at `witness` the defect has the nonzero `value`.

    If floats or other rounded numbers went in, `rounding` names their types. The defects are then
    measured against a `tolerance`, and `bound` is the largest of them.

    >>> import pqexact as pq
    >>> verdict = pq.check_martingale(pq.CurieWeiss(2, q=2).quench(), lambda T, M: M)
    >>> bool(verdict), verdict.status, verdict.witness, verdict.value
    (False, 'refuted', (1, -1), mpq(-3,5))
    """

    status: Status
    claim: str
    arithmetic: str = "symbolic"
    digits: int | None = None
    checked: int = 1  # how many defects were computed
    bound: Number = None
    witness: Any = None
    value: Number = None
    steps: Derivation = field(default_factory=Derivation)
    tolerance: Number = None
    rounding: str | None = None

    def __bool__(self) -> bool:
        return self.status != "refuted"

    def _statement(self) -> str:
        """The claim, or its denial if it is refuted."""
        if self:
            return self.claim
        for phrase, denial in _DENIALS.items():
            if phrase in self.claim:
                return self.claim.replace(phrase, denial, 1)
        return f"it is not true that {self.claim}"

    def _evidence(self) -> str:
        how = describe(self.arithmetic, self.digits)
        place = "" if self.witness is None else f"at {quote(self.witness, 200)} "
        defects = f"{self.checked} defect{'s' * (self.checked != 1)}"
        if self.tolerance is not None:
            largest, tolerance = (mpmath.nstr(x, 2) for x in (self.bound, self.tolerance))
            how = f"rests on rounded input: {self.rounding}" if self.rounding else "exact input"
            if self:
                return f"{defects}, the largest {largest}, within the tolerance {tolerance}; {how}"
            return (
                f"{place}the defect is {text.brief(self.value, self._true_digits())}, beyond the "
                f"tolerance {tolerance}, and the largest is {largest}; {how}"
            )
        if not self:
            return f"{place}the defect is {text.brief(self.value, self._true_digits())}; {how}"
        if self.steps:
            checked = sum(step.checked for step in self.steps)
            return f"steps checked: {checked}, cited: {len(self.steps) - checked}; see .steps"
        if self.status == "proved":
            return f"{defects}, exactly zero; {how}"
        return f"{defects}, within {text.bound(self.bound)} of zero; {how}"

    def _true_digits(self) -> int:
        """How many digits of a defect to show. Those that rounding may have made are left off."""
        if self.rounding:
            is_far = not self.tolerance or abs(mpmath.mpf(self.value)) > 100 * self.tolerance
            return 3 if is_far else 2
        if isinstance(self.value, mpmath.mpf) and self.value.exp < -20:
            return max(1, min(6, (int(self.value.bc) - 4) * 3 // 10))  # it is as long as it is true
        return 6

    def __repr__(self) -> str:
        return f"{self.status}: {self._statement()} ({self._evidence()})"

    def _repr_html_(self) -> str:
        return f"<b>{self.status}</b>: {html.escape(f'{self._statement()} ({self._evidence()})')}"


_DENIALS = {
    " is a ": " is not a ",
    " keeps its mean": " does not keep its mean",
}


def judge(
    claim: str, system: NumberSystem, defects: Claims, tolerance: Given | None = None
) -> Verdict:
    """The verdict on the claim that all the `defects` are zero."""
    return Verdict(claim=claim, **survey(system, defects, _read_tolerance(tolerance))._asdict())


def _read_tolerance(tolerance: Given | None) -> mpq | None:
    if tolerance is None:
        return None
    number = read_real(tolerance, "tolerance")
    if not isinstance(number, mpq) or number < 0:
        raise InputError(
            f"tolerance={quote(tolerance)} is no size of a defect. Give a finite number from 0 up, "
            "like 1e-9."
        )
    return number


def _encode(verdict: Verdict) -> codec.Json:
    data = {item.name: getattr(verdict, item.name) for item in fields(verdict)}
    steps = [[step.text, step.checked, step.left, step.right] for step in verdict.steps]
    return codec.encode(data | {"steps": steps})


def _decode(encoded: codec.Json) -> Verdict:
    data = codec.decode(encoded)
    return Verdict(**data | {"steps": Derivation(ProofStep(*step) for step in data["steps"])})


codec.register("verdict", Verdict, _encode, _decode)
