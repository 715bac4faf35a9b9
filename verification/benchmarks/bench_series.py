"""The critical series, beside the findings that it explains."""

from harness import faster, measure

import pqexact as pq


def critical_series(order):
    series = pq.symbolic.critical.series(order)
    return len(series) == order + 1 and series[0] == pq.symbolic.critical.y1


def findings():
    return pq.verify().ok


def critical():
    name = "The critical series to order 4, against verify()"
    faster(name, measure(critical_series, 4), measure(findings), 1, 500)


GROUPS = [critical]
