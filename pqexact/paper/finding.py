"""`Finding`: what became of one of the paper's statements, and its account in words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pqexact.checks.verdict import Verdict
from pqexact.numbers import text

Kind = Literal["identity", "observation"]
Status = Literal["holds", "sharpened", "fails", "undecided"]

_WIDTH = 80
_ENTRIES = 20  # of one piece of evidence, past which only the ends are shown


@dataclass(frozen=True, eq=False)
class Finding:
    """One statement, with a `status` that its `criterion` computed from the `evidence`.

    >>> import pqexact as pq
    >>> finding = pq.verify(8, q="9/8", only="martingale")[0]
    >>> finding.id, finding.kind, finding.status
    ('martingale', 'identity', 'sharpened')
    """

    id: str
    kind: Kind
    statement: str
    place: str  # in the paper
    criterion: str
    status: Status
    summary: str
    evidence: dict[str, Any]

    def __repr__(self) -> str:
        return account(self, with_steps=False)


def account(finding: Finding, with_steps: bool) -> str:
    lines = [
        _wrapped(f"{finding.id}: {finding.status} ({finding.summary})"),
        _wrapped(f"Statement: {finding.statement}"),
        _wrapped(f"In the paper: {finding.place}"),
        _wrapped(f"Criterion: {finding.criterion}"),
        "Evidence:",
    ]
    for name, value in finding.evidence.items():
        lines += _entry(name, value, 1)
        if with_steps and isinstance(value, Verdict) and value.steps:
            lines.append(textwrap.indent(repr(value.steps), "    "))
    return "\n".join(lines)


def _entry(name: object, value: object, depth: int) -> Iterator[str]:
    """One piece of evidence. A mapping has a line for each key."""
    if not isinstance(value, Mapping) or not value:
        yield _wrapped(f"{name}: {_brief(value)}", depth)
        return
    yield _wrapped(f"{name}:", depth)
    for key in _ends(list(value)):
        yield from (
            [_wrapped("...", depth + 1)] if key is ... else _entry(key, value[key], depth + 1)
        )


def _ends(items: Sequence[object]) -> Sequence[object]:
    return items if len(items) <= _ENTRIES else [*items[:6], ..., *items[-3:]]


def _wrapped(line: str, depth: int = 0) -> str:
    first, later = "  " * depth, "  " * (depth + 2)
    return textwrap.fill(
        line, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _brief(value: object) -> str:
    if isinstance(value, Mapping):  # an empty one
        return "none"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join('...' if x is ... else _brief(x) for x in _ends(value))}]"
    return repr(value) if isinstance(value, Verdict) else text.brief(value, 6)
