"""Laws and measures on disk."""

import csv
import json
import os
from pathlib import Path

import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import ARITHMETICS, keeps_promise

import pqexact as pq
from pqexact.formats import storage

SAMPLES = Path(__file__).parents[1] / "samples"
q = sympy.Symbol("q", positive=True)


def exactly(measure):
    values = {k: (v.mid, v.rad) if isinstance(v, pq.Ball) else v for k, v in measure.items()}
    types = [type(value) for value in measure.values()]
    return type(measure), measure.arithmetic, measure.digits, measure.parameters, values, types


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_every_kind_of_measure_round_trips(arithmetic, tmp_path):
    j0 = {"rational": 0, "symbolic": sympy.Symbol("j0")}.get(arithmetic, "1.03")
    model = pq.CurieWeiss(4, j0, arithmetic=arithmetic, digits=33)
    process = model.quench(pq.Kick(2, r="3/2"), pq.Kick(4, "-inf"))
    measures = [process.law(), model.response(2), process.stop(lambda T, M: M > 1)]
    measures += [process.law() - model.quench().law(), model.free_law(2, 0), model.quench().law(0)]
    for measure in measures:
        measure.to_json(tmp_path / "m.json")
        assert exactly(pq.load(tmp_path / "m.json")) == exactly(measure)
    assert measures[0].parameters["kicks"] == [pq.Kick(2, r=1.5), pq.Kick(4, "-inf")]


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_version_1_opens(arithmetic):
    # Two spins at q = 2. With r = 2 the first is up with 17/19; the second follows it with 4/5.
    law = pq.load(SAMPLES / f"law-v1-{arithmetic}.json")
    for M, truth in {-2: mpq(8, 95), 0: mpq(1, 5), 2: mpq(68, 95)}.items():
        keeps_promise(law[M], truth, arithmetic, 20, {q: sympy.Integer(2)})
    keeps_promise(law.mean(), mpq(24, 19), arithmetic, 20, {q: sympy.Integer(2)})
    assert isinstance(law, pq.Law) and law.parameters["kicks"] == [pq.Kick(1, r=2)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_again_loads_the_same(encoding, tmp_path):
    sample = SAMPLES / "law-v1-ball.json"
    text = json.dumps(json.loads(sample.read_text()), indent=4, sort_keys=True)
    (tmp_path / "law.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert exactly(pq.load(tmp_path / "law.json")) == exactly(pq.load(sample))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:200], "damaged: it is not valid JSON"),
        (lambda text: "", "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: text.replace("68/95", "67/95"), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "newer format version 3"),
        (lambda text: "M,probability\n", "is CSV"),
        (lambda text: (SAMPLES / "sweep-v1.jsonl").read_text(), "sweep's store"),
        (lambda text: "{}", "not a pqexact.measure file"),
    ],
)
def test_a_bad_file_names_the_cause(edit, message, tmp_path):
    (tmp_path / "law.json").write_text(edit((SAMPLES / "law-v1-rational.json").read_text()))
    with pytest.raises(pq.InputError, match=message):
        pq.load(tmp_path / "law.json")


def test_a_missing_or_oversized_file(tmp_path):
    with pytest.raises(pq.InputError, match="not a file"):
        pq.load(tmp_path / "absent.json")
    with pq.set_limits(memory=100), pytest.raises(pq.LimitError, match="Loading"):
        pq.load(SAMPLES / "law-v1-ball.json")


words = "Add Mul Pow Symbol Function exp pi 10 -1 1/0 99999999999999 1*2^99999999999 law sympy ball"
junk = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.text(max_size=4)
    | st.sampled_from(words.split()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["sympy", "ball", "mpf", "dict", "kick", "rational"]), inner
        )
    ),
    max_leaves=6,
)


@given(st.sampled_from(ARITHMETICS), junk, st.data())
def test_any_file_gives_a_measure_or_an_input_error(tmp_path_factory, arithmetic, value, data):
    document = node = json.loads((SAMPLES / f"law-v1-{arithmetic}.json").read_text())
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (node[key] and isinstance(node[key], (dict, list)) and data.draw(st.integers(0, 5))):
            break
        node = node[key]
    node[key] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(storage.sealed(document)))  # past the checksum, to reach the parser
    try:
        assert isinstance(pq.load(path), pq.Measure)
    except (pq.InputError, pq.LimitError) as error:
        assert str(error)


def test_users_text_stays_text(tmp_path):
    marker = tmp_path / "ran"
    names = [f"__import__('pathlib').Path({str(marker)!r}).touch()", "=1+1", "<script>"]
    measure = pq.Measure({i: sympy.Symbol(name) for i, name in enumerate(names)})
    measure.to_json(tmp_path / "m.json")
    measure.to_csv(tmp_path / "m.csv")
    assert pq.load(tmp_path / "m.json") == measure and not marker.exists()
    assert "\n1,(=1+1)," in (tmp_path / "m.csv").read_text()
    assert "<script>" not in measure._repr_html_()
    assert storage.csv_text([["@cmd", "-1e-5", "-3/4", "-x"]]) == "'@cmd,-1e-5,-3/4,'-x\n"


def test_csv_holds_true_digits(tmp_path):
    pq.CurieWeiss(2, q=3, arithmetic="ball", digits=8).quench().law().to_csv(tmp_path / "law.csv")
    assert list(csv.reader((tmp_path / "law.csv").read_text().splitlines())) == [
        ["M", "probability", "arithmetic", "digits"],
        ["-2", "0.45000000", "ball", "8"],
        ["0", "0.10000000", "ball", "8"],
        ["2", "0.45000000", "ball", "8"],
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "law.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(pq.InputError, match="No space left"):
        pq.Law({1: 1}).to_json(tmp_path / "law.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
