"""`verify`: every statement of the paper, examined at one set of parameters."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches

from pqexact.errors import InputError, quote
from pqexact.limits.progress import track
from pqexact.limits.watch import Computation
from pqexact.numbers.kinds import Given
from pqexact.paper.identities import identity
from pqexact.paper.observations import observation
from pqexact.paper.report import Report
from pqexact.paper.setting import Setting, Statement
from pqexact.paper.theorems import theorem


def verify(
    N0: int = 256,
    j0: Given | None = None,
    T0: int | None = None,
    *,
    q: Given | None = None,
    digits: int = 50,
    only: str | Iterable[str] | None = None,
) -> Report:
    """A finding for each statement of the paper, computed for this magnet and a kick at T0.

    j0 is "critical" unless it or q is given. T0 is 16, or N0/4 for fewer than 32 spins. `only`
    names the findings to compute, by their ids.

    >>> import pqexact as pq
    >>> report = pq.verify(12, q="13/12", only=["martingale", "scatter"])
    >>> report.ok, report["martingale"].status
    (True, 'sharpened')
    """
    statements = [*identity, *theorem, *observation]
    if only is not None:
        statements = _chosen(statements, only)
    setting = Setting(N0, j0, T0, q, digits)
    with Computation():
        findings = tuple(statement.finding(setting) for statement in track(statements, "findings"))
    return Report(setting.parameters(), findings)


def _chosen(statements: list[Statement], only: str | Iterable[str]) -> list[Statement]:
    by_id = {statement.id: statement for statement in statements}
    names = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    ids = [str(name).strip().lower().replace("_", "-") for name in names]
    if not ids:
        raise InputError("only= names no finding. Give an id, or leave it out to have all.")
    for name, key in zip(names, ids, strict=True):
        if key not in by_id:
            near = "".join(f" Did you mean {x}?" for x in get_close_matches(key, by_id, 1))
            raise InputError(f"{quote(name)} is no finding.{near} Choose from {', '.join(by_id)}.")
    return [by_id[key] for key in dict.fromkeys(ids)]
