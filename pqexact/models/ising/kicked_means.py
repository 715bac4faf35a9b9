"""The mean final M after one kick, for many stages in one pass.

After the kick the forecast is a martingale, so the mean final M is the mean forecast just then. The
forecast is M plus a function of the boundary, so a boundary needs only its weight and its mean M.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.limits.watch import Watch
from pqexact.models.ising.conditionals import Conditionals
from pqexact.models.ising.fixing_order import Boundary, FixingOrder
from pqexact.process.kick import Kick, field_of, forced_spin


def kicked_means(
    arithmetic: Arithmetic[Raw], order: FixingOrder, kick: Kick, stages: Collection[int]
) -> Iterator[Raw]:
    """For a kick like this one at each T0 in `stages`, in ascending order."""
    field, forced, zero = field_of(kick), forced_spin(kick), arithmetic.zero
    free = Conditionals(arithmetic, order, {T0 - 1: field for T0 in stages if field})
    # The sums of w and of w M, over the fixed spins' configurations, whose own weight is w.
    sums: dict[Boundary, tuple[Raw, Raw]] = {(): (arithmetic.one, zero)}
    watch, last = Watch("The response to a kick", "Use earlier stages"), max(stages, default=0)
    for T in range(last):
        following: dict[Boundary, tuple[Raw, Raw]] = {}
        total = mean = zero
        for boundary, (weight, moment) in sums.items():
            fixed = order.fixed(boundary)
            after = {spin: order.boundary_after(T, boundary, spin) for spin in (-1, 1)}
            if T + 1 in stages:
                chances = {forced: arithmetic.one}
                if field:
                    chances = dict(zip(after, free.weights(T, fixed), strict=True))
                gain = sum(
                    chance * (spin + free.free_mean(T + 1, order.fixed(after[spin])))
                    for spin, chance in chances.items()
                )
                rest = free.free_weight(T, fixed)
                total, mean = total + rest * weight, mean + rest * (moment + weight * gain)
            for spin, to in after.items():
                added, (w, m) = free.added_weight(T, fixed, spin), following.get(to, (zero, zero))
                following[to] = w + weight * added, m + (moment + spin * weight) * added
            watch.advance()
        if T + 1 in stages:
            yield mean / total
        sums = following
