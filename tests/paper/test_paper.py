"""The findings, the ray prediction, the couplings and the figures."""

import csv
import json
from fractions import Fraction
from itertools import pairwise

import mpmath
import oracle
import pytest
from gmpy2 import mpq
from matplotlib.figure import Figure
from support import close, keeps_promise

import pqexact as pq
from pqexact.cli import main
from pqexact.models.curie_weiss.gibbs import CurieWeissWeights
from pqexact.models.exchangeable.triangle import Triangle


def test_the_findings_at_the_papers_parameters():
    report = pq.verify()
    assert report.ok and len(report) == 22
    assert {f.id: f.status for f in report if f.status != "holds"} == {
        "martingale": "sharpened",
        "mean-increment": "sharpened",
        "scatter": "fails",
        "free-spins-unimodal": "fails",
    }
    evidence = {name: value for finding in report for name, value in finding.evidence.items()}
    assert evidence["modes at T0"] == [0] and report["bimodality"].evidence["modes"][128] == [
        -38,
        38,
    ]
    assert [f"{evidence['mean final M'][T0]:.3f}" for T0 in (1, 16, 128)] == [
        "25.587",
        "10.078",
        "1.883",
    ]
    assert [f"{x:.4f}" for x in evidence["mean final M / N0"].values()] == [
        "0.1380",
        "0.0732",
        "0.0394",
    ]
    assert f"{evidence['change_at_the_centre']:.6f}" == "0.000231"
    assert [f"{x:.2f}" for x in evidence["rays"][11:13]] == ["70.08", "86.24"]
    assert f"{evidence['deviation'][0]:.2f}" == "55.74"
    assert abs(evidence["growth exponent at j0 = 1"] - 0.75) < 0.01
    assert list(evidence["modes where bimodal"]) == [(2, 0), (4, 0), (6, 0), (8, 0)]
    lines = repr(report).splitlines()
    assert len(lines) <= 25 and max(map(len, lines)) <= 80


def test_findings_follow_the_parameters(tmp_path):
    report = pq.verify(64, "0.5", 8)
    assert report.ok and report["free-spins-unimodal"].status == report["scatter"].status == "holds"
    report.to_json(tmp_path / "report.json")
    document = json.loads((tmp_path / "report.json").read_text())
    (deviation,) = (
        f["evidence"]["deviation"]["0"] for f in document["findings"] if f["id"] == "scatter"
    )
    assert (
        deviation["text"] == str(report["scatter"].evidence["deviation"][0]) and "ball" in deviation
    )


@pytest.mark.parametrize(
    "parameters",
    [
        {"N0": 1, "j0": 1},
        {"N0": 2, "j0": "-3", "T0": 2},
        {"N0": 7, "j0": 0, "T0": 1},
        {"N0": 9, "q": "10/9", "T0": 8},
        {"N0": 6, "j0": "1e-70", "digits": 5},
        {"N0": 11, "j0": 100, "T0": 5},
    ],
)
def test_any_valid_parameters_work(parameters):
    report = pq.verify(**parameters)
    assert report.ok, report
    assert all(f.evidence["reason"] for f in report if f.status == "undecided")


def wrong_odds(self, T, M, odds=Triangle.odds):
    down, up = odds(self, T, M)
    return down, up + up * (T >= 2) / 10**30


def wrong_susceptibilities(self, *sites, right=Triangle.susceptibilities):
    return [2 * chi for chi in right(self, *sites)]


def wrong_coupling(self, arithmetic, q, *sites, run=CurieWeissWeights._run):
    return run(self, arithmetic, q * q, *sites)


@pytest.mark.parametrize(
    ("target", "broken", "failing"),
    [
        (
            (Triangle, "odds"),
            wrong_odds,
            "martingale optional-sampling molecular-field local-invariance",
        ),
        ((Triangle, "susceptibilities"), wrong_susceptibilities, "linear-response malliavin"),
        ((CurieWeissWeights, "_run"), wrong_coupling, "transfer-matrix"),
    ],
)
def test_a_broken_engine_fails_the_identities(monkeypatch, capsys, target, broken, failing):
    monkeypatch.setattr(*target, broken)
    assert main(["verify", "--n0", "10", "--j0", "1", "--format", "csv"]) == 1
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    assert set(failing.split()) <= {row["id"] for row in rows if row["status"] == "fails"}


@pytest.mark.parametrize("arithmetic", ["rational", "ball", "mpmath"])
def test_the_ray_prediction(arithmetic):
    twin = oracle.GibbsWeights(7, Fraction(6, 5), kicks={2: 3})
    process = pq.CurieWeiss(7, q="6/5", arithmetic=arithmetic).quench(pq.Kick(2, r=3))
    prediction, early = pq.predict_final(process, 2), list(twin.law(2).values())
    x = [M + 5 * twin.mean_spin(2, M) for M in (-2, 0, 2)]
    p = [
        2 * P / width
        for P, width in zip(early, [x[1] - x[0], x[2] - x[0], x[2] - x[1]], strict=True)
    ]

    def density(y):
        i = y > x[1]
        return p[i] + (p[i + 1] - p[i]) * (y - x[i]) / (x[i + 1] - x[i])

    def mass(low, high):
        cuts = sorted({min(max(y, low), high) for y in x})
        return sum((b - a) * density(Fraction(a + b, 2)) for a, b in pairwise(cuts))

    pairs = [*zip(prediction.positions + prediction.densities, x + p, strict=True)]
    pairs += [(prediction(y), density(y)) for y in (-1, 0, 3)] + [(prediction([7])[0], 0)]
    distance = sum(abs(mass(M - 1, M + 1) - P) for M, P in twin.law(7).items()) / 2
    for value, truth in [*pairs, (prediction.distance(), distance)]:
        keeps_promise(value, truth, arithmetic)
    assert mass(-9, 9) == 1 and prediction(prediction.positions[0]) is prediction.densities[0]


@pytest.mark.parametrize("N0", [2, 3, 10, 11])
def test_the_law_turns_bimodal_at_the_threshold(N0):
    threshold = pq.bimodality_threshold(N0, digits=70)
    below, above = (pq.CurieWeiss(N0, threshold + mpq(s, 10**40)).quench().law() for s in (-1, 1))
    assert max(below.modes()) == N0 % 2 and max(above.modes()) == N0 % 2 + 2


@pytest.mark.parametrize("N0", [2, 3, 9])
def test_the_curie_coupling_is_the_zero_of_the_tangent(N0):
    def inverse_chi(j0):
        M = [2 * k - N0 for k in range(N0 + 1)]
        w = [mpmath.binomial(N0, k) * mpmath.exp(j0 * M[k] ** 2 / (2 * N0)) for k in range(N0 + 1)]
        return N0 * sum(w) / mpmath.fdot(w, [x * x for x in M])

    with mpmath.workdps(70):
        at = mpmath.mpf(4) / 5
        assert close(
            pq.critical_coupling(N0, "curie"), at - inverse_chi(at) / mpmath.diff(inverse_chi, at)
        )


def test_plot_takes_and_returns_an_axes():
    ax, process = Figure().subplots(), pq.CurieWeiss(2, q=2).quench()
    assert process.law().plot(ax) is ax and list(ax.lines[0].get_ydata()) == [0.4, 0.2, 0.4]
    assert process.stop(lambda T, M: M > 0).plot().get_xlabel() == "$T$"


def test_a_defect_too_small_to_see_is_undecided_and_not_absent():
    report = pq.verify(3, "1e-20000")
    assert report["not-martingale"].status == report["interrupted"].status == "undecided"
