"""The proof, the series, the saddle-point rule and continuous time."""

from dataclasses import replace

import mpmath
import pytest
import sympy
from support import close

import pqexact as pq
from pqexact.symbolic import D, check_continuous, defect_series, j0, m, mean_spin_series, proof, t

M, q = sympy.symbols("M q")


def test_the_proof_says_what_is_checked_and_what_is_cited():
    verdict = pq.symbolic.prove_martingale()
    assert verdict.status == "proved"
    assert [step.checked for step in verdict.steps].count(False) == 2
    text = str(verdict.steps)
    assert all(words in text for words in ("k = 0", "k = N", "[cited]", "optional sampling"))
    assert r"\binom" in verdict.steps.latex()


@pytest.mark.parametrize("number", range(11))
def test_each_step_is_refuted_once_it_is_made_wrong(number):
    steps = [step for step in pq.symbolic.prove_martingale().steps if step.checked]
    steps[number] = replace(steps[number], right=2 * steps[number].right)
    verdict = proof.derive("a claim", steps)
    assert verdict.status == "refuted" and len(verdict.steps) == number + 1


def test_a_binomial_is_not_opened_outside_the_triangle():
    n, k = sympy.symbols("n k", integer=True, nonnegative=True)
    factorials = sympy.factorial(n) / (sympy.factorial(k) * sympy.factorial(n - k))
    with pytest.raises(pq.UndecidedError):
        pq.symbolic.prove_identity(sympy.binomial(n, k), factorials)
    assert not pq.symbolic.prove_identity(q * (q - 1) * (q - 2) * (q - 3), 0)


def test_the_first_coefficients():
    assert mean_spin_series(1) == [m, -j0 * m * (1 - m**2) / D**2]
    assert defect_series(2) == [0, 0, -(j0**2) * m * (1 - m**2) ** 2 / D**3]
    assert mean_spin_series(0) == [m] and defect_series(0) == [0]


@pytest.mark.parametrize("k", range(6))
def test_k_corrections_leave_a_defect_of_order_k_plus_2(k):
    *early, first = defect_series(k + 2, truncation=k)
    assert early == [0] * (k + 2) and first != 0


def saddle(N0, coupling, h, T, M):
    """By bisection in mpmath, on the side of the field."""
    H, s = coupling * M / N0 + h, coupling * (N0 - T) / N0
    low, high = sorted([0, mpmath.sign(H)])
    for _ in range(mpmath.mp.prec):
        middle = mpmath.mpf(low + high) / 2
        low, high = (middle, high) if mpmath.tanh(H + s * middle) > middle else (low, middle)
    return low


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@pytest.mark.parametrize("coupling", ["1", "3", "-4", "100", "1e-30"])
@pytest.mark.parametrize(("h", "T", "M"), [("0", 32, 8), ("0", 1, -1), ("0.01", 3, -1)])
def test_the_stable_root(arithmetic, coupling, h, T, M):
    process = pq.CurieWeiss(64, coupling, h=h, arithmetic=arithmetic).mean_field()
    with mpmath.workdps(120):
        assert close(process.drift(T, M), saddle(64, mpmath.mpf(coupling), mpmath.mpf(h), T, M))


def test_the_drift_is_zero_where_the_field_is():
    assert pq.CurieWeiss(8, j0=4).mean_field(2).drift(2, 0) == 0
    assert pq.CurieWeiss(10, j0=3, h="0.6").mean_field().drift(2, -2) == 0
    assert pq.CurieWeiss(10, q="3/2", r="9/4").mean_field().drift(2, -2) == 0


def test_the_saddle_point_defect():
    with mpmath.workdps(80):
        now, down, up = (
            saddle(64, mpmath.mpf(1), 0, *site) for site in ((32, 8), (33, 7), (33, 9))
        )
        truth = (1 + now) / 2 * up + (1 - now) / 2 * down - now
    assert close(pq.defect(pq.CurieWeiss(64, j0=1).mean_field(), 32, 8), truth)


