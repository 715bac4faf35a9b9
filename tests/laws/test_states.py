"""Laws whose keys are any hashable values."""

import csv
import json
import pickle
from collections import namedtuple
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction as F
from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from support import ARITHMETICS, keeps_promise

import pqexact as pq
from pqexact.laws.keys import in_order

SAMPLES = Path(__file__).parents[1] / "samples"


@dataclass(frozen=True)
class Cell:
    x: int


STORABLE = [None, True, 2, 2.5, F(1, 3), mpq(2, 3), Decimal("0.1"), 10**5000, sympy.sqrt(2)]
STORABLE += ["", "2", "=1+1", 'a,\n"b"', "\N{GREEK SMALL LETTER MU}", (), (1, 2), ("a", (F(1, 2),))]
STATES = [*STORABLE, "$\\oops$", frozenset({1, "a"}), frozenset({2}), Cell(2), Cell(1)]


def uniform(states, **options):
    return pq.Law(dict.fromkeys(states, F(1, len(states))), **options)


def types(key):
    return tuple(map(types, key)) if isinstance(key, tuple) else type(key)


def new_axes():
    return matplotlib.figure.Figure().subplots()


def test_the_order_of_keys():
    assert in_order([(1, "b"), (0, "c"), (1, "a"), (0, "c")]) == [(0, "c"), (1, "a"), (1, "b")]
    sets = [frozenset(letters) for letters in ("", "a", "b", "ab")]
    assert in_order(sets[::-1]) == in_order([sets[i] for i in (2, 0, 3, 1)]) == sets
    assert in_order([Cell(2), "a", Cell(1), None, 3]) == [None, 3, "a", Cell(2), Cell(1)]


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_any_hashable_is_a_key(arithmetic):
    law, share = uniform(STATES, arithmetic=arithmetic), F(1, len(STATES))
    for state in STATES:
        keeps_promise(law[state], share, arithmetic)
    keeps_promise(law.probability(lambda state: isinstance(state, Cell)), 2 * share, arithmetic)
    keeps_promise((3 * law - pq.Law({None: 1}))[None], 3 * share - 1, arithmetic)
    assert "absent" not in law and list(pickle.loads(pickle.dumps(law))) == list(law)
    with pytest.raises(pq.InputError, match=r"state None is not a number.*map.*of="):
        law.mean()


def test_states_are_shown_as_they_are():
    law = uniform([None, 1, "1", "up", (F(1, 2), "a"), frozenset("ba")])
    labels = ["state", "None", "1", "'1'", "up", "(1/2, 'a')", "{'a', 'b'}"]
    assert [line.rpartition("  ")[0].strip() for line in repr(law).splitlines()[1:]] == labels
    law = uniform(STATES)
    assert list(law.to_pandas().index) == list(law.to_numpy()[0]) == list(law)
    law.plot(new_axes()).figure.draw_without_rendering()
    pairs = uniform([(1, (0, 1)), (1, "a"), (2, (1, 1))], names=("T", "state"))
    assert list(pairs.to_pandas().index) == list(pairs)
    assert pairs.plot(new_axes()).get_ylabel() == "state"
    assert dict(pairs.marginal("state")) == dict(uniform([(0, 1), "a", (1, 1)]))
    assert uniform([(1, 2, 3), (4, 5, 6)]).expect(lambda a, b, c: a * c) == F(27, 2)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    ("keys", "names", "version"),
    [
        (STORABLE, None, 2),
        ([(1, 2), (3, 4)], "state", 2),
        ([(1, (2, 3)), (3, "a")], ("T", "state"), 2),
        ([(1, 2), (3, 4)], ("T", "state"), 1),
        ([0, 5], "state", 1),
    ],
    ids=["mixed", "pairs", "stopped", "sites", "integers"],
)
def test_states_come_back_with_their_types(keys, names, version, arithmetic, tmp_path):
    law = uniform(keys, names=names, arithmetic=arithmetic)
    law.to_json(tmp_path / "law.json")
    loaded = pq.load(tmp_path / "law.json")
    assert (list(loaded), loaded.names, repr(loaded)) == (list(law), law.names, repr(law))
    assert list(map(types, loaded)) == list(map(types, law))
    assert json.loads((tmp_path / "law.json").read_text())["version"] == version


