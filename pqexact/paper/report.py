"""`Finding` and `Report`: what became of each of the paper's statements."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from pqexact import storage
from pqexact.arithmetic.system import NumberSystem, describe
from pqexact.checks.verdict import Verdict
from pqexact.errors import quote
from pqexact.laws.lazy_masses import MissingKey
from pqexact.numbers import codec, text

Kind = Literal["identity", "observation"]
Status = Literal["holds", "sharpened", "fails", "undecided"]

FORMAT, VERSION = "pqexact.report", 1


@dataclass(frozen=True, eq=False)
class Finding:
    """One statement, with a `status` that its `criterion` computed from the `evidence`."""

    id: str
    kind: Kind
    statement: str
    place: str  # in the paper
    criterion: str
    status: Status
    summary: str
    evidence: dict[str, Any]

    def __repr__(self) -> str:
        lines = [f"{self.id}: {self.status} ({self.summary})", f"{self.statement} ({self.place})"]
        lines += [f"Criterion: {self.criterion}"]
        lines += [f"  {name}: {_brief(value)}" for name, value in self.evidence.items()]
        return "\n".join(lines)


@dataclass(frozen=True, eq=False)
class Report:
    """The findings in order. Index it by position or by id. It is true if `ok`."""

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
        rows = [[finding.id, finding.status, finding.summary] for finding in self]
        return f"{self._title()}\n{text.table(rows, right=0)}"

    def _repr_html_(self) -> str:
        rows = [[f.id, f.status, f.statement, f.summary] for f in self]
        return text.html_table(self._title(), [["id", "status", "statement", "evidence"], *rows])

    def to_json(self, path: storage.FilePath) -> None:
        """Save all the evidence, each number both as true digits and exactly."""
        storage.write_atomically(path, report_json(self))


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


def _brief(value: Any) -> str:
    if isinstance(value, (Mapping, list, tuple)):
        is_mapping = isinstance(value, Mapping)
        items = [f"{k}: {_brief(value[k])}" if is_mapping else _brief(k) for k in value]
        return "[" + ", ".join(items if len(items) < 9 else [*items[:3], "...", *items[-2:]]) + "]"
    return text.brief(value, 6)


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