@pytest.mark.parametrize(("coupling", "h"), [(1, 0), (3, "0.2"), (-2, 0)])
def test_both_series_leave_remainders_of_the_predicted_order(coupling, h):
    def remainders(N0):
        model, site = pq.CurieWeiss(N0, coupling, h=h, digits=70), (N0 // 2, N0 // 8)
        point = {
            m: sympy.Float(model.mean_field().drift(*site).mid, 80),
            t: sympy.S.Half,
            j0: coupling,
        }
        values = model.mean_spin(*site), pq.defect(model.mean_field(1), *site)
        for value, series in zip(values, (mean_spin_series(6), defect_series(6, 1)), strict=True):
            yield sympy.Float(value.mid, 80) - sum(
                c.subs(point) / N0**k for k, c in enumerate(series)
            )
        yield sympy.Float((values[0] - model.mean_field(6).drift(*site)).mid, 80)

    for small, large in zip(remainders(40_000), remainders(80_000), strict=True):
        assert abs(small / large / 2**7 - 1) < 0.01


def test_a_correction_that_leaves_the_range_names_the_site():
    with pytest.raises(pq.InputError, match=r"\(T, M\) = \(1, -1\), outside \[-1, 1\].*D = "):
        pq.CurieWeiss(256, j0="1.03").mean_field(4).law()


def test_results_are_in_lowest_terms_and_sympy_accepts_them():
    model = pq.CurieWeiss(4, q=q)
    for value in (
        *model.quench(pq.Kick(2)).law().values(),
        model.susceptibility(1, 1),
        model.mean_spin(1, 1),
        model.mean_spin(2, 2),
        pq.CurieWeiss(5, q=q).mean_spin(2, 2),
    ):
        assert sympy.gcd(*sympy.fraction(value)) == 1 and sympy.latex(value)
    spin = pq.CurieWeiss(4, j0).mean_spin(1, 1)
    assert spin.series(j0, 0, 2).removeO() == j0 / 4 and spin.diff(j0).subs(j0, 0) == sympy.S(1) / 4


def test_a_symbol_in_an_expectation_or_a_kick_lifts_rationals_to_symbols():
    law = pq.CurieWeiss(2, q=1).quench().law()
    assert sympy.expand(law.expect(lambda M: q**M) - (q + 1 / q) ** 2 / 4) == 0
    assert pq.CurieWeiss(1, j0=1).quench(pq.Kick(1, r=q)).law()[1] == q**2 / (q**2 + 1)
    assert pq.CurieWeiss(1, q=2).quench(pq.Kick(1, h=1)).arithmetic == "ball"
    assert pq.CurieWeiss(1, q=2, h=0).quench(pq.Kick(1, h=0)).arithmetic == "rational"


def test_continuous_time_claims_no_more_than_it_shows():
    assert check_continuous(sympy.tanh(M), 1, t, M).claim.startswith("the drift is a martingale")
    assert check_continuous(M / (t + 1), q * M, t, M).claim == "the drift is a local martingale"
    assert check_continuous(1 / M, 1, t, M).claim.startswith(
        "the drift is a local martingale, until"
    )
    assert "until" in check_continuous(sympy.sqrt(q) * sympy.tanh(sympy.sqrt(q) * M), 1, t, M).claim
    with pytest.raises(pq.UndecidedError):
        check_continuous(sympy.tanh(M), sympy.Function("f")(M).diff(M), t, M)
    refuted = check_continuous(sympy.tanh(M), 2, t, M)
    assert not refuted and refuted.value.subs(M, 1) != 0
    for kinked in (sympy.sign(M), sympy.Piecewise((1, M > 0), (-1, True))):
        with pytest.raises(pq.UndecidedError, match="kink"):
            check_continuous(kinked, 1, t, M)
    with pytest.raises(pq.InputError, match="never evaluated"):
        check_continuous("tanh(M)", 1, t, M)
