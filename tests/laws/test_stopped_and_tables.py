"""What a stopped law cuts off, and tables over the lattice."""

import json
import pickle
from collections import Counter
from fractions import Fraction as F
from itertools import accumulate

import matplotlib.figure
import numpy as np
import oracle
import pytest
import sympy
from support import ARITHMETICS, keeps_promise

import pqexact as pq
from pqexact.formats import storage

# At the last stage, M = 0 is a hit after a peak of 3, and is cut off after a lower one.
DRAWDOWN = pq.StoppingRule(0, lambda peak, T, M: max(peak, M), lambda peak, T, M: peak - M >= 3)


def enumerated():
    hits, cut_off = Counter(), Counter()
    for spins, weight in oracle.GibbsWeights(6, F(5, 4)).paths(6):
        path = list(accumulate(spins, initial=0))
        stages = [T for T, M in enumerate(path) if max(path[: T + 1]) - M >= 3]
        T = min(stages, default=6)
        (hits if stages else cut_off)[T, path[T]] += weight
    return hits, cut_off


HITS, CUT_OFF = enumerated()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_hits_against_enumeration_and_through_files(arithmetic, tmp_path):
    assert HITS[6, 0] and CUT_OFF[6, 0]
    fresh = pq.CurieWeiss(6, q="5/4", arithmetic=arithmetic).quench().stop(DRAWDOWN)
    fresh.to_json(tmp_path / "law.json")
    assert json.loads((tmp_path / "law.json").read_text())["version"] == 1
    mean_time = sum(T * mass for (T, _), mass in HITS.items()) / HITS.total()
    for law in (fresh, pq.load(tmp_path / "law.json"), pickle.loads(pickle.dumps(fresh))):
        keeps_promise(law[6, 0], HITS[6, 0] + CUT_OFF[6, 0], arithmetic)
        keeps_promise(law.given_hit()[6, 0], HITS[6, 0] / HITS.total(), arithmetic)
        for times in (law.marginal("T"), law.map(lambda T, M: T)):
            keeps_promise(times.cut_off, CUT_OFF.total(), arithmetic)
            keeps_promise(times.given_hit().mean(), mean_time, arithmetic)
            assert "Cut off: " in repr(times) and "Cut off: " in times._repr_html_()
        level = law.conditioned(lambda T, M: M == 0)
        keeps_promise(level.cut_off, CUT_OFF[6, 0] / (HITS[6, 0] + CUT_OFF[6, 0]), arithmetic)


def test_values_for_symbols_reach_both_kinds_of_mass():
    q = sympy.Symbol("q")
    assert pq.CurieWeiss(6, q=q).quench().stop(DRAWDOWN).subs({q: 1.25}).cut_off == CUT_OFF.total()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_rule_that_always_fires_and_one_that_never_does(arithmetic, tmp_path):
    process = pq.CurieWeiss(3, q="5/4", arithmetic=arithmetic).quench()
    process.stop(lambda T, M: T == 3).to_json(tmp_path / "law.json")
    always, never = pq.load(tmp_path / "law.json"), process.stop(lambda T, M: False)
    assert always.cut_off == 0 and "Cut off" not in repr(always)
    keeps_promise(never.marginal("M").cut_off, F(1), arithmetic)
    with pytest.raises(pq.InputError, match="never fires"):
        never.marginal("M").given_hit()


def test_a_file_cannot_cut_off_what_it_lacks(tmp_path):
    pq.CurieWeiss(2, q=2).quench().stop(lambda T, M: M == 1).to_json(tmp_path / "law.json")
    document = json.loads((tmp_path / "law.json").read_text())
    document["cut_off"][0][0] = [9, 9]
    (tmp_path / "law.json").write_text(json.dumps(storage.sealed(document)))
    with pytest.raises(pq.InputError, match="damaged: mass is cut off"):
        pq.load(tmp_path / "law.json")


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_table_as_an_array_and_a_frame(arithmetic):
    table = pq.Process(4, lambda T, M: F(M, T + 2), arithmetic).table()
    array, frame = pickle.loads(pickle.dumps(table)).to_numpy(), table.to_pandas()
    for T in range(4):
        for M in range(-3, 4):
            expected = M / (T + 2) if M in range(-T, T + 1, 2) else np.nan
            assert array[T, M] == pytest.approx(expected, nan_ok=True) == frame.loc[T, M]
    keeps_promise(table.to_numpy(object)[3, -1], F(-1, 5), arithmetic)


