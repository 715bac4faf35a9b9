"""The saddle point's root, and the law that steps through all of them."""

import mpmath
import pytest
from flint import arb
from support import close

import pqexact as pq
from pqexact.models.curie_weiss import saddle_root
from pqexact.numbers.context import Working


def drift_by_bisection(N0, j0, h, T, M):
    H, s = j0 * M / N0 + h, j0 * (N0 - T) / N0
    if not H:
        return 0
    low, high = mpmath.mpf(0), mpmath.mpf(1)
    for _ in range(90):
        m = (low + high) / 2
        low, high = (m, high) if m < mpmath.tanh(abs(H) + s * m) else (low, m)
    return mpmath.sign(H) * low


@pytest.mark.parametrize(("j0", "h"), [("1", "0"), ("3", "0"), ("1", "-0.25"), ("-2.5", "0.1")])
@pytest.mark.parametrize("start", [(0, 0), (1, -1)])
def test_the_law_is_that_of_the_master_equation(j0, h, start):
    with mpmath.workdps(40):
        masses = {start[1]: 1}
        for T in range(start[0], 4):
            before, masses = masses, {}
            for M, mass in before.items():
                m = drift_by_bisection(4, mpmath.mpf(j0), mpmath.mpf(h), T, M)
                for spin in (-1, 1):
                    masses[M + spin] = masses.get(M + spin, 0) + mass * (1 + spin * m) / 2
    law = pq.CurieWeiss(4, j0, h=h, digits=20).mean_field().law(given=start)
    assert all(close(law[M].mid, mass, 19) for M, mass in masses.items())


def test_exact_inputs_take_no_more_steps_than_rounded_ones(monkeypatch):
    steps = []
    counted = lambda n: (steps.append(i) for i in range(n))  # noqa: E731
    monkeypatch.setattr(saddle_root, "range", counted, raising=False)
    with Working(230):
        for T in range(1, 16):
            for M in range(1, T + 1):
                steps.clear()
                v = saddle_root.positive_root(arb(M) / 16, arb(16 - T) / 16, 230)
                assert len(steps) < 15 and v.rel_accuracy_bits() > 215


@pytest.mark.parametrize(
    ("H", "s"), [("1e-30", 1), ("1e-400", 0.5), ("1e-400", 2), ("1e20", -1e20), ("1e400", 3)]
)
def test_a_root_that_floats_cannot_find_is_enclosed(H, s):
    with Working(300):
        v = saddle_root.positive_root(arb(H), arb(s), 300)
    with Working(3000):
        low, high = (x - arb(H) - arb(s) * x.tanh() for x in (v.lower(), v.upper()))
        assert low < 0 < high and v.rel_accuracy_bits() > 150


def test_a_wide_input_gives_every_root_or_none():
    with Working(100):
        v = saddle_root.positive_root(arb(0.5, 0.01), arb(1, 0.01), 100)
        for shift in (-0.01, 0.01):
            assert v.contains(saddle_root.positive_root(arb(0.5 + shift), arb(1 + shift), 100))
        with pytest.raises(pq.PrecisionError):  # the roots run from 1e-5 to 0.56
            saddle_root.positive_root(arb(1e-6), arb(1, 0.1), 100)


def test_a_point_that_is_far_from_the_root_is_not_certified(monkeypatch):
    monkeypatch.setattr(saddle_root, "_start", lambda H, s: arb(1))
    monkeypatch.setattr(saddle_root, "_half_precision", lambda bits: arb(0.2))
    with Working(100), pytest.raises(pq.PrecisionError):
        saddle_root.positive_root(arb(0.15), arb(1), 100)


def test_too_many_roots_are_refused():
    with pq.set_limits(seconds=0.1), pytest.raises(pq.LimitError, match="seconds"):
        pq.CurieWeiss(700, 1).mean_field().law().mean()
