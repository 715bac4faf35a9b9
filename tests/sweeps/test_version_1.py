"""Stores that release 0.1.0 wrote resume, with one point at most computed again."""

import json
import shutil
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
from task_forms import Inline

import pqexact as pq
from pqexact.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
GRID = {"n": [2, 3, 4]}
same_python = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="hashes 3.11's bytecode")


@pytest.fixture
def tasks(monkeypatch):
    monkeypatch.syspath_prepend(SAMPLES)
    return __import__("sweep_tasks")


def sample(name, folder):
    return Path(shutil.copy(SAMPLES / f"sweep-v1-{name}.jsonl", folder))


def resume(task, store, grid=GRID, **options):
    return pq.sweep(task, grid, executor := Inline(), store, **options), executor.count


@same_python
def test_results_get_back_the_types_that_they_had_lost(tasks, tmp_path):
    store = sample("shapes", tmp_path)
    former_id = json.loads(store.read_text().splitlines()[0])["task_id"]
    for options, expected in (({}, 1), ({}, 0), ({"task_id": former_id}, 0)):
        results, computed = resume(tasks.shapes, store, **options)
        loop = [tasks.shapes(n) for n in GRID["n"]]
        assert computed == expected and repr(results) == repr(loop)
        assert [x["f"] for x in results] == [x["f"] for x in loop]


def test_a_task_with_a_model_resumes(tasks, tmp_path):
    results, computed = resume(tasks.balls, sample("balls", tmp_path))
    assert computed == 1 and [str(x[0]) for x in results] == [
        str(tasks.model.mean_spin(n, n)) for n in GRID["n"]
    ]


@same_python
def test_guard_bits_may_differ(tasks, tmp_path):
    assert resume(tasks.floats, sample("floats", tmp_path))[1] == 1


@same_python
def test_a_grid_of_numpy_integers_resumes_and_grows(tasks, tmp_path):
    store = sample("third", tmp_path)
    assert resume(tasks.third, store, {"n": [5]}) == ([mpmath.mpf(5) / 7], 2)
    assert resume(tasks.third, store, {"n": np.arange(2, 5)})[1] == 0


def test_an_edit_that_the_old_hash_missed_is_caught_by_the_point(tasks, tmp_path, monkeypatch):
    store = sample("balls", tmp_path)
    monkeypatch.setattr(tasks, "model", pq.CurieWeiss(6, j0="1.000001", digits=10))
    with pytest.raises(pq.InputError, match=r"another task.*another result.*task_id="):
        resume(tasks.balls, store)
    assert store.read_bytes() == (SAMPLES / store.name).read_bytes()


def test_an_edit_that_the_point_would_miss_is_caught_by_the_old_hash(tmp_path):
    with pytest.raises(pq.InputError, match="another task"):
        resume(lambda n: mpmath.mpf(n if n < 9 else 0) / 7, sample("third", tmp_path))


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
        assert [resume(tasks.shapes, store, task_id=former_id)[1] for _ in range(2)] == [1, 0]


def test_the_commands_store_resumes_unchanged(tmp_path, capsys):
    store = sample("kicks", tmp_path)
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