@pytest.mark.parametrize(
    "state", [frozenset(), Cell(1), namedtuple("P", "x y")(1, 2), IntEnum("E", "a").a, b"x"]
)
def test_other_states_are_refused_and_nothing_is_written(state, tmp_path):
    with pytest.raises(pq.InputError, match=r"cannot be stored.*law\.map"):
        uniform(["a", (0, state)]).to_json(tmp_path / "law.json")
    assert not list(tmp_path.iterdir())


def test_a_magnets_law_is_written_as_the_first_release_wrote_it(tmp_path):
    sample = SAMPLES / "law-v1-rational.json"
    pq.CurieWeiss(2, q=2, digits=20).quench(pq.Kick(1, r=2)).law().to_json(tmp_path / "law.json")
    assert (tmp_path / "law.json").read_text() == sample.read_text()


def test_text_stays_text_in_a_csv(tmp_path):
    formulas = ["=1+1", "+x", "-1", "@x", "\t=x", "\N{FULLWIDTH EQUALS SIGN}x"]
    uniform([*formulas, 'a,"b"\nc', (1, "=x"), F(-1, 2)], names="=name").to_csv(tmp_path / "l.csv")
    with (tmp_path / "l.csv").open(encoding="utf-8", newline="") as file:
        cells = {row[0] for row in csv.reader(file)}
    assert cells == {"'" + x for x in (*formulas, "=name")} | {'a,"b"\nc', "(1, '=x')", "-1/2"}
    with pytest.raises(pq.InputError, match="is CSV"):
        pq.load(tmp_path / "l.csv")


def test_a_csv_is_streamed_where_a_file_in_memory_is_refused(tmp_path):
    law = pq.CurieWeiss(1000, q=1).quench().law()
    with pq.set_limits(memory=1e6):
        law.to_csv(tmp_path / "law.csv")
        with pytest.raises(pq.LimitError, match="to_csv"):
            law.to_json(tmp_path / "law.json")
    assert (tmp_path / "law.csv").read_text().endswith(f"\n1000,1/{2**1000},rational,exact\n")


def test_the_marginal_of_the_stage_is_labelled_T():
    times = pq.CurieWeiss(3, q=1).quench().stop(lambda T, M: M == 1).marginal("T")
    for measure in (times, pq.Law({1: 1}) - times, pq.load(SAMPLES / "marginal-v1.json")):
        assert repr(measure).splitlines()[1].split()[0] == measure.to_pandas().index.name == "T"
        assert measure.plot(new_axes()).get_xlabel() == "$T$"


def test_integers_of_any_type_are_read_as_M():
    law = uniform(["1", 3.0, np.int64(-1)])
    assert (law.names, list(law), {type(M) for M in law}) == (("M",), [-1, 1, 3], {int})
    assert list(uniform(["01", "10"], names="bits")) == ["01", "10"]
    with pytest.raises(pq.InputError, match="does not fit"):
        uniform([1, 2], names=("T", "M"))


def test_latex_and_long_fractions():
    tiny = F(1, 3**9000)  # 9000 log10(3) = 4294.0913
    measure = pq.Measure({"a_1": F(-1, 3), (1, F(1, 2)): tiny})
    assert sympy.latex(measure).splitlines() == [
        r"\begin{array}{r|l}",
        r"\text{state} & \text{mass} \\ \hline",
        r"\text{a\_1} & - \frac{1}{3} \\",
        rf"(1, \frac{{1}}{{2}}) & \approx {float(tiny * 10**4295):.14f} \times 10^{{-4295}}",
        r"\end{array}",
    ]
    for shown in (measure, pq.Measure(measure, arithmetic="symbolic"), pq.Measure({tiny: 1})):
        for table in (repr(shown), shown._repr_html_()):
            assert "~8.1" in table and len(table) < 300
    q = sympy.Symbol("q")
    assert r"0 & \frac{1}{q^{2} + 1} \\" in sympy.latex(pq.CurieWeiss(2, q=q).quench().law())


def test_the_remedy_for_a_state_that_cannot_be_stored_works(tmp_path):
    chain = pq.Chain(2, frozenset("a"), lambda T, seen: {seen | {T}: F(1, 2), seen: F(1, 2)})
    chain.law().map(len).to_json(tmp_path / "law.json")
    loaded = pq.load(tmp_path / "law.json")
    assert dict(loaded) == {1: F(1, 4), 2: F(1, 2), 3: F(1, 4)}
    assert loaded.parameters["start"] == frozenset("a")
