"""The series at the critical point, its moments, its continuous limit and its findings."""

import pickle
from dataclasses import replace
from fractions import Fraction

import flint
import mpmath
import numpy as np
import oracle
import pytest
import sympy
from support import close

import pqexact as pq
from pqexact.paper import near_critical, observations
from pqexact.paper.setting import Setting
from pqexact.symbolic import critical
from pqexact.symbolic.critical import gamma, integrals, limit, tau, x, y, y1, y2


def by_series(field, a):
    """(y1, y2) from the power series in x, whose terms are parabolic cylinder functions."""

    def even(k):  # the integral of y**k exp(a y**2 / 2 - y**4 / 12), up to a common factor
        order = mpmath.mpf(k + 1) / 2
        return 6 ** (order / 2) * mpmath.gamma(order) * mpmath.pcfd(-order, -a * mpmath.sqrt(1.5))

    table = [even(0), 0, even(2)]
    for k in range(600):
        table.append(3 * (a * table[k + 1] + k * table[k - 1]))
    mass, first, second = (
        sum(field**n / mpmath.factorial(n) * table[n + k] for n in range(600)) for k in range(3)
    )
    return first / mass, second / mass


@pytest.mark.parametrize(
    ("field", "a"), [("2", "-0.5"), ("0.1", "6"), ("-3", "20"), ("1e-70", "9"), ("-7", "0")]
)
def test_the_moments_for_one_well_and_for_two(field, a):
    with mpmath.workdps(120):
        truths = by_series(mpmath.mpf(field), mpmath.mpf(a))
        for ball, truth in zip(critical.moments(field, 1, Fraction(a) + 1), truths, strict=True):
            assert close(ball, truth) and ball.contains(truth)


def test_the_moments_with_no_field():
    first, second = critical.moments(0, 3, 3, digits=120)
    with mpmath.workdps(200):
        assert second.contains(mpmath.sqrt(12) * mpmath.gamma(0.75) / mpmath.gamma(0.25))
    assert first == 0 and second.rad < 1e-120


def test_the_moments_far_from_the_critical_point():
    assert abs(critical.moments(2, 1e40, 0).y1 * 10**40 - 2) < 1e-45  # a Gaussian
    assert abs(critical.moments(9e90, 0, 0).y1 / (3 * 10**30) - 1) < 1e-45  # y**3 = 3 x
    wells = critical.moments(1e-30, 0, 3e60)  # at y = 3e30 and its negative
    assert abs(wells.y1 / (3 * 10**30) - pq.Ball(3).tanh()) < 1e-45


@pytest.mark.parametrize(("field", "a"), [(2, -0.5), (0.5, 20), (0, -30)])
def test_what_lies_outside_the_window_is_in_the_radius(monkeypatch, field, a):
    """With a window that is far too narrow, the tails are all of the error."""

    def computed():
        with flint.ctx.workprec(120):
            return integrals._integrals(flint.arb(field), flint.arb(a), 80)

    truths = computed()
    monkeypatch.setattr(integrals, "_NATS_PER_BIT", 0.1)
    for rough, truth in zip(computed(), truths, strict=True):
        assert rough.contains(truth) and (truth == 0 or rough.rel_accuracy_bits() < 40)


def test_the_part_left_of_the_window_is_in_the_radius(monkeypatch):
    reach = integrals._reach
    with flint.ctx.workprec(120):
        truths = integrals._integrals(flint.arb(1), flint.arb(20), 80)
        monkeypatch.setattr(
            integrals, "_reach", lambda f, step, *rest: step if step < 0 else reach(f, step, *rest)
        )
        roughs = integrals._integrals(flint.arb(1), flint.arb(20), 80)
    assert all(rough.contains(truth) for rough, truth in zip(roughs, truths, strict=True))


def test_the_moments_take_any_number_and_cover_a_ball():
    exact = critical.moments(Fraction(1, 10), 1, "1/2", 20)
    assert repr(critical.moments(np.float32(0.1), np.int8(1), sympy.S.Half, 20)) == repr(exact)
    wide = critical.moments(pq.Ball("0.1", "1e-9"), 1, 0.5, digits=4)
    for end in ("0.099999999", "0.100000001"):
        assert all(map(pq.Ball.contains, wide, critical.moments(end, 1, 0.5, 20)))
    assert repr(pickle.loads(pickle.dumps(exact))) == repr(exact)
    assert r"y_1 &= 1.17 \cdot 10^{-30}" in critical.moments(1e-30, 0, 0, 3)._repr_latex_()


def at(series, *variables):
    balls = critical.moments(*variables)
    values = (*variables, *(sympy.Rational(str(ball)) for ball in balls))
    point = dict(zip((x, tau, gamma, y1, y2), map(sympy.Rational, values), strict=True))
    return [coefficient.xreplace(point) for coefficient in series]


def test_the_first_coefficients():
    f = critical.series(1)
    assert f[0] == y1 and f[1].free_symbols == {x, tau, gamma, y1, y2}
    assert str(at(f, 2, 1, Fraction(1, 2))[1].n(21)) == "-0.419330502185587280763"
    assert r"N_0^{-3/4}" in f._repr_latex_() and r"O\left(N_0^{-5/4}" in f._repr_latex_()


