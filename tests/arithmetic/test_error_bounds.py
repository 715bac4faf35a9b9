"""Truncation errors are in the radius.

Each method is told to truncate at a few bits while Arb rounds at many, so that only the stated
bound can cover what was dropped.
"""

from math import comb

import mpmath
import pytest
from flint import acb, arb, arb_poly, fmpq, fmpz_poly
from hypothesis import given
from hypothesis import strategies as st
from support import close

import pqexact as pq
from pqexact.arithmetic.enclosures import Balls
from pqexact.arithmetic.rows import windows
from pqexact.models.curie_weiss import peak_sum, quadrature
from pqexact.models.curie_weiss.saddle_root import positive_root
from pqexact.numbers.context import Working

rough = st.builds(lambda m, e: m << e, st.integers(-3, 3), st.integers(0, 150))


@given(
    st.lists(rough, min_size=1, max_size=150), st.integers(0, 150), st.integers(1, 70), st.data()
)
def test_a_window_covers_what_it_drops(row, n, block, data):
    kernel = [comb(n, k) for k in range(n + 1)]
    start = data.draw(st.integers(0, len(row) + n - 1))
    count, truth = len(row) + n - start, fmpz_poly(row) * fmpz_poly(kernel)
    sizes = fmpz_poly(list(map(abs, row))) * fmpz_poly(kernel)
    with Working(2000), pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "BLOCK", block)
        entries = windows.windowed_convolution(
            list(map(arb, row)), list(map(arb, kernel)), start, count, bits=6
        )
        assert len(entries) == count
        for i, entry in enumerate(entries, start):
            assert entry.contains(truth[i]) and 30 * entry.rad() <= sizes[i]


@pytest.mark.parametrize(
    ("row", "block"), [([1, 2**99, 1], 5), ([1, 2**99, 1], 101), ([1] + [0] * 99, 1)]
)
def test_a_window_covers_each_side_and_is_not_led_by_zeros(monkeypatch, row, block):
    monkeypatch.setattr(windows, "BLOCK", block)
    kernel = [comb(100, k) for k in range(101)]
    truth = fmpz_poly(row) * fmpz_poly(kernel)
    with Working(2000):
        entries = windows.windowed_convolution([*map(arb, row)], [*map(arb, kernel)], 0, 102, 6)
        assert all(entry.contains(truth[i]) for i, entry in enumerate(entries))


def test_a_window_does_drop_terms():
    kernel = [arb(comb(3000, k)) for k in range(3001)]
    with Working(4000):
        (middle,) = windows.windowed_convolution(kernel, kernel, 3000, 1, bits=6)
        assert middle.contains(comb(6000, 3000)) and not middle.mid().overlaps(comb(6000, 3000))


def direct(N0, a, h, T, M):
    N = N0 - T
    sums = ((comb(N, k), M + 2 * k - N) for k in range(N + 1))
    return sum(ways * (a * (X * X - N0) / 2 + h * X).exp() for ways, X in sums)


@pytest.mark.parametrize("fault", ["aliasing", "tails"])
@pytest.mark.parametrize("j0", [fmpq(1, 1000), fmpq(1, 2), 1, fmpq(3, 2), 30])
@pytest.mark.parametrize(("h", "lowest", "count"), [(0, 0, 1), (fmpq(1, 50), -6, 7)])
def test_the_quadrature_covers_its_step_and_its_tails(monkeypatch, fault, j0, h, lowest, count):
    monkeypatch.setattr(quadrature, "_NATS_PER_BIT", 50 if fault == "aliasing" else 0.01)
    monkeypatch.setattr(quadrature, "_LEAF", 2)
    with Working(600):
        a, h = arb(j0) / 300, arb(h)
        row = quadrature.integrate(
            Balls(3 if fault == "aliasing" else 400), a, h, 300, 6, lowest, count
        )
        for i, G in enumerate(row):
            assert G.contains(direct(300, a, h, 6, lowest + 2 * i))
            assert G.rel_accuracy_bits() >= 1


