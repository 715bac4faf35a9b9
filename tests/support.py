"""What each arithmetic promises, as assertions."""

import subprocess
import sys
from fractions import Fraction

import mpmath
import sympy
from gmpy2 import mpq

import pqexact as pq

ARITHMETICS = ["rational", "ball", "mpmath", "symbolic"]


def fraction(value):
    if isinstance(value, mpmath.mpf):
        sign, mantissa, exponent, _ = value._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(int(value.numerator), int(value.denominator))


def keeps_promise(value, truth, arithmetic, digits=50, point=()):
    """`value` has the arithmetic's type, and is `truth` as nearly as it promises."""
    truth, tolerance = fraction(truth), Fraction(1, 10**digits)
    if arithmetic == "rational":
        assert type(value) is mpq and fraction(value) == truth
    elif arithmetic == "symbolic":
        assert isinstance(value, sympy.Expr) and not value.has(sympy.Float)
        assert fraction(value.xreplace(dict(point))) == truth
    elif arithmetic == "ball":
        assert type(value) is pq.Ball
        mid, rad = fraction(value.mid), fraction(value.rad)
        assert abs(mid - truth) <= rad <= tolerance * (abs(mid) if truth else 1)
    else:
        assert type(value) is mpmath.mpf
        assert abs(fraction(value) - truth) <= tolerance * abs(truth)


def close(value, published, digits=50):
    """Agreement with a decimal that has more digits than are compared."""
    with mpmath.workdps(digits + 30):
        return abs(mpmath.mpf(value) / mpmath.mpf(published) - 1) < mpmath.mpf(10) ** -digits


def run_python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
