"""Special values of j0."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import cast

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.limits.watch import watched
from pqexact.models.curie_weiss.gibbs import CurieWeissWeights
from pqexact.models.exchangeable.triangle import triangle
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import read_number
from pqexact.process.lattice import read_size

# From Charles Moslonka's research code, github.com/Chamiche/Progressive_Quenching.
_PUBLISHED = {
    32: "1.188398582218761",
    64: "1.1026833438841046",
    128: "1.0559249177813748",
    256: "1.030054796971118",
    512: "1.0158592327449962",
    1024: "1.0082210117186894",
    2048: "1.0042019092570047",
    4096: "1.0021272512222559",
    8192: "1.0010707528735596",
}
_DECIMALS = 15  # as the paper's own coupling has
_FIT_POINTS = [mpq(hundredths, 100) for hundredths in range(50, 91)]
_TANGENT_POINT = mpq(4, 5)


def is_critical(j0: object) -> bool:
    return isinstance(j0, str) and j0.strip().lower() == "critical"


@lru_cache(maxsize=256)
def critical_value(N0: int) -> Number:
    """What j0="critical" stands for: an exact decimal, so that any digits can follow from it."""
    if N0 in _PUBLISHED:
        return critical_coupling(N0)
    return read_number(f"{_zero_of_fit(N0, _DECIMALS + 8):.{_DECIMALS}f}", "j0")


def critical_coupling(N0: int, method: str = "published", *, digits: int = 50) -> Number:
    """The critical j0 of a finite magnet.

    "published" is the paper's authors' value, as the exact decimal that they recorded for
    N0 = 32, 64, ..., 8192.

    "fit" is a `Ball` for any N0 from 3. Take chi for N0 - 1 spins with the pair coupling j0 / N0,
    fit a line to 1/chi at j0 = 0.50, 0.51, ..., 0.90 by least squares, and find its zero. We
    inferred this recipe from the nine published values, which it gives within 4e-10. The authors
    do not state it. `j0="critical"` means the published value, or else this one to 15 decimals.

    "curie" is another quantity, close to these: the zero of the tangent to 1/chi(0, 0) at j0 = 4/5.

    >>> import pqexact as pq
    >>> float(pq.critical_coupling(256)), pq.critical_coupling(256, "fit", digits=11)
    (1.030054796971118, 1.0300547971)
    >>> pq.critical_coupling(256, "curie", digits=11)
    1.0314212768
    """
    size = read_size(N0)
    if method == "fit":
        return _zero_of_fit(size, digits)
    if method == "curie":
        return _zero_of_tangent(size, digits)
    if method != "published":
        raise InputError(
            f"method={quote(method)} is unknown. Choose 'published', 'fit' or 'curie'."
        )
    if size not in _PUBLISHED:
        raise InputError(
            f"N0={size} has no published critical j0; the sizes that have one are "
            f'{", ".join(map(str, _PUBLISHED))}. Use method="fit", which reproduces those.'
        )
    return read_number(_PUBLISHED[size], "j0")


def _zero_of_fit(N0: int, digits: int) -> Ball:
    if N0 < 3:
        raise InputError(
            f"N0={N0} has no critical j0: the fit takes N0 - 1 spins, and needs a pair. Give N0 "
            "of 3 or more, or j0 as a number."
        )
    centre = sum(_FIT_POINTS) / len(_FIT_POINTS)
    magnets = [CurieWeissWeights(N0 - 1, (), Factor("j0", j0, True, N0)) for j0 in _FIT_POINTS]

    def zero(arithmetic: Arithmetic[Raw]) -> Raw:
        each = watched(magnets, "This fit", "Ask for fewer digits")
        heights = [1 / triangle(x, arithmetic).susceptibilities(0, 0, 1)[0] for x in each]
        offsets = [arithmetic.convert(j0 - centre) for j0 in _FIT_POINTS]
        slope = arithmetic.dot(offsets, heights) / arithmetic.dot(offsets, offsets)
        return arithmetic.convert(centre) - sum(heights, arithmetic.zero) / len(heights) / slope

    system: NumberSystem[Ball] = NumberSystem.choose("ball", digits, N0)
    return system.value(zero)


def _zero_of_tangent(size: int, digits: int) -> Number:
    _require_interaction(size)
    gibbs = CurieWeissWeights(size, (), Factor("j0", _TANGENT_POINT, True, size))

    def zero_of_tangent(arithmetic: Arithmetic[Raw]) -> Raw:
        # chi = <M**2> / N0, and its derivative in j0 is Var(M**2) / (2 N0**2).
        pair, quartet = (_correlation(arithmetic, gibbs, n) for n in (2, 4))
        pairs, quartets = size * (size - 1), size * (size - 1) * (size - 2) * (size - 3)
        second = size + pairs * pair
        fourth = size * (3 * size - 2) + pairs * (6 * size - 8) * pair + quartets * quartet
        return arithmetic.convert(_TANGENT_POINT) + 2 * size * second / (fourth - second * second)

    return cast("Number", NumberSystem.choose("ball", digits, size).value(zero_of_tangent))


def _correlation(arithmetic: Arithmetic[Raw], gibbs: CurieWeissWeights, n: int) -> Raw:
    """The mean product of n different spins, for even n; zero if there are not that many."""
    if n > gibbs.N0:
        return arithmetic.zero
    terms = [
        math.comb(n, k) * G for k, G in enumerate(triangle(gibbs, arithmetic).segment(n, 0, n + 1))
    ]
    return (sum(terms[::2]) - sum(terms[1::2])) / sum(terms, arithmetic.zero)


def bimodality_threshold(N0: int, *, digits: int = 50) -> Ball:
    """The j0 above which the final law has two peaks, as a `Ball`.

    It is (N0/2) log(1 + 2/N0) for even N0, and (N0/4) log((N0 + 3)/(N0 - 1)) for odd N0.

    >>> import pqexact as pq
    >>> pq.bimodality_threshold(256, digits=10)
    0.9961139766
    """
    size = read_size(N0)
    _require_interaction(size)
    ratio, divisor = (mpq(size + 3, size - 1), 4) if size % 2 else (mpq(size + 2, size), 2)
    system: NumberSystem[Ball] = NumberSystem.choose("ball", digits, size)
    return system.value(lambda a: size * a.log(a.convert(ratio)) / divisor)


def _require_interaction(N0: int) -> None:
    if N0 == 1:
        raise InputError("N0=1 is a single spin, on which j0 has no effect. Give N0 of 2 or more.")