@pytest.mark.parametrize("j0", [fmpq(-1, 1000), -1, -50])
@pytest.mark.parametrize("h", [0, fmpq(1, 3), -9])
def test_the_sum_near_the_peak_covers_its_tails(monkeypatch, j0, h):
    monkeypatch.setattr(peak_sum, "_BLOCK", 1)
    with Working(600):
        a, h = arb(j0) / 500, arb(h)
        (G,) = peak_sum.sums_near_peak(Balls(8), a, h, 500, 10, range(4, 5))
        assert G.overlaps(direct(500, a, h, 10, 4)) and 4 < G.rel_accuracy_bits() < 500


def by_ratios(N0, a, h, T, M):
    """The terms of `direct`, for sizes at which its binomials would be slow."""
    N, ways = N0 - T, arb(1)
    for k in range(N + 1):
        X = M + 2 * k - N
        yield ways * (a * (X * X - N0) / 2 + h * X).exp()
        ways = ways * (N - k) / (k + 1)


@pytest.mark.parametrize("bits", [3, 12, 60])
@pytest.mark.parametrize(("j0", "h"), [("0.97", "0"), ("1", "0"), ("1", "1e-4"), ("1.03", "0")])
def test_the_wide_steps_near_the_critical_point_are_covered(monkeypatch, bits, j0, h):
    widths, flatness = [], quadrature._flatness
    monkeypatch.setattr(
        quadrature, "_flatness", lambda *x: widths.append(flatness(*x)) or widths[-1]
    )
    with Working(300):
        a, h = arb(j0) / 20_000, arb(h)
        row = quadrature.integrate(Balls(bits), a, h, 20_000, 6, -2, 2)
        assert row[1].contains(sum(by_ratios(20_000, a, h, 6, 0)))
        assert row[1].rel_accuracy_bits() >= bits - 4 and max(widths) > 1


@pytest.mark.parametrize("j0", ["0.9", "1", "1.0001", "1.1"])
@pytest.mark.parametrize("v", ["0", "0.003", "0.2", "2"])
def test_flatness_bounds_the_integrand_off_the_axis(j0, v):
    N, density = 10**10, 9
    with Working(300):
        a, v = arb(j0) / N, arb(v)
        k = quadrature._flatness(Balls(300), a, N, density, (arb(0), -v))
        assert k * k * (1 - a * N / v.cosh() ** 2) < 1
        for y in (arb.pi() * density * k / n for n in (2, 5, 100)):
            growth = y * y / 2 + N * (abs(acb(v, a.sqrt() * y).cosh()) / v.cosh()).log()
            assert growth < y * y / (2 * k * k)


