"""The saddle-point rule's defect, summed over many steps.

To leading order the process follows a ray, on which m stays constant and D grows linearly with t.
A sum over stages is then N0 times an integral over D, up to a relative error of order 1/N0.
"""

from __future__ import annotations

import sympy

from pqexact.errors import InputError, quote
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Given
from pqexact.numbers.parameters import has_symbols, read_number
from pqexact.symbolic.intervals import read_time
from pqexact.symbolic.series import D, defect_series, t

_START, _END = sympy.Dummy("start"), sympy.Dummy("end")  # D at the two ends of a ray
_LATER = sympy.Dummy("later")
_SLOPE = D.diff(t)


def accumulated_defect(t_end: Given, t_start: Given = t) -> sympy.Expr:
    """The coefficient of 1/N0 in E[m at stage t_end N0] - m, for `mean_field()` started at t.

    It is the paper's term O((T' - T) / N0**2). `t_end` is a symbol, or a number from t to 1.
    Give t here as `t_start`, and an end before it is refused; sympy's `subs` cannot see that.

    >>> from pqexact.symbolic import accumulated_defect, j0, m, t
    >>> accumulated_defect(0.75).subs({j0: 1, t: 0.5, m: 0.24040248666}).n(10)
    -0.2110657314
    """
    start, end = _read_fraction(t_start, "t_start"), _read_fraction(t_end, "t_end")
    if (end - start).is_negative:
        raise InputError(f"t_end={quote(t_end)} is before the start, {start}. Give a later end.")
    ray = _spin_shift().xreplace({_START: D, _END: D.xreplace({t: _LATER})})
    return ray.xreplace({t: start, _LATER: end})


def _read_fraction(given: Given, name: str) -> sympy.Expr:
    number = read_number(given, name)
    if isinstance(number, Ball):
        raise InputError(
            f"{name}={quote(given)} is a ball, which symbols cannot hold. Give an exact number."
        )
    time = sympy.sympify(number, strict=True)
    if not has_symbols(time):
        read_time(given, name)
    elif time.is_negative or (time - 1).is_positive:
        raise InputError(f"{name}={quote(given)} is outside [0, 1]. Give a symbol for T/N0.")
    return time


def forecast_error() -> sympy.Expr:
    """The limit of E[final M] - (M + (N0 - T) m), for `mean_field()` started at t = T/N0.

    It is the paper's term O(1): each later spin adds the `accumulated_defect` of its own stage.

    >>> from pqexact.symbolic import forecast_error, j0, m, t
    >>> forecast_error().subs({j0: 1, t: 0.5, m: 0.24040248666}).n(10)
    -0.09536732818
    """
    error = _along_ray(_spin_shift()).xreplace({_END: sympy.S.One})
    return sympy.factor(error).xreplace({_START: D})


def _spin_shift() -> sympy.Expr:
    defect = defect_series(2)[2].xreplace({D: _END})
    return _along_ray(defect.xreplace({t: 1 - (1 - _END) / _SLOPE}))


def _along_ray(rate: sympy.Expr) -> sympy.Expr:
    """The integral over time of `rate`, which is a function of D at the ray's end."""
    constant, varying = sympy.factor_terms(rate / _SLOPE).as_independent(_END, as_Add=False)
    primitive = sympy.integrate(varying, _END)
    return constant * sympy.factor_terms(primitive - primitive.xreplace({_END: _START}))
