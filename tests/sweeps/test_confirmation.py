"""On resuming, a stored point is computed again, which sees what no hash can."""

import decimal
import functools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from task_forms import Inline, no_new_processes  # noqa: F401

import pqexact as pq
from pqexact.formats import storage
from pqexact.sweeps.confirmation import agree

quick = pytest.mark.usefixtures("no_new_processes")


def sweep(task, store, **options):
    return pq.sweep(task, {"x": [1, 2, 3]}, Inline(), store, **options)


def reader(data):
    data.write_text("2")
    return lambda x: x * int(data.read_text())


def rewrite(store, header=(), **fields):
    first, *lines = map(json.loads, store.read_text().splitlines())
    documents = first | dict(header), *(storage.sealed(line | fields) for line in lines)
    store.write_text("".join(json.dumps(document) + "\n" for document in documents))


@quick
def test_an_edited_data_file_is_another_task(tmp_path):
    task, store = reader(tmp_path / "data"), tmp_path / "s"
    assert sweep(task, store) == sweep(task, store) == [2, 4, 6]
    (tmp_path / "data").write_text("3")
    before = store.read_bytes()
    with pytest.raises(pq.InputError, match=r"another task.*a file.*task_id="):
        sweep(task, store)
    (tmp_path / "data").unlink()
    with pytest.raises(pq.InputError, match="fails with FileNotFoundError"):
        sweep(task, store)
    assert store.read_bytes() == before and sweep(task, store, confirm=False) == [2, 4, 6]


@quick
@pytest.mark.parametrize(("seconds", "options"), [(61, {}), (1, {"task_id": "mine"})])
def test_a_slow_or_named_task_is_confirmed_only_on_request(tmp_path, seconds, options):
    task, store = reader(tmp_path / "data"), tmp_path / "s"
    sweep(task, store, **options)
    rewrite(store, seconds=seconds)
    (tmp_path / "data").write_text("3")
    assert sweep(task, store, **options) == [2, 4, 6]
    with pytest.raises(pq.InputError, match="another result"):
        sweep(task, store, confirm=True, **options)


@quick
def test_the_quickest_point_is_the_one(tmp_path):
    def task(x):
        time.sleep(0.1 * (x != 2))
        with (tmp_path / "log").open("a") as log:
            log.write(str(x))
        return x == 2 or "a longer result"

    assert sweep(task, tmp_path / "s") == sweep(task, tmp_path / "s")
    assert (tmp_path / "log").read_text() == "1232"


@quick
@pytest.mark.parametrize("draw", [random.random, np.random.random])
def test_a_random_task_resumes_with_a_warning(tmp_path, draw):
    first = sweep(lambda x: draw(), tmp_path / "s")
    with pytest.warns(UserWarning, match="random.*confirm=False"):
        assert sweep(lambda x: draw(), tmp_path / "s") == first


@quick
def test_under_another_python_the_confirmation_decides(tmp_path):
    store = tmp_path / "s"
    sweep(lambda x: 2 * x, store)
    rewrite(
        store, {"releases": {"builtins": "cpython 3.0"}, "hashes": {"the task": ""}}, seconds=61
    )
    with pytest.raises(pq.InputError, match="another result"):
        sweep(lambda x: 3 * x, store)
    assert pq.sweep(lambda x: x + x, {"x": [1, 3]}, inline := Inline(), store) == [2, 6]
    assert inline.count == 0
    with pytest.raises(pq.InputError, match="has changed"):
        sweep(lambda x: 2 * x, store)  # now the hashes can be compared again


@quick
@pytest.mark.parametrize("grid", [{"x": [0, 1]}, {"x": [1, 0]}])
def test_a_zero_is_not_the_point_that_confirms(tmp_path, grid):
    task = reader(tmp_path / "data")
    pq.sweep(task, grid, Inline(), tmp_path / "s")
    rewrite(tmp_path / "s", seconds=0.001)
    (tmp_path / "data").write_text("3")
    with pytest.raises(pq.InputError, match="another result"):
        pq.sweep(task, grid, Inline(), tmp_path / "s")


@quick
def test_a_point_is_confirmed_in_the_types_that_it_was_stored_in(tmp_path):
    for values in (range(3), np.arange(3), np.arange(3).astype("m8[s]")):
        results = pq.sweep(lambda x: x / 2, {"x": values}, Inline(), tmp_path / "s")
        assert repr(results) == repr([x / 2 for x in values])