@pytest.mark.parametrize("bits", [2, 10, 30])
@pytest.mark.parametrize(("j0", "h"), [("-1e-9", "0"), ("-1", "0.3"), ("-3", "-2")])
def test_every_sth_term_will_do(monkeypatch, bits, j0, h):
    monkeypatch.setattr(peak_sum.costs, "binomial_in_terms", lambda bits: 4)
    monkeypatch.setattr(peak_sum, "_neighbours", None)
    monkeypatch.setattr(peak_sum, "_SHORT_BLOCK", 1 + bits // 10)
    with Working(300):
        a, h = arb(j0) / 40_000, arb(h)
        _, G = peak_sum.sums_near_peak(Balls(bits), a, h, 40_000, 10, range(2, 6, 2))
        assert G.contains(sum(by_ratios(40_000, a, h, 10, 4)))
        assert G.rel_accuracy_bits() >= bits - 4


@pytest.mark.parametrize("j0", [-1, -30, "-1e-20"])
def test_a_huge_antiferromagnet_has_the_gaussian_limit(j0):
    """Z / 2**N0 = exp(-j0 / 2) / sqrt(1 - j0), and chi = 1 / (1 - j0), but for O(1 / N0)."""
    model, j0 = pq.CurieWeiss(10**18, j0), pq.Ball(j0)
    excess = model.log_partition_function() - 10**18 * pq.Ball(2).log()
    assert abs(excess + j0 / 2 + (1 - j0).log() / 2) < 1e-17
    assert abs(model.susceptibility(0, 0) * (1 - j0) - 1) < 1e-17


def test_a_huge_critical_magnet_has_the_quartic_limit():
    """chi / sqrt(N0) tends to the mean of y**2 under exp(-y**4 / 12)."""
    limit = mpmath.sqrt(12) * mpmath.gamma(0.75) / mpmath.gamma(0.25)
    assert abs(float(pq.CurieWeiss(10**18, 1).susceptibility(0, 0)) / 1e9 - limit) < 1e-8


@pytest.mark.parametrize("s", ["-50", "0", "0.5", "1", "3", "100"])
@pytest.mark.parametrize("H", ["1e-9", "0.3", "40"])
def test_the_saddle_point_is_enclosed(H, s):
    with Working(100):
        v = positive_root(arb(H), arb(s), 100)
    with Working(1000):
        low, high = (x - arb(H) - arb(s) * x.tanh() for x in (v.mid() - v.rad(), v.mid() + v.rad()))
        assert low <= 0 <= high and v > 0 and v.rel_accuracy_bits() > 40


def direct_moments(N0, j0, h, T, M):
    """Z, m and chi by mpmath, term by term."""
    N, a = N0 - T, mpmath.mpf(j0) / N0
    ways, sums = mpmath.mpf(1), [0, 0, 0]
    for k in range(N + 1):
        S = 2 * k - N
        weight = ways * mpmath.exp(a * ((S * S - N) // 2 + M * S) + mpmath.mpf(h) * S)
        sums = [total + weight * S**n for n, total in enumerate(sums)]
        ways = ways * (N - k) / (k + 1)
    Z, mean = sums[0], sums[1] / sums[0]
    return Z, mean / N, (sums[2] / Z - mean**2) / N


@pytest.mark.parametrize("j0", ["0", "1e-70", "0.5", "1", "1.5", "100", "-2", "-100"])
@pytest.mark.parametrize(("h", "M"), [("0", 2), ("-0.003", 6)])
def test_large_sizes_agree_with_the_direct_sum(j0, h, M):
    N0 = 9000 if j0.startswith("-") else 4000
    with mpmath.workdps(200 if j0 == "100" else 130):
        truths = direct_moments(N0, j0, h, 10, M)
    for arithmetic in ("ball", "mpmath"):
        model = pq.CurieWeiss(N0, j0, h=h, arithmetic=arithmetic, digits=30)
        values = (
            f(10, M) for f in (model.partition_function, model.mean_spin, model.susceptibility)
        )
        for value, truth in zip(values, truths, strict=True):
            assert close(value, truth, 30) if abs(truth) > 1e-120 else abs(value) < 1e-100


@pytest.mark.parametrize("weights", ["smooth", "rough"])
def test_a_long_kicked_law_is_right_in_every_entry(weights):
    N0, T0 = 1500, 600
    with Working(400):
        if weights == "smooth":
            model = pq.CurieWeiss(N0, j0="1.2")
            last = [(arb("1.2") * (2 * k - N0) ** 2 / (2 * N0)).exp() for k in range(N0 + 1)]
        else:
            listed = [3 ** (k**3 % 1009 * (k % 97 == 5) + k % 7) for k in range(N0 + 1)]
            model, last = pq.Exchangeable(listed, arithmetic="ball"), list(map(arb, listed))
        kernel = arb_poly([comb(N0 - T0, k) for k in range(N0 - T0 + 1)])
        G = (arb_poly(last) * kernel).coeffs()[N0 - T0 : N0 + 1]
        before = [comb(T0 - 1, k) * (G[k] + G[k + 1]) for k in range(T0)]
        shares = arb_poly([0] + [mass / G[k + 1] for k, mass in enumerate(before)])
        total = sum(before)
        truths = [x * w / total for x, w in zip((shares * kernel).coeffs(), last, strict=True)]
    for mass, truth in zip(model.quench(pq.Kick(T0)).law().values(), truths, strict=True):
        assert mass.contains(truth) and mass.rad <= mass.mid * 1e-50


@given(st.fractions())
def test_a_ceiling_rounds_upward(value):
    with Working(400):
        assert Balls(40).ceiling(arb(fmpq(value.numerator, value.denominator))) >= value


def test_a_coupling_too_small_for_the_first_precision():
    model = pq.CurieWeiss(10**4, q=1 + fmpq(1, 10**80), arithmetic="mpmath")
    assert close(model.mean_spin(1, 1), "1e-80")  # tanh(log q), to first order
