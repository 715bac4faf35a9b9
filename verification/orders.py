"""Convergence tables, and the power of N0 at which a quantity falls. A trend is no proof."""

from itertools import pairwise
from math import log

from claims import claim


def table(columns, key="N0", digits=6):
    """Print {heading: {key: value}}, with a line for each key."""
    widths = {heading: max(len(heading), digits + 6) for heading in columns}
    print(f"\n{key:>13}", *(f"{heading:>{width}}" for heading, width in widths.items()), sep="  ")
    for row in next(iter(columns.values())):
        cells = (f"{float(columns[name][row]):{width}.{digits}g}" for name, width in widths.items())
        print(f"{row:>13}", *cells, sep="  ")


def claim_order(values, order, what, within=0.01):
    """The values, as {N0: value}, fall as N0**-order between the last two sizes."""
    logs = [(log(N0), log(abs(float(value)))) for N0, value in values.items()]
    orders = [(a - b) / (large - small) for (small, a), (large, b) in pairwise(logs)]
    shown = ", ".join(f"{x:.3f}" for x in orders)
    claim(abs(orders[-1] - order) < within, f"{what} falls with the exponents {shown}")
