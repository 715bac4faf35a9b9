"""The audit's one tour of the lattice, against the general checks, on a process that fails them."""

from fractions import Fraction

import pytest

import pqexact as pq
from pqexact.paper.setting import Setting
from pqexact.paper.tour import toured


def setting_with(N0, drift, arithmetic="rational"):
    """The magnet's kicked law stays, so it is no longer the product of the matrices."""
    setting = Setting(N0, None, 1, 2, 20)
    setting.model = pq.CurieWeiss(N0, q=2, arithmetic=arithmetic, digits=20)
    setting.process = pq.Process(N0, drift, arithmetic, 20)
    return setting


def facts(verdict):
    return verdict.status, verdict.witness, str(verdict.value), verdict.checked


@pytest.mark.parametrize("N0", [1, 2, 3, 4, 9, 14])
def test_the_tour_finds_the_gaps_of_stopped_means(N0):
    setting = setting_with(N0, lambda T, M: Fraction(M * M - T, T * T + 3))
    process, start = setting.process, (1, 1) if N0 > 1 else (0, 0)
    rules = {
        "level": lambda T, M: M > N0**0.5,
        "drawdown": pq.StoppingRule(0, lambda x, T, M: max(x, M), lambda x, T, M: x - M > 2),
    }
    for kind, rule in rules.items():
        for name, f in {"mean_spin": process.drift, "forecast": process.forecast}.items():
            expected = pq.check_optional_sampling(process, rule, f, start)
            assert facts(toured(setting, f"{name} at a {kind}", "")) == facts(expected)
            assert N0 < 4 or not expected


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
@pytest.mark.parametrize("site", [(1, -1), (4, 2), (6, 6), (6, -6)])
def test_the_tour_finds_a_tiny_defect_at_one_site(arithmetic, site):
    def urn(T, M):
        return Fraction(M, T + 2) + Fraction(site == (T, M), 10**60)

    setting = setting_with(7, urn, arithmetic)
    process = setting.process
    for name, f in {"mean_spin": process.drift, "forecast": process.forecast}.items():
        found, expected = toured(setting, name, ""), pq.check_martingale(process, f)
        assert not found and facts(found) == facts(expected)
    assert toured(setting, "loops", "").witness == found.witness
    assert not toured(setting, "product", "")


def test_the_tour_counts_every_site_and_bounds_what_balls_leave_open():
    setting = Setting(10, 1, 3, None, 20)
    verdicts = [toured(setting, name, "") for name in ("mean_spin", "forecast", "loops", "product")]
    assert [verdict.checked for verdict in verdicts] == [45, 55, 45, 11]
    assert all(verdict.status == "bounded" and 0 < verdict.bound < 1e-80 for verdict in verdicts)
