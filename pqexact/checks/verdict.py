"""`Verdict`: what a check found."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import sympy

from pqexact.arithmetic.base import Arithmetic, Element
from pqexact.arithmetic.system import NumberSystem, Status, describe
from pqexact.numbers import codec, text
from pqexact.numbers.kinds import Number


@dataclass(frozen=True)
class Step:
    """One line of a derivation. If it is not `checked` by machine, it cites a theorem."""

    text: str
    checked: bool
    left: sympy.Expr | None = None
    right: sympy.Expr | None = None

    @property
    def _label(self) -> str:
        return "checked" if self.checked else "cited"

    def __str__(self) -> str:
        equation = "" if self.left is None else f"\n      {self.left} = {self.right}"
        return f"[{self._label}] {self.text}{equation}"

    __repr__ = __str__

    def _tex(self) -> str:
        words = "".join(_TEX_ESCAPES.get(letter, letter) for letter in self.text)
        line = rf"&\text{{[{self._label}] {words}}}"
        if self.left is None:
            return line
        return rf"{line} \\ &\qquad {sympy.latex(self.left)} = {sympy.latex(self.right)}"


_TEX_ESCAPES = {letter: rf"}}\{letter}\text{{" for letter in "_&%#{}$"} | {
    "^": r"}\hat{\ }\text{",
    "\\": r"}\backslash\text{",
    "<": r"}<\text{",
    ">": r"}>\text{",
}


class Derivation(tuple[Step, ...]):
    """Steps that print as a numbered list, and as LaTeX by `latex()` or in Jupyter."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "\n".join(f"{number:2}. {step}" for number, step in enumerate(self, 1))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def latex(self) -> str:
        lines = (rf"{number}.\; {step._tex()}" for number, step in enumerate(self, 1))
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@dataclass(frozen=True, eq=False)
class Verdict:
    """True unless refuted. The `status` says how much is known:

    - "proved": exactly zero, in rationals or in symbols;
    - "bounded": certified to lie within `bound` of zero;
    - "numerical": within `bound` of zero in mpmath, which is no certificate;
    - "refuted": at `witness` the defect has the nonzero `value`.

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

    def __bool__(self) -> bool:
        return self.status != "refuted"

    def _evidence(self) -> str:
        how = describe(self.arithmetic, self.digits)
        if self.status == "refuted":
            place = "" if self.witness is None else f"at {self.witness} "
            return f"{place}the defect is {text.brief(self.value, 6)}; {how}"
        if self.steps:
            checked = sum(step.checked for step in self.steps)
            return f"steps checked: {checked}, cited: {len(self.steps) - checked}; see .steps"
        defects = f"{self.checked} defect{'s' * (self.checked != 1)}"
        if self.status == "proved":
            return f"{defects}, exactly zero; {how}"
        return f"{defects}, within {text.bound(self.bound)} of zero; {how}"

    def __repr__(self) -> str:
        return f"{self.status}: {self.claim} ({self._evidence()})"

    def _repr_html_(self) -> str:
        return f"<b>{self.status}</b>: {html.escape(f'{self.claim} ({self._evidence()})')}"


def judge(
    claim: str,
    system: NumberSystem,
    defects: Callable[[Arithmetic[Element]], Iterable[tuple[Any, Element]]],
) -> Verdict:
    """The verdict on the claim that all the `defects`, each with its place, are zero."""
    survey = system.survey(defects)
    return Verdict(claim=claim, digits=system.rounded_to, **survey._asdict())


def _encode(verdict: Verdict) -> codec.Json:
    data = {item.name: getattr(verdict, item.name) for item in fields(verdict)}
    steps = [[step.text, step.checked, step.left, step.right] for step in verdict.steps]
    return codec.encode(data | {"steps": steps})


def _decode(encoded: codec.Json) -> Verdict:
    data = codec.decode(encoded)
    return Verdict(**data | {"steps": Derivation(Step(*step) for step in data["steps"])})


codec.register("verdict", Verdict, _encode, _decode)