def test_the_remainders_of_both_series_fall_at_the_promised_order():
    """verification/13_critical_series.py follows the mean spin on to N0 = 10**12."""
    variables = -2, 3, -1
    spin, variance = at(critical.series(4), *variables), at(critical.variance_series(2), *variables)

    def remainders(root):
        model = pq.CurieWeiss(root**4, 1 + Fraction(variables[2], root**2), digits=30)
        T, M = variables[1] * root**2, variables[0] * root
        scaled = root * model.mean_spin(T, M), (root**4 - T) * model.susceptibility(T, M) / root**6
        for value, series in zip(scaled, (spin, variance), strict=True):
            yield float(value - sum(c / root ** (2 * k) for k, c in enumerate(series)))

    ratios = [a / b for a, b in zip(remainders(24), remainders(48), strict=True)]
    assert ratios == pytest.approx([4**5, 4**3], rel=0.02)


def test_the_continuous_limit_is_proved_for_the_weight_in_any_form():
    verdict = critical.prove_limit()
    assert verdict.status == "proved" and r"y_{3}" in verdict.steps.latex()
    z = sympy.Symbol("y", real=True)
    factors = sympy.exp(x * z + x**2) * sympy.exp(0.5 * (gamma - tau) * z**2) / sympy.exp(z**4 / 12)
    assert critical.prove_limit(3 * factors).status == "proved"


@pytest.mark.parametrize(
    ("extra", "step"),
    [(tau * y**2, 2), (x * y, 2), (-tau * y**4, 2), (x * y**3, 2), (y**4 / 24, 4), (gamma * y, 4)],
)
def test_the_proof_fails_for_a_wrong_weight(extra, step):
    """The equation holds for any weight at x = tau = 0, so there the magnet itself must object."""
    verdict = critical.prove_limit(critical.weight * sympy.exp(extra))
    assert (verdict.status, len(verdict.steps)) == ("refuted", step)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: critical.series(-1), pq.InputError, "order=-1"),
        (lambda: critical.variance_series(1.5), pq.InputError, "integer"),
        (lambda: critical.series(40), pq.LimitError, "lower order"),
        (lambda: critical.moments(x, 1, 0), pq.InputError, "symbol"),
        (lambda: critical.moments(1, float("inf"), 0), pq.InputError, "tau"),
        (lambda: critical.moments(1, 1, 0, digits=0), pq.InputError, "digits"),
        (lambda: critical.moments(1, 1, 0, digits=10**5), pq.LimitError, "fewer digits"),
        (lambda: critical.moments(pq.Ball(1, "1e-3"), 1, 0, 8), pq.PrecisionError, "rounded"),
        (lambda: critical.moments(1, 0, pq.Ball(0, 1000), 1), pq.PrecisionError, "wide"),
        (lambda: critical.prove_limit(x * y - y**4), pq.InputError, "exponential"),
        (lambda: critical.prove_limit(sympy.exp(y1 * y)), pq.InputError, "exponential"),
        (lambda: critical.prove_limit(sympy.exp(-((y + x) ** 10**9))), pq.LimitError, "degree"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_evidence_at_the_papers_parameters():
    setting = Setting(256, None, None, None, 10)
    scatter, rays = observations.scatter(setting), observations.ray_prediction(setting)
    assert f"{scatter.evidence['deviation to leading order']:.1f}" == "58.6"
    assert scatter.evidence["coefficient of N0^(3/4)"].overlaps(
        scatter.evidence["deviation to leading order"] / 64
    )
    shares = rays.evidence["that share by N0, at j0 = 1 and this T0"]
    assert {N0: f"{x:.2f}" for N0, x in shares.items()} == {
        256: "0.57",
        4096: "0.23",
        65536: "0.07",
    }
    assert rays.evidence["T0 / sqrt(N0)"] == 1
    assert near_critical.leading_scatter(Setting(64, 3, 8, None, 10), 0) == {}


@pytest.mark.parametrize("T0", [1, 4])
def test_the_share_of_the_variance_against_enumeration(T0):
    twin = oracle.GibbsWeights(7, Fraction(6, 5))
    rays = sum(P * (M + (7 - T0) * twin.mean_spin(T0, M)) ** 2 for M, P in twin.law(T0).items())
    final = sum(P * M**2 for M, P in twin.law(7).items())
    assert near_critical.share_fixed(pq.CurieWeiss(7, q="6/5"), T0) == rays / final


@pytest.mark.parametrize("number", range(4))
def test_each_step_is_refuted_once_it_is_made_wrong(number):
    steps = [step for step in critical.prove_limit().steps if step.checked]
    steps[number] = replace(steps[number], right=steps[number].right + x)
    verdict = limit.derive("a claim", steps)
    assert verdict.status == "refuted" and len(verdict.steps) == number + 1


def test_the_exponent_is_derived_from_the_magnet(monkeypatch):
    """The same wrong term in the weight and in the series is found, and so is one in the series."""
    extra = -(critical.y**4) / 12
    typed = limit.limiting_exponent() + extra
    monkeypatch.setattr(limit, "limiting_exponent", lambda: typed)
    assert "tends to phi" in critical.prove_limit(critical.weight * sympy.exp(extra)).claim
    assert "series start" in critical.prove_limit().claim
