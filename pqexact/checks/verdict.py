"""`Verdict`: what a check found."""

from __future__ import annotations

import html
from dataclasses import dataclass, field, fields
from typing import Any

import mpmath
from gmpy2 import mpq

from pqexact.arithmetic.system import NumberSystem, describe
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.survey import Claims, Sign, Status, survey
from pqexact.errors import InputError, quote
from pqexact.formats import codec
from pqexact.numbers import text
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.reading import read_real
from pqexact.numbers.typesetting import words


@dataclass(frozen=True, eq=False)
class Verdict:
    """What became of a `claim`. It is true unless refuted. The `status` says how much is known:

    - "proved": every defect is exactly zero, or certainly has the `sign` that the claim allows;
    - "bounded": every defect is certified to lie within `bound` of zero;
    - "numerical": the defects are at most `bound`, but that is no certificate;
    - "refuted": at `witness` the defect has the `value`, which the claim rules out.

    If floats or other rounded numbers went in, `rounding` names their types. Each defect is then
    measured against the values at its own site. `bound` is the largest defect, and `tolerance` is
    what was allowed there, or at the witness. For optional sampling, `cut_off` is the probability
    that the rule never held.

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
    bound: Number | None = None
    witness: Any = None
    value: Number | None = None
    steps: Derivation = field(default_factory=Derivation)
    tolerance: Number | None = None
    rounding: str | None = None
    cut_off: Number | None = None
    sign: Sign = 0  # 1 for a submartingale, -1 for a supermartingale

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
        if self.rounding or self.tolerance is not None:
            how = f"rests on rounded input: {self.rounding}" if self.rounding else "exact input"
        elif self and self.steps:
            checked = sum(step.checked for step in self.steps)
            return f"steps checked: {checked}, cited: {len(self.steps) - checked}; see .steps"
        if self.cut_off is None or (chance := text.brief(self.cut_off, 6)) == "0":
            return f"{self._finding()}; {how}"
        finding = "" if self.status == "proved" else f"{self._finding()}; "
        return f"{finding}the rule never holds with probability {chance}; {how}"

    def _finding(self) -> str:
        defects = f"{self.checked} defect{'s' * (self.checked != 1)}"
        side = {0: "", 1: "negative", -1: "positive"}[self.sign]
        if not self:
            place = "" if self.witness is None else f"at {quote(self.witness, 200)} "
            defects = f"{place}the defect is {text.brief(self.value, self._true_digits())}"
        if self.tolerance is not None:
            largest, tolerance = (mpmath.nstr(x, 2) for x in (self.bound, self.tolerance))
            which = f"the largest {side} one" if side else "the largest"
            if self:
                return f"{defects}, {which} {largest}, within the tolerance {tolerance}"
            return f"{defects}, beyond the tolerance {tolerance}, and {which} is {largest}"
        if not self:
            return defects
        if isinstance(self.bound, mpmath.mpf) and (self.bound or not side):
            size = text.bound(self.bound)
            return defects + (
                f", none {side} by over {size}" if side else f", within {size} of zero"
            )
        return f"{defects}, none {side}" if side else f"{defects}, exactly zero"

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

    def _latex(self, printer: object) -> str:
        return rf"\textbf{{{self.status}}}{words(repr(self).removeprefix(self.status))}"


_DENIALS = {
    " is a ": " is not a ",
    " keeps its mean": " does not keep its mean",
}


def judge(
    claim: str,
    system: NumberSystem,
    defects: Claims,
    tolerance: Given | None = None,
    sign: Sign = 0,
) -> Verdict:
    """The verdict on the claim that all the `defects` are zero, or else have the `sign`."""
    found = survey(system, defects, _read_tolerance(tolerance), sign)
    return Verdict(claim=claim, sign=sign, **found._asdict())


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
