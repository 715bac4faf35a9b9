"""Bad input gets a quick and clear refusal."""

from fractions import Fraction

import pytest
import sympy
from support import ARITHMETICS

import pqexact as pq

model = pq.CurieWeiss(6, q="5/4")
process = model.quench()
x = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model.mean_spin(4, 3), "M=3 cannot occur at stage T=4.*Try M=2 or M=4"),
        (lambda: model.mean_spin(2, 4), "M=4 cannot occur"),
        (lambda: model.mean_spin(6, 0), "T=6 leaves none"),
        (lambda: model.susceptibility(6, 0), "T=6 leaves none"),
        (lambda: model.partition_function(7, 1), "T=7 is outside"),
        (lambda: model.mean_spin(1.5, 1), "T=1.5 is not an integer"),
        (lambda: pq.Kick(0), "T0=0"),
        (lambda: pq.Kick(1, "inf", r=2), "Both h and r"),
        (lambda: pq.Kick(1, r=0), "r=0 is not positive"),
        (lambda: model.quench(pq.Kick(7)), "T0=7 is outside the stages 1..6"),
        (lambda: model.quench(pq.Kick(2), pq.Kick(2, r=2)), "Two kicks"),
        (lambda: model.quench(3), "not a kick"),
        (lambda: pq.CurieWeiss(4, j0=1, q=2), "Both j0 and q"),
        (lambda: pq.CurieWeiss(4, j0="critical", q=2), "Both j0 and q"),
        (lambda: pq.CurieWeiss(4), "coupling is missing"),
        (lambda: pq.CurieWeiss(4, q=-1), "q=-1 is not positive"),
        (lambda: pq.CurieWeiss(0, j0=1), "N0=0"),
        (lambda: pq.CurieWeiss(4, j0=1, digits=0), "digits=0"),
        (lambda: pq.CurieWeiss(4, j0=1, arithmetic="float"), "arithmetic='float'"),
        (
            lambda: pq.CurieWeiss(4, j0=1, arithmetic="rational"),
            "j0=1 makes the weights irrational",
        ),
        (lambda: pq.CurieWeiss(4, q=x, arithmetic="ball"), "q=x holds a symbol"),
        (lambda: pq.Exchangeable([1, 0, 1]), r"weights\[1\]=0"),
        (lambda: pq.Exchangeable("121"), "weights="),
        (lambda: pq.Exchangeable([1, 2]).mean_field(), "CurieWeiss"),
        (lambda: pq.CurieWeiss(4, x).mean_field(), "needs numbers"),
        (lambda: pq.Process(4, lambda T: 0), r"not a function of \(T, M\)"),
        (lambda: pq.Process(4, lambda T, M: x, "rational").law(), "arithmetic='symbolic'"),
        (lambda: pq.Process(4, lambda T, M: None).law(), r"drift\(0, 0\)=None"),
        (lambda: process.law(2, given=(3, 1)), "T=2 is outside the stages 3..6"),
        (lambda: process.law(given=3), "given=3"),
        (lambda: process.law()[1], "1 cannot occur"),
        (lambda: process.path_weight([1, 0]), "spins holds 0"),
        (lambda: process.path_weight([1] * 7), "more than N0=6"),
        (lambda: process.stop(lambda T, M: None), "returned None"),
        (lambda: process.stop(lambda T, M: M > 0).mean(), "marginal"),
        (lambda: pq.StoppingRule([], lambda *_: 0, lambda *_: True), "not hashable"),
        (
            lambda: process.transfer_matrix(0) @ process.transfer_matrix(1),
            "later stages on the left",
        ),
        (lambda: process.transfer_matrix(0) @ process.law(2), "acts on stage 0"),
        (lambda: process.sample(-1, seed=0), "count=-1"),
        (lambda: pq.defect(process, 5, 1), "T=5 is too late"),
        (lambda: pq.check_martingale(model), "not a process"),
        (lambda: model.malliavin_weight([1], 2), "spins ends before"),
        (lambda: model.mean_field(-1), "order=-1"),
        (lambda: pq.symbolic.defect_series(2, -1), "truncation=-1"),
        (lambda: pq.Law({1: "1/2"}), "sum to 1"),
        (lambda: pq.Law({1: 2, 3: -1}), "negative"),
        (lambda: process.law() / 0, "divisor"),
        (lambda: pq.sweep(lambda N0: 1, {"n0": [1]}), "grid does not fit"),
        (lambda: pq.Kick("2:1"), "T0=.2:1. is not an integer"),
        (lambda: pq.bimodality_threshold(1), "N0=1"),
        (lambda: pq.set_limits(speed=1), "no limit 'speed'"),
        (lambda: pq.set_limits(memory=-1), "positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("drift", [Fraction(-11, 10), 1 + Fraction(1, 10**40)])
def test_a_drift_outside_the_range(arithmetic, drift):
    with pytest.raises(pq.InputError, match=r"drift\(0, 0\) = .* is outside \[-1, 1\]"):
        pq.Process(3, lambda T, M: drift, arithmetic).law()
