"""Everyday questions to a law, against enumeration and scipy.stats."""

import math
from fractions import Fraction as F
from itertools import accumulate

import mpmath
import numpy as np
import oracle
import pytest
import sympy
from scipy import stats
from support import ARITHMETICS, close, keeps_promise

import pqexact as pq

q = sympy.Symbol("q", positive=True)
POINT = {q: sympy.Rational(5, 4)}
TRUTH = oracle.GibbsWeights(5, F(5, 4), kicks={2: F(3, 2)}).law(5)
PLAIN = oracle.GibbsWeights(5, F(5, 4)).law(5)


def magnet(arithmetic, N0=5):
    return pq.CurieWeiss(N0, q=q if arithmetic == "symbolic" else "5/4", arithmetic=arithmetic)


def kicked(arithmetic):
    return magnet(arithmetic).quench(pq.Kick(2, r="3/2")).law()


def real(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def is_near(value, truth, arithmetic):
    """An irrational result has the right type, and 50 true digits."""
    assert isinstance(
        value, {"mpmath": mpmath.mpf, "symbolic": sympy.Expr}.get(arithmetic, pq.Ball)
    )
    if isinstance(value, pq.Ball):
        assert value.rad < 1e-50 * abs(value.mid)
    return close(value.xreplace(POINT).evalf(70) if arithmetic == "symbolic" else value, truth)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_rational_answers_against_enumeration(arithmetic):
    law = kicked(arithmetic)

    def check(value, truth):
        keeps_promise(value, F(truth), arithmetic, point=POINT)

    for x in (-math.inf, -5.5, -5, "1/2", np.float64(3), 5, math.inf):
        check(law.cdf(x), sum(p for M, p in TRUTH.items() if (F(x) if x == "1/2" else x) >= M))
    check(law.cdf(sympy.sqrt(2)), 1 - TRUTH[3] - TRUTH[5])
    check(law.probability(lambda M: np.abs(M) > 3), TRUTH[-5] + TRUTH[5])
    upper, folded = law.conditioned(lambda M: M > 1), law.map(lambda M: F(abs(M), 5))
    assert (list(upper), list(folded)) == ([3, 5], [F(1, 5), F(3, 5), 1])
    check(upper[3], TRUTH[3] / (TRUTH[3] + TRUTH[5]))
    mean = sum(F(abs(M), 5) * p for M, p in TRUTH.items())
    check(folded.mean(), mean)
    check(folded.variance(), sum((F(abs(M), 5) - mean) ** 2 * p for M, p in TRUTH.items()))
    check(law.map(lambda M: M / 4).mean(), sum(M * p for M, p in TRUTH.items()) / 4)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_irrational_answers_against_enumeration(arithmetic):
    law, model = kicked(arithmetic), magnet(arithmetic)
    with mpmath.workdps(80):
        mean = sum(M * p for M, p in TRUTH.items())
        std = mpmath.sqrt(real(sum((M - mean) ** 2 * p for M, p in TRUTH.items())))
        entropy = -sum(real(p) * mpmath.log(real(p)) for p in TRUTH.values())
        divergence = sum(real(p) * mpmath.log(real(p / PLAIN[M])) for M, p in TRUTH.items())
        log_Z = mpmath.log(real(oracle.GibbsWeights(5, F(5, 4)).Z(2, -2)))
        j0 = 5 * mpmath.log(1.25)
    assert is_near(law.std(), std, arithmetic)
    assert is_near(law.entropy(), entropy, arithmetic)
    assert is_near(law.relative_entropy(model.quench().law()), divergence, arithmetic)
    assert is_near(model.log_partition_function(2, -2), log_Z, arithmetic)
    assert is_near(model.j0, j0, arithmetic)
    assert law.relative_entropy(law) == 0 == model.log_partition_function(5, 1)
    certain = model.quench().law(3, given=(3, 1))
    assert certain.std() == 0 == certain.entropy()


def test_against_scipy():
    law = pq.Process(30, lambda T, M: F(1, 5)).law().map(lambda M: (M + 30) // 2)
    peer, fair = stats.binom(30, 0.6), stats.binom(30, 0.5).pmf(range(31))
    assert float(law.std()) == pytest.approx(peer.std(), rel=1e-13)
    assert float(law.entropy()) == pytest.approx(peer.entropy(), rel=1e-13)
    assert [float(law.cdf(k)) for k in range(31)] == pytest.approx(peer.cdf(range(31)), rel=1e-12)
    levels = np.linspace(0.001, 0.999, 25)
    assert [law.quantile(p) for p in levels] == list(peer.ppf(levels))
    divergence = law.relative_entropy(pq.Law(dict(enumerate(fair))))
    assert float(divergence) == pytest.approx(stats.entropy(peer.pmf(range(31)), fair), rel=1e-12)


@pytest.mark.parametrize("arithmetic", ARITHMETICS[:3])
def test_a_quantile_at_every_tie(arithmetic):
    law, keys = kicked(arithmetic), list(TRUTH)
    for i, level in enumerate(accumulate(TRUTH.values())):
        assert law.quantile(level) == law.quantile(level - F(1, 10**70)) == keys[i]
        assert level == 1 or law.quantile(level + F(1, 10**70)) == keys[i + 1]
    assert law.quantile(0) == -5 and law.quantile(pq.Ball(TRUTH[-5]) * 1.01) == -3


def test_a_tie_in_balls_is_known_by_symmetry_or_not_at_all():
    model = pq.CurieWeiss(7, j0=1)
    law = model.quench().law()
    assert law.quantile(0.5) == -1 and law.map(lambda M: F(-M, 7)).quantile(0.5) == F(-1, 7)
    assert law.quantile(0.51) == 1
    assert law.conditioned(lambda M: abs(M) > 4).quantile(0.5) == -5
    assert law.conditioned(lambda M: abs(M) > 4).modes() == [-5, 5]
    with pytest.raises(pq.UndecidedError, match=r"cdf\(0\)"):
        law.map(lambda M: int(M > 0)).quantile(0.5)
    # The last mass is far below the rounding of 1.
    assert pq.CurieWeiss(40, j0=-300).quench().law().quantile(1) == 40
    assert model.quench(pq.Kick(1, "-inf")).law().quantile(1) == 5


@pytest.mark.parametrize("N0", [4, 5])
def test_the_median_of_a_law_that_a_kick_has_shifted(N0):
    for T0 in range(1, N0 + 1):
        truth = oracle.GibbsWeights(N0, F(5, 4), kicks={T0: math.inf}).law(N0)
        median = next(
            M for M, c in zip(truth, accumulate(truth.values()), strict=True) if 2 * c >= 1
        )
        model = pq.CurieWeiss(N0, j0=N0 * sympy.log(POINT[q]))
        assert model.quench(pq.Kick(T0)).law().quantile(0.5) == median


def test_small_results_keep_their_digits():
    tiny = F(1, 10**400)
    law, near = pq.Law({0: "1/2", 1: "1/2"}), pq.Law({0: F(1, 2) + tiny, 1: F(1, 2) - tiny})
    assert close(near.relative_entropy(law), "2e-800")
    assert pq.Law(dict(near)).relative_entropy(near) == 0
    with mpmath.workdps(80):
        entropy = real(tiny) * (1 + 400 * mpmath.log(10))
    assert close(pq.Law({0: tiny, 1: 1 - tiny}).entropy(), entropy)


def test_a_mass_that_may_be_zero():
    # x log x is -1.4e-198 at the top of this ball.
    law = pq.Law({0: pq.Ball(0, "3e-201"), 1: 1}, digits=10)
    assert law.entropy().contains("1.3e-198")
    with pytest.raises(pq.UndecidedError):
        pq.Law({0: "1/2", 1: "1/2"}).relative_entropy(law)
    assert pq.Law({0: "1/2", 2: "1/2"}).relative_entropy(law) == math.inf


def test_functions_are_not_called_where_there_is_no_mass():
    law = pq.CurieWeiss(2, q=2).quench().law(given=(1, 1))
    assert dict(law.map(lambda M: F(1, M + 2))) == {F(1, 4): F(4, 5), F(1, 2): F(1, 5)}
    assert law.probability(lambda M: 1 / (M + 2) < 1) == 1


def test_subs():
    j0, r = sympy.symbols("j0 r")
    law = magnet("symbolic").quench(pq.Kick(2, r=r)).law()
    assert law.subs({q: 1.25}).arithmetic == "symbolic"
    exact = law.subs({"q": 1.25}).subs({r: "3/2"})
    assert (type(exact), exact.arithmetic, dict(exact)) == (pq.Law, "rational", TRUTH)
    balls = law.subs({sympy.Symbol("q"): pq.Ball("5/4", "1e-70"), r: F(3, 2)})
    for M, truth in TRUTH.items():
        keeps_promise(balls[M], truth, "ball")
    in_j0 = pq.CurieWeiss(2, j0=j0).quench().law()
    assert in_j0.subs({j0: 1})[0].overlaps(1 / (1 + pq.Ball(1).exp()))
    assert in_j0.subs({j0: 1}, arithmetic="symbolic")[0] == 1 / (1 + sympy.E)
    assert dict(in_j0.subs({j0: 2 * sympy.log(2)})) == {-2: F(2, 5), 0: F(1, 5), 2: F(2, 5)}
    assert law.subs({q: pq.Ball("5/4", "1e-9"), r: 1.5}, digits=3)[1].contains(TRUTH[1])
    assert exact.subs({q: 2}) == exact
    assert list(exact.map(lambda M: r * int(M > 0)).subs({r: 3})) == [0, 3]


def test_the_parameters_of_a_model():
    model = pq.CurieWeiss(4, j0=1.03, r=2)
    assert (model.j0, model.r) == (F(103, 100), 2)
    with mpmath.workdps(80):
        assert close(model.q, mpmath.exp(mpmath.mpf("0.2575"))) and close(model.h, mpmath.log(2))
    assert pq.CurieWeiss(256, j0="critical").j0 == pq.critical_coupling(256)
    j0, h = sympy.symbols("j0 h")
    assert (pq.CurieWeiss(4, j0, h=h).q, pq.CurieWeiss(4, j0, h=h).r) == (
        sympy.exp(j0 / 4),
        sympy.exp(h),
    )


def test_log_partition_function_of_a_trillion_spins():
    # Above the transition, log Z = N0 log 2 - j0 / 2 - log(1 - j0) / 2 + O(1 / N0).
    with mpmath.workdps(80):
        free = 10**12 * mpmath.log(2)
        limit = free - 0.25 + mpmath.log(2) / 2
    assert close(pq.CurieWeiss(10**12, q=1).log_partition_function(), free)
    for coupling in ({"j0": 0.5}, {"q": 1 + F(1, 2 * 10**12)}):
        assert close(
            pq.CurieWeiss(10**12, **coupling, digits=25).log_partition_function(), limit, 23
        )


@pytest.mark.parametrize("arithmetic", [None, *ARITHMETICS])
def test_floats_sum_to_one_within_their_rounding(arithmetic):
    for third in (1 / 3, np.float32(1 / 3), mpmath.mpf(1) / 3):
        law = pq.Law(dict.fromkeys(range(3), third), arithmetic=arithmetic)
        keeps_promise(law[1], F(1, 3), arithmetic or "rational")
    for wrong in (0.333333, "0.3333333333333333"):
        with pytest.raises(pq.InputError, match="sum less 1 is -"):
            pq.Law(dict.fromkeys(range(3), wrong), arithmetic=arithmetic)


def test_a_law_is_rebuilt_from_its_floats():
    law = pq.CurieWeiss(40, j0=1, h=0.1).quench().law()
    series = law.to_pandas()
    for masses in (dict(zip(*law.to_numpy(), strict=True)), series, series.astype("float32")):
        rebuilt = pq.Law(masses)
        assert rebuilt.total() == 1 and list(rebuilt) == list(law)
        assert float(rebuilt.mean()) == pytest.approx(float(law.mean()))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda law: law.quantile(50), "from 0 to 1"),
        (lambda law: law.quantile(-0.1), "from 0 to 1"),
        (lambda law: law.cdf(q), "holds a symbol"),
        (lambda law: law.probability(3), "not a function"),
        (lambda law: law.probability(lambda M: M), "True or False"),
        (lambda law: law.conditioned(lambda M: None), "True or False"),
        (lambda law: law.conditioned(lambda M: M > 9), "probability 0"),
        (lambda law: law.map(lambda M: [M]), "not hashable"),
        (lambda law: law.map(pq.Ball), "law.expect"),
        (lambda law: law.map(lambda M: math.nan), "nan"),
        (lambda law: law.map(lambda M: M / 3).variance(), "Fraction"),
        (lambda law: law.map(str).cdf(1), r"law\.map"),
        (lambda law: law.relative_entropy({1: 1}), "not a law"),
        (lambda law: law.relative_entropy(pq.Law({(1, 1): 1})), "marginal"),
        (lambda law: law.subs({"j0": 1}), "no symbol j0.*for q"),
        (lambda law: law.subs({q: -1}), "positive"),
        (lambda law: law.subs(2), "no mapping"),
        (lambda law: pq.Law({0: 1 / (q - 1), 1: (q - 2) / (q - 1)}).subs({q: 1}), "by zero"),
        (lambda law: pq.Law({0: q, 1: 1 - q}).subs({q: 2}), "negative"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(pq.InputError, match=message):
        ask(magnet("symbolic", 2).quench().law())


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_mixture_becomes_a_law_with_its_own_arithmetic_and_digits(arithmetic):
    model = pq.CurieWeiss(2, q=2, arithmetic=arithmetic, digits=8)
    mixed = pq.Law((model.quench().law() + model.quench(pq.Kick(1)).law()) / 2)
    assert (mixed.arithmetic, mixed.digits) == (arithmetic, 8)
    assert float(mixed.std()) == pytest.approx(1.6)  # the masses are 1/5, 1/5 and 3/5
    with pytest.raises(pq.InputError, match="sum to 1"):
        pq.Law(2 * mixed)
