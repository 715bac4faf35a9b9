"""Transfer matrices as arrays, their powers, and sites that never occur."""

import pickle
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from support import ARITHMETICS, fraction, keeps_promise

import pqexact as pq


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("n", [0, 1, 2, 13])
def test_powers_against_sympy(arithmetic, n):
    exact = pq.CurieWeiss(6, q="5/4", r=2).recycle(4).matrix().to_sympy() ** n
    chain = pq.CurieWeiss(6, q="5/4", r=2, arithmetic=arithmetic).recycle(4)
    power = pickle.loads(pickle.dumps(chain.matrix() ** n))
    for (i, j), value in np.ndenumerate(power.to_numpy(object)):
        keeps_promise(value, exact[i, j], arithmetic)
    keeps_promise((power @ pq.Law({2: 1}))[0], exact[2, 3], arithmetic)
    assert power.to_numpy() == pytest.approx(np.array(exact, float), rel=1e-15)


def test_a_high_power_is_stationary_or_refused():
    model = pq.CurieWeiss(5, j0=1, digits=20)
    power = model.recycle(3).matrix() ** 10**12
    assert abs(power[1, -3] - model.quench().law(3)[1]) < 1e-20
    with pytest.raises(pq.LimitError):
        (pq.CurieWeiss(5, q=2).recycle(3).matrix() ** 10**12)[1, 1]


def test_refusals():
    process = pq.CurieWeiss(3, q=sympy.Symbol("q")).quench()
    W = process.transfer_matrix(2)
    for ask, message in [
        (lambda: W**2, "recycle"),
        (lambda: W**-1, "from 0 up"),
        (W.to_numpy, "holds a symbol"),
        (lambda: W.to_numpy(int), "float, or object"),
        (lambda: W @ process.law(0), "acts on stage 2"),
        (lambda: W @ pq.Law({1: 1}), "acts on stage 2"),
    ]:
        with pytest.raises(pq.InputError, match=message):
            ask()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_an_urn_without_replacement(arithmetic):
    # Of 3 up and 4 down, five draws leave two up, one of each, or two down.
    urn = pq.Process(7, lambda T, M: F(-1 - M, 7 - T), arithmetic)
    W = urn.transfer_matrix(5)
    expected = {(-2, -3): 1, (-2, -1): 0.5, (0, -1): 0.5, (0, 1): 1}
    assert {site: float(value) for site, value in W.to_dict().items()} == expected
    assert len(repr(W).splitlines()) == 6
    assert float((urn.transfer_matrix(6) @ W)[-1, 1]) == 1


def test_a_rule_must_make_sense_wherever_mass_arrives():
    table = {(0, 0): 1, (1, 1): 0, (2, 2): F(1, 2)}
    process = pq.Process(3, lambda T, M: table[T, M])
    assert process.transfer_matrix(1).to_numpy().tolist() == [[0, 0], [0, 0.5], [0, 0.5]]
    assert fraction(process.transfer_matrix(2)[3, 2]) == F(3, 4)
    with pytest.raises(KeyError):
        process.transfer_matrix(2)[1, 0]


@pytest.mark.parametrize("arithmetic", [None, "mpmath"])
def test_a_matrix_of_floats_says_so_and_shows_no_more_than_their_digits(arithmetic):
    chain = pq.Chain(3, 0, lambda T, x: {x + 1: 1 / 3, x - 1: 2 / 3}, arithmetic)
    W = chain.transfer_matrix(1)
    assert "rests on rounded input: float64" in repr(W)
    assert set(str(W.to_sympy()[1, 0])) == set("0.3")


def test_a_matrix_goes_to_scipy_as_a_sparse_array():
    W = pq.CurieWeiss(2, q=2).quench().transfer_matrix(1)
    assert W.to_scipy().toarray().tolist() == [[0.8, 0], [0.2, 0.2], [0, 0.8]]
    assert (W.to_scipy(full=True).shape, W.to_scipy(full=True).nnz) == ((5, 5), 4)
