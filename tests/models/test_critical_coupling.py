"""The recipe for the critical coupling, against the published values and a plain sum."""

import math

import mpmath
import pytest
from support import close

import pqexact as pq


@pytest.mark.parametrize("N0", [2**k for k in range(5, 14)])
def test_the_fit_reproduces_the_published_values(N0):
    published = pq.critical_coupling(N0)
    assert abs(pq.critical_coupling(N0, "fit", digits=12) - published) < 4e-10
    assert pq.CurieWeiss(N0, j0="critical").j0 == published


@pytest.mark.parametrize("N0", [3, 16])
def test_the_fit_against_a_plain_sum(N0):
    def inverse_chi(j0, n=N0 - 1):
        weights = {
            2 * k - n: math.comb(n, k) * mpmath.exp(j0 * (2 * k - n) ** 2 / (2 * N0))
            for k in range(n + 1)
        }
        return n * sum(weights.values()) / sum(M * M * w for M, w in weights.items())

    with mpmath.workdps(80):
        points = [mpmath.mpf(k) / 100 for k in range(50, 91)]
        (height, slope), _ = mpmath.qr_solve([[1, x] for x in points], [*map(inverse_chi, points)])
        assert close(pq.critical_coupling(N0, "fit"), -height / slope)


def test_critical_is_an_exact_decimal_at_any_size():
    model = pq.CurieWeiss(16, j0="critical", digits=200)
    assert model.j0 * 10**15 == 1354272992007934
    assert model.mean_spin(1, 1).rad < 1e-200
    assert 0 < pq.CurieWeiss(10**9, j0="critical").j0 - 1 < 1e-8


def test_sizes_without_a_value():
    with pytest.raises(pq.InputError, match="N0=2 has no critical j0"):
        pq.CurieWeiss(2, j0="critical")
    with pytest.raises(pq.InputError, match='method="fit"'):
        pq.critical_coupling(100)
