"""`Report`: what became of each of the paper's statements."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any

from pqexact.arithmetic.system import NumberSystem, describe
from pqexact.checks.verdict import Verdict
from pqexact.errors import quote
from pqexact.formats import codec, storage
from pqexact.laws.lazy_masses import MissingKey
from pqexact.numbers import text
from pqexact.paper.finding import Finding, account

FORMAT, VERSION = "pqexact.report", 1

LEGEND = """\
An identity is an equation of the paper; an observation is read off its curves.
holds      the statement passes its criterion for this magnet
sharpened  it holds, and more: an error that the paper only bounds is zero
fails      it does not pass its criterion for this magnet
undecided  it does not apply here, or its numbers are too close to tell apart"""


@dataclass(frozen=True, eq=False)
class Report:
    """The findings in order. Index it by position or by id. It is true if `ok`.

    >>> import pqexact as pq
    >>> report = pq.verify(8, q="9/8", only=["martingale", "scatter"])
    >>> len(report), report["martingale"].status
    (2, 'sharpened')
    """

    parameters: dict[str, Any]
    findings: tuple[Finding, ...]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __getitem__(self, key: int | str) -> Finding:
        if isinstance(key, int):
            return self.findings[key]
        for finding in self:
            if finding.id == key:
                return finding
        raise MissingKey(
            f"{quote(key)} is no finding. Choose from {', '.join(f.id for f in self)}."
        )

    @property
    def ok(self) -> bool:
        """Whether every identity holds or is sharpened. Observations may fail."""
        return all(f.status in ("holds", "sharpened") for f in self if f.kind == "identity")

    def __bool__(self) -> bool:
        return self.ok

    def _title(self) -> str:
        given = dict(self.parameters)
        how = describe(given.pop("arithmetic"), given.pop("digits"))
        return (
            ", ".join(f"{name}={text.as_typed(value)}" for name, value in given.items())
            + f": {how}"
        )

    def __repr__(self) -> str:
        rows = []
        for kind, findings in groupby(self, lambda finding: finding.kind):
            rows += [[kind.upper(), "STATUS", "EVIDENCE"]]
            rows += [[finding.id, finding.status, finding.summary] for finding in findings]
        return f"{self._title()}\n{text.table(rows, right=0)}"

    def _repr_html_(self) -> str:
        rows = [[f.id, f.kind, f.status, f.statement, f.summary] for f in self]
        heading = ["id", "kind", "status", "statement", "evidence"]
        return f"{text.html_table(self._title(), [heading, *rows])}<pre>{LEGEND}</pre>"

    def to_json(self, path: storage.FilePath) -> None:
        """Save all the evidence, each number both as true digits and exactly."""
        storage.write_atomically(path, report_json(self))


def report_evidence(report: Report) -> str:
    """Each finding with its statement, its criterion, its numbers and the steps of its proofs."""
    return "\n\n".join([report._title(), *(account(f, with_steps=True) for f in report)])


def report_json(report: Report) -> str:
    document = {"format": FORMAT, "version": VERSION, "ok": report.ok, **_fields(report)}
    return json.dumps(_readable(document, report.parameters["digits"]), indent=1) + "\n"


def report_csv(report: Report) -> str:
    names = ["id", "kind", "status", "summary", "statement", "place", "criterion"]
    arithmetic = report.parameters["arithmetic"]
    how = [
        arithmetic,
        NumberSystem(arithmetic, report.parameters["digits"]).rounded_to or "exact",
    ]
    rows = ([*(getattr(finding, name) for name in names), *how] for finding in report)
    return storage.csv_text([[*names, "arithmetic", "digits"], *rows])


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _readable(value: Any, digits: int) -> Any:
    if isinstance(value, Verdict):
        return _readable(_fields(value) | {"steps": list(map(str, value.steps))}, digits)
    if isinstance(value, Finding):
        return _readable(_fields(value), digits)
    if isinstance(value, Mapping):
        return {str(key): _readable(item, digits) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_readable(item, digits) for item in value]
    return codec.annotated(value, digits)


codec.register(
    "finding",
    Finding,
    lambda f: codec.encode(_fields(f)),
    lambda data: Finding(**codec.decode(data)),
)
codec.register(
    "report", Report, lambda r: codec.encode(_fields(r)), lambda data: Report(**codec.decode(data))
)
