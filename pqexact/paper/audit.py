"""`verify`: every statement of the paper, examined at one set of parameters."""

from __future__ import annotations

from pqexact.numbers.kinds import Number
from pqexact.paper.identities import identity
from pqexact.paper.observations import observation
from pqexact.paper.report import Report
from pqexact.paper.setting import Setting
from pqexact.paper.theorems import theorem
from pqexact.progress import track


def verify(
    N0: int = 256, j0: Number = None, T0: int | None = None, *, q: Number = None, digits: int = 50
) -> Report:
    """A finding for each statement of the paper, computed for this magnet and a kick at T0.

    j0 is "critical" unless it or q is given. T0 is 16, or N0/4 for fewer than 32 spins.

    >>> import pqexact as pq
    >>> report = pq.verify(12, q="13/12")
    >>> report.ok, report["martingale"].status
    (True, 'sharpened')
    """
    setting = Setting(N0, j0, T0, q, digits)
    setting.require_affordable()
    statements = track([*identity, *theorem, *observation], "findings")
    return Report(setting.parameters(), tuple(s.finding(setting) for s in statements))