def test_a_table_is_drawn_where_its_sites_are(tmp_path):
    table = pq.Process(2, lambda T, M: 0).table(lambda T, M: 10 * T + M)
    mesh = table.plot(matplotlib.figure.Figure().subplots()).collections[0]
    corners, colours = mesh.get_coordinates()[:-1, :-1], mesh.get_array()
    drawn = {
        (x + 0.5, y): c
        for (x, y), c in zip(corners[~colours.mask], colours.compressed(), strict=True)
    }
    assert drawn == {(T, y): table[T, M] for T, M in table for y in (M - 1, M)}
    table.to_csv(tmp_path / "table.csv")
    assert "\n1,-1,9,rational,exact\n" in (tmp_path / "table.csv").read_text()
    assert r"1 & -1 & 9 \\" in sympy.latex(table)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_mean_response_is_a_dict_that_exports_as_a_law_does(arithmetic):
    means = pq.CurieWeiss(2, q=2, arithmetic=arithmetic).mean_response()
    series = pickle.loads(pickle.dumps(means)).to_pandas()
    assert isinstance(means, dict) and series.index.name == "T0"
    assert series.to_dict() == {1: 1.6, 2: 1}  # the second spin follows the first in 4 of 5
    assert means.plot(matplotlib.figure.Figure().subplots()).get_xlabel() == "$T_0$"
    means.update({1: 1.6, 2: 1.0})
    assert repr(means) == "{1: 1.6, 2: 1.0}" and list(means.to_numpy()[1]) == [1.6, 1]
    assert means._repr_html_() is None


def test_a_long_mean_response_prints_short():
    means = pq.CurieWeiss(16, q="1.0000001").mean_response()
    assert len(str(means[1])) > 500 > len(repr(means))


def test_the_free_spins_sum_is_not_labelled_M(tmp_path):
    model = pq.CurieWeiss(3, q=2)
    model.free_law(1, 1).to_json(tmp_path / "law.json")
    assert pq.load(tmp_path / "law.json").to_pandas().index.name == "S"
    assert not any((model.free_law(0, 0) - model.quench().law()).values())


def test_latex_shortens_long_fractions_wherever_they_stand():
    process = pq.CurieWeiss(2, q=2 + F(1, 10**3000)).quench()
    for table in process.transfer_matrix(1), sympy.Symbol("a") * process.law():
        latex = sympy.latex(table)
        assert len(latex) < 300 and r"\approx" in latex and "0.2" in latex


def test_latex_tells_what_was_cut_off():
    assert "Cut off: 1/2" in sympy.latex(pq.CurieWeiss(1, q=1).quench().stop(lambda T, M: M == 1))


def table_of(values):
    return pq.Table._of(pq.Measure(values, names=("T", "state"))._entries, {})


def test_a_table_over_integers_is_indexed_by_them():
    table = table_of({(0, 1): 5, (1, 1): 6, (1, 2): 7})
    np.testing.assert_equal(table.to_numpy(), [[np.nan, 5, np.nan], [np.nan, 6, 7]])
    assert table_of({(0, 0): 5, (1, -2): 6}).to_numpy()[1, -2] == 6
    mesh = table.plot(matplotlib.figure.Figure().subplots()).collections[0]
    assert mesh.get_array().tolist() == [[5, 6], [None, 7]]
    assert list(mesh.get_coordinates()[:, 0, 1]) == [0.5, 1.5, 2.5]
    with pytest.raises(pq.LimitError, match="dict"):
        table_of({(0, 10**400): 1}).to_numpy()


def test_a_table_over_other_states_has_a_column_for_each():
    table = pickle.loads(pickle.dumps(table_of({(0, "sun"): 1, (1, (2, 3)): 2, (1, None): 3})))
    assert table.states == [None, "sun", (2, 3)] and table.names == ("T", "state")
    np.testing.assert_equal(table.to_numpy(), [[np.nan, 1, np.nan], [3, np.nan, 2]])
    assert table.to_pandas()["sun"][0] == 1 and list(table.to_pandas()) == table.states
    assert table.plot(matplotlib.figure.Figure().subplots()).get_ylabel() == "state"
