"""Stores of earlier versions resume, with one point at most computed again."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from task_forms import Inline, no_new_processes  # noqa: F401

import pqexact as pq
from pqexact.cli import main
from pqexact.formats import codec, storage
from pqexact.sweeps.confirmation import agree

SAMPLES = Path(__file__).parents[1] / "samples"
GRID = {"n": [2, 3, 4]}
pytestmark = pytest.mark.usefixtures("no_new_processes")


@pytest.fixture
def tasks(monkeypatch):
    monkeypatch.syspath_prepend(SAMPLES)
    return __import__("sweep_tasks")


def sample(name, folder, version=1):
    return Path(shutil.copy(SAMPLES / f"sweep-v{version}-{name}.jsonl", folder))


def resume(task, store, grid=GRID, **options):
    return pq.sweep(task, grid, executor := Inline(), store, **options), executor.count


def test_results_get_back_the_types_that_they_had_lost(tasks, tmp_path):
    store = sample("shapes", tmp_path)
    former_id = json.loads(store.read_text().splitlines()[0])["task_id"]
    for options in ({}, {}, {"task_id": former_id}):
        results, computed = resume(tasks.shapes, store, **options)
        loop = [tasks.shapes(n) for n in GRID["n"]]
        assert computed == 0 and repr(results) == repr(loop)
        assert [x["f"] for x in results] == [x["f"] for x in loop]


def test_a_task_with_a_model_resumes(tasks, tmp_path):
    results, computed = resume(tasks.balls, sample("balls", tmp_path))
    assert computed == 0 and [str(x[0]) for x in results] == [
        str(tasks.model.mean_spin(n, n)) for n in GRID["n"]
    ]


def test_a_stopped_law_and_a_series_resume_from_the_plain_forms_of_version_1(tmp_path):
    def task(n):
        return pq.CurieWeiss(n, q=2).quench().stop(lambda T, M: M == 1), series

    series = pq.symbolic.mean_spin_series(0)
    fields = codec.encode(task(2)[0])["measure"]
    fields = {name: x for name, x in fields.items() if name not in ("cut_off", "hits")}
    law = codec.decode({"measure": storage.sealed(fields)})
    assert not hasattr(law, "cut_off")
    header = {"format": "pqexact.sweep", "version": 1, "task": "task", "task_id": "0" * 16}
    line = {"point": codec.encode({"n": 2}), "result": codec.encode((law, list(series)))}
    (tmp_path / "s").write_text(f"{json.dumps(header)}\n{json.dumps(storage.sealed(line))}\n")
    for _ in "12":
        (result,), computed = resume(task, tmp_path / "s", {"n": [2]})
        assert computed == 0 and dict(result[0]) == dict(law) and result[1] == series


def test_guard_bits_may_differ(tasks, tmp_path):
    assert resume(tasks.floats, sample("floats", tmp_path))[1] == 0


def test_a_grid_of_numpy_integers_resumes_and_grows(tasks, tmp_path):
    store = sample("third", tmp_path)
    assert resume(tasks.third, store, {"n": [5]}) == ([mpmath.mpf(5) / 7], 1)
    assert resume(tasks.third, store, {"n": np.arange(2, 5)})[1] == 0


def test_an_edit_is_caught_by_the_point(tasks, tmp_path, monkeypatch):
    store = sample("balls", tmp_path)
    monkeypatch.setattr(tasks, "model", pq.CurieWeiss(6, j0="1.000001", digits=10))
    with pytest.raises(pq.InputError, match=r"another task.*another result.*task_id="):
        resume(tasks.balls, store)
    assert store.read_bytes() == (SAMPLES / store.name).read_bytes()


@pytest.mark.parametrize("name", ["plain", "model", "chain", "law", "graph", "verdicts"])
def test_version_2_resumes_for_its_own_task_only(tasks, tmp_path, name):
    task, store = getattr(__import__("sweep_tasks_v2"), name), sample(name, tmp_path, 2)
    with pytest.raises(pq.InputError, match="another task"):
        resume(lambda n: task(2 + n % 3), store)
    assert store.read_bytes() == (SAMPLES / store.name).read_bytes()
    results, computed = resume(task, store, {"n": [1, 2, 3, 4]})
    assert computed == 1 and all(map(agree, results, map(task, [1, 2, 3, 4])))


def test_version_2_resumes_by_its_task_id(tmp_path):
    results, computed = resume(lambda n: 1 / 0, sample("named", tmp_path, 2), task_id="thirds")
    assert computed == 0 and [3 * x[0] for x in results] == GRID["n"]


def test_every_kind_of_result_that_version_2_held_opens_whole(tasks, tmp_path):
    old = __import__("sweep_kinds_v2")
    names, store = list(old.KINDS), sample("kinds", tmp_path, 2)
    results, computed = resume(old.kinds, store, {"name": names})
    assert computed == 0
    for name, stored in zip(names, results, strict=True):
        assert repr(stored) and sympy.latex(stored)
        if name != "derivation":  # which is slow
            fresh = old.kinds(name)
            assert type(stored) is type(fresh) and agree(stored, fresh), name
    found = dict(zip(names, results, strict=True))
    assert found["derivation"][0].checked and "[checked]" in found["derivation"].latex()
    assert list(found["sweep"].to_pandas().half) == [0.5, 1]
    assert found["stopped law"].cut_off == Fraction(4, 9)


def test_results_of_fifteen_digits_are_not_served_for_forty(tasks, tmp_path):
    store = sample("third", tmp_path)
    former_id = json.loads(store.read_text().splitlines()[0])["task_id"]
    with mpmath.workdps(40):
        with pytest.raises(pq.InputError, match="another task"):
            resume(tasks.third, store)
        results, _ = resume(tasks.third, store, task_id=former_id)
        assert results == [mpmath.mpf(n) / 7 for n in GRID["n"]]


def test_exact_results_resume_at_any_precision(tasks, tmp_path):
    store = sample("shapes", tmp_path)
    former_id = json.loads(store.read_text().splitlines()[0])["task_id"]
    with mpmath.workdps(40):
        assert [resume(tasks.shapes, store, task_id=former_id)[1] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(("name", "version"), [("kicks", 1), ("command", 2)])
def test_the_commands_store_resumes_unchanged(tmp_path, capsys, name, version):
    store = sample(name, tmp_path, version)
    flags = "sweep --n0 2 4 --q 2 --kick 1 2 --format csv --store".split()  # noqa: SIM905
    assert main([*flags, str(store)]) == 0
    assert "2,2,1,8/5,rational,exact" in capsys.readouterr().out
    assert store.read_bytes() == (SAMPLES / store.name).read_bytes()


def pretty(lines, **options):
    return "\n".join(json.dumps(json.loads(line), indent=2, **options) for line in lines)


@pytest.mark.parametrize(
    "layout",
    [
        "\r".join,
        " ".join,
        pretty,
        lambda lines: pretty(lines, sort_keys=True).replace("\n", "\r\n"),
        lambda lines: pretty([f"[{','.join(lines)}]"]),
    ],
)
def test_any_layout_of_the_json_is_read(tmp_path, layout):
    lines, store = (SAMPLES / "sweep-v1.jsonl").read_text().splitlines(), tmp_path / "s"
    store.write_text(layout(lines), newline="")
    for expected in (1, 0):
        assert resume(lambda n: n, store, {"n": [3, 7, 9]}, task_id="reciprocal")[1] == expected
    assert len(list(map(json.loads, store.read_text().splitlines()))) == 4


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace('"version"', "version"), "header is not valid JSON"),
        (lambda text: text.partition("\n")[2], "does not begin with its header"),
        (lambda text: text.replace("task_id", "id"), "no task_id"),
    ],
)
def test_a_damaged_header_is_named(tmp_path, damage, cause):
    text = damage((SAMPLES / "sweep-v1.jsonl").read_text())
    (tmp_path / "s").write_text(text)
    with pytest.raises(pq.InputError, match=cause):
        resume(lambda n: n, tmp_path / "s", task_id="reciprocal")
    assert (tmp_path / "s").read_text() == text
