"""Laws for SciPy, NumPy and pandas, and compared within a tolerance."""

import math
import warnings
from collections import namedtuple
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.stats
import sympy
from support import ARITHMETICS

import pqexact as pq

NUMERIC = [name for name in ARITHMETICS if name != "symbolic"]
Urn = namedtuple("Urn", "red blue")


def coins(N0, arithmetic="rational"):
    return pq.CurieWeiss(N0, q=1, arithmetic=arithmetic).quench().law()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_to_scipy(arithmetic):
    ours, binomial = coins(10, arithmetic).to_scipy(), scipy.stats.binom(10, 0.5)
    assert ours.cdf(2) == pytest.approx(binomial.cdf(6)) and ours.var() == pytest.approx(10)
    assert ours.pmf(1) == 0 and set(ours.rvs(size=50, random_state=1) % 2) == {0}


def test_to_scipy_needs_keys_that_are_distinct_floats():
    assert pq.Law({F(1, 4): 0.5, 2: 0.5}).to_scipy().mean() == 1.125
    with pytest.raises(pq.InputError, match=r"law\.map"):
        pq.Law({"a": 1}).to_scipy()
    with pytest.raises(pq.InputError, match="same float"):
        pq.Law({2**60: 0.5, 2**60 + 1: 0.5}).to_scipy()


@pytest.mark.parametrize("arithmetic", NUMERIC)
def test_masses_too_small_for_a_float(arithmetic):
    law, lost = coins(1100, arithmetic), sum(math.comb(1100, k) <= 2**25 for k in range(1101))
    for export in law.to_numpy, law.to_pandas, law.to_scipy:
        with pytest.warns(UserWarning, match=f"{lost} of the 1101 .* 0.0.*log=True") as caught:
            export()
        assert caught[0].filename == __file__
    truth = [math.log(math.comb(1100, k)) - 1100 * math.log(2) for k in range(1101)]
    np.testing.assert_allclose(law.to_numpy(log=True)[1], truth, rtol=1e-12)


def test_tables_and_matrices_warn_too_and_true_zeros_do_not():
    process = pq.CurieWeiss(2, q=10**200).quench()
    for result in process.transfer_matrix(1), process.table(lambda T, M: F(1, 10**400)):
        with pytest.warns(UserWarning, match="range of a float"):
            result.to_numpy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pq.CurieWeiss(2, j0=1).quench(pq.Kick(1)).law().to_numpy()[1][0] == 0


def test_logarithms_at_the_ends():
    law = pq.Law({0: 0, 1: F(1, 10**80), 2: 1 - F(1, 10**80)})
    expected = [-math.inf, -80 * math.log(10), -1e-80]
    np.testing.assert_allclose(law.to_pandas(log=True), expected, rtol=1e-15)
    with pytest.raises(pq.InputError, match="negative"):
        (-law).to_numpy(log=True)
    with pytest.raises(pq.UndecidedError, match="may be 0"):
        pq.Measure({0: pq.Ball(0, "1e-300")}).to_numpy(log=True)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_isclose(arithmetic):
    law = pq.CurieWeiss(2, q=3, arithmetic=arithmetic).quench(pq.Kick(1)).law()
    assert law.isclose({0: 0.1, 2: 0.9}) and law.isclose({0: 0.1 + 9e-11, 2: 0.9})
    assert not law.isclose({0: 0.1 + 11e-11, 2: 0.9}) and not law.isclose({2: 0.9})
    assert law.isclose(law.to_pandas()) and law.isclose(pq.Law({2: 1}), abs_tol=0.1)
    stray = {0: 0.1, 2: 0.9, 7: 1e-300}
    assert not law.isclose(stray) and law.isclose(stray, abs_tol=1e-299)
    assert (-law).isclose({0: -0.11, 2: -0.9}, rel_tol=0.1)


@pytest.mark.parametrize(("a", "b"), [(10, 11), (11, 10), (-10, -11), (10, 12), (12, 10)])
def test_a_relative_tolerance_is_that_of_the_larger_mass(a, b):
    close = pq.Measure({0: a}).isclose({0: b}, rel_tol=0.095)
    assert close == math.isclose(a, b, rel_tol=0.095)


def test_isclose_says_when_it_cannot_tell():
    first, second = (pq.CurieWeiss(2, j0=1).quench().law() for _ in range(2))
    assert first.isclose(second) and (first - second).isclose({0: 0}, abs_tol=1e-60)
    symbolic = pq.CurieWeiss(2, q=sympy.Symbol("q")).quench()
    assert symbolic.law().isclose(symbolic.law())
    for measure in first - second, symbolic.law():
        with pytest.raises(pq.UndecidedError, match="abs_tol"):
            measure.isclose({0: 0}, abs_tol=0 if measure.arithmetic == "ball" else 0.5)
    with pytest.raises(pq.InputError, match="no tolerance"):
        first.isclose(second, rel_tol=-1)


def test_marginals_by_position():
    law = pq.Law({Urn(1, 2): F(1, 4), Urn(3, 2): F(3, 4)}, names="state")
    assert dict(law.marginal(0)) == {1: F(1, 4), 3: F(3, 4)} and law.marginal(0).names == ("red",)
    assert dict(law.marginal(np.int64(-1))) == {2: 1}
    stopped = pq.CurieWeiss(3, q=1).quench().stop(lambda T, M: M == 1)
    assert stopped.marginal(0).names == ("T",) and stopped.marginal(0).cut_off == F(3, 8)
    for measure, which in (law, 2), (law, 0.5), (coins(1), 0), (pq.Law({(1,): 0.5, (): 0.5}), 0):
        with pytest.raises(pq.InputError, match="no marginal"):
            measure.marginal(which)


def test_a_multiindex_on_request():
    law = pq.Law({("a", 1, 0): 0.25, ("b", 1, 5): 0.75})
    series = law.to_pandas(multiindex=True)
    assert series["b", 1, 5] == 0.75 and series.index.names == ["state[0]", "state[1]", "state[2]"]
    assert law.to_pandas().index.nlevels == 1
    sites = pq.Law({(0, Urn(1, 2)): 1}, names=("T", "state"))
    assert sites.to_pandas(multiindex=True).index.names == ["T", "red", "blue"]
    frame = pq.Table._of(sites._entries, {}).to_pandas(multiindex=True)
    assert frame.columns.names == ["red", "blue"]
    with pytest.raises(pq.InputError, match="tuple"):
        coins(2).to_pandas(multiindex=True)
