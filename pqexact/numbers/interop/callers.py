"""Who is asking a `Ball` for a conversion.

`Fraction`, mpmath and sympy do not offer an unknown right operand its turn: they round it, or round
themselves, and go on. So `mpf(2) * ball` would lose the radius that `ball * mpf(2)` keeps. None of
them has a hook to prevent that, short of refusing `mpf(ball)` too. So the ball looks at the call.
"""

from __future__ import annotations

import re
import sys
from fractions import Fraction
from types import FrameType

_OPERATOR = re.compile(
    r"__(add|sub|mul|div|truediv|floordiv|mod|divmod|pow|eq|ne|lt|le|gt|ge)__"
    r"|__sympifyit_wrapper|_func"  # sympy's decorators of the same
)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _entry(package: str) -> FrameType | None:
    """The call by which a program entered `package`, if that is what called this library."""
    frame: FrameType | None = sys._getframe()
    while frame and _package(frame) == "pqexact":
        frame = frame.f_back
    entry = None
    while frame and _package(frame) == package:
        entry, frame = frame, frame.f_back
    return entry


def left_operand(package: str) -> object:
    """x, if one of `package`'s operators is evaluating x * ball or the like. Otherwise None."""
    entry = _entry(package)
    if entry is None or not _OPERATOR.fullmatch(entry.f_code.co_name):
        return None
    return entry.f_locals.get(entry.f_code.co_varnames[0])


def unrounded_base(base: object) -> object:
    """In older Pythons, `Fraction ** ball` hands the ball a float of the fraction."""
    fraction = left_operand("fractions") if type(base) is float else None
    return fraction if isinstance(fraction, Fraction) else base


def is_sympy_equality() -> bool:
    """This route of sympy's `==` catches no error, but passes over what it cannot convert."""
    return sys._getframe(2).f_code.co_name == "_do_eq_sympify"


def is_pytest_approx() -> bool:
    """It tries `==` first, as a shortcut, and goes on to its tolerance if that is false."""
    entry = _entry("_pytest")
    return entry is not None and "Approx" in type(entry.f_locals.get("self")).__name__
