"""Whether two measures agree within a tolerance, by comparisons that are each decided."""

from __future__ import annotations

from typing import cast

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws import algebra
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import read_real


def are_close(first: LazyMasses, second: LazyMasses, rel_tol: object, abs_tol: object) -> bool:
    tolerances = _read_tolerance(rel_tol, "rel_tol"), _read_tolerance(abs_tol, "abs_tol")
    algebra.shared_names([first, second])

    def compare(arithmetic: Arithmetic[Raw]) -> bool:
        relative, absolute = map(arithmetic.convert, tolerances)
        ours, theirs = (dict(zip(x, x.row(arithmetic), strict=True)) for x in (first, second))
        open_keys = []
        for key in watched(ours | theirs, "This comparison"):
            a, b = ours.get(key, arithmetic.zero), theirs.get(key, arithmetic.zero)
            answer = _is_within(arithmetic, a - b, [relative * a, relative * b, absolute])
            if answer is False:
                return False
            if answer is None:
                open_keys.append(key)
        if open_keys:
            raise UndecidedError(
                f"Cannot decide whether the masses at {as_label(open_keys[0])} are close. If they "
                "may both be 0, give an abs_tol; if they hold symbols, use .subs first."
            )
        return True

    return first is second or first.system.join(second.system).decide(compare)


def _is_within(arithmetic: Arithmetic[Raw], gap: Raw, bounds: list[Raw]) -> bool | None:
    """Whether |gap| <= |bound| for one of the bounds, or None if that is open."""
    answer: bool | None = False
    for bound in bounds:
        try:
            if arithmetic.sign(bound - gap) * arithmetic.sign(bound + gap) >= 0:
                return True
        except UndecidedError:
            answer = None
    return True if arithmetic.is_zero(gap) else answer


def _read_tolerance(given: object, name: str) -> Number:
    tolerance = read_real(given, name)
    if tolerance is None or isinstance(tolerance, float) or tolerance < 0:
        raise InputError(f"{name}={quote(given)} is no tolerance. Give a number like 1e-9, or 0.")
    return cast("Number", tolerance)