def test_with_no_line_to_confirm_the_points_are_computed(tmp_path):
    sweep(lambda x: x, store := tmp_path / "s")
    store.write_text(store.read_text().replace('"result"', '"damaged"'))
    with pytest.warns(UserWarning, match="damaged"):
        assert sweep(lambda x: x, store) == [1, 2, 3]
    sweep(lambda x: mpmath.mp.dps, tmp_path / "named", task_id="digits")
    with mpmath.workdps(40):
        results = sweep(lambda x: mpmath.mp.dps, tmp_path / "named", task_id="digits", confirm=True)
    assert results == [40] * 3


def test_a_task_id_that_looks_like_a_hash_is_still_a_name(tmp_path):
    sweep(lambda x: x, tmp_path / "s", task_id="0123456789abcdef")
    with pytest.raises(pq.InputError, match="it has a task_id"):
        sweep(lambda x: x, tmp_path / "s")


def test_a_stale_cache_is_not_stored(tmp_path):
    scale = [2]
    helper = functools.cache(lambda x: scale[0] * x)
    assert helper(3) == 6
    scale[0] = 5
    assert sweep(lambda x: helper(x), tmp_path / "s") == [5, 10, 15]


def test_the_worker_is_a_new_process(tmp_path, monkeypatch):
    monkeypatch.setattr(Fraction, "stale", 1, raising=False)
    task = lambda x: getattr(Fraction, "stale", 0)  # noqa: E731
    assert sweep(task, tmp_path / "s") == [1, 1, 1]
    with pytest.raises(pq.InputError, match="another result"):
        sweep(task, tmp_path / "s")


def test_a_task_that_cannot_travel_is_confirmed_on_its_executor(tmp_path):
    lock, read = threading.Lock(), reader(tmp_path / "data")
    task = lambda x: lock and read(x)  # noqa: E731
    sweep(task, tmp_path / "s")
    (tmp_path / "data").write_text("3")
    with pytest.raises(pq.InputError, match="another result"):
        sweep(task, tmp_path / "s")


@quick
def test_threads_with_a_precision_of_their_own_resume_with_a_warning(tmp_path):
    def run():
        with ThreadPoolExecutor(1, "", decimal.setcontext, [decimal.Context(50)]) as threads:
            return pq.sweep(lambda: 1 / decimal.Decimal(3), {}, threads, tmp_path / "s")

    first = run()
    with pytest.warns(UserWarning, match="on your executor's workers"):
        assert run() == first and len(str(first[0])) == 52


def test_threads_resume_though_the_tasks_file_was_edited_since_its_import(tmp_path, monkeypatch):
    (tmp_path / "imported.py").write_text("def f(): return 2")
    monkeypatch.syspath_prepend(tmp_path)
    task = __import__("imported").f
    (tmp_path / "imported.py").write_text("def f(): return 3")
    with ThreadPoolExecutor(1) as threads:
        assert [pq.sweep(task, {}, threads, tmp_path / "s") for _ in "12"] == [[2], [2]]


def test_results_agree_by_their_meaning():
    q, third = sympy.Symbol("q"), Fraction(1, 3)
    laws = [pq.CurieWeiss(2, q=x).quench().law() for x in (1, 2)]
    coin = pq.Process(2, lambda T, M: 0)
    checks = [pq.check_martingale(coin, f) for f in (None, lambda T, M: M, lambda T, M: M * M)]
    with mpmath.workdps(40):
        fine = 1 / mpmath.mpf(3)
    for one, same, other in [
        (0.3, 0.1 + 0.2, 0.3 + 1e-12),
        (pq.Ball(third), pq.Ball(1) / 6 * 2, pq.Ball(third + Fraction(1, 10**45))),
        (pq.Ball(third), pq.Ball(third), pq.Ball(third, digits=9)),
        (fine, mpmath.fadd(fine, 2.0**-130, exact=True), 1 / mpmath.mpf(3)),
        (q**2 - 1, (q - 1) * (q + 1), q**2),
        ({"a": [1], "b": 2}, {"b": 2, "a": [1]}, {"a": [1, 1], "b": 2}),
        (laws[0], coin.law(), laws[1]),
        tuple(checks),
    ]:
        assert agree(one, same) and not agree(one, other), one


def test_a_verdict_that_was_bounded_in_spite_of_its_floats_still_agrees():
    coin = pq.Process(2, lambda T, M: 0, "ball")
    stored, fresh = (pq.check_martingale(coin, lambda T, M, f=f: f(M)) for f in (int, float))
    assert (stored.status, fresh.status) == ("bounded", "numerical") and agree(stored, fresh)
    assert not agree(pq.check_martingale(pq.Process(2, lambda T, M: 0)), fresh)
