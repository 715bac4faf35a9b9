"""Sweeps, their executors and their store."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest
import sympy
from gmpy2 import mpq, mpz
from hypothesis import given
from hypothesis import strategies as st
from support import run_python

import pqexact as pq
from pqexact.cli import main

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1.jsonl"


def in_threads(task, grid, store, **options):
    with ThreadPoolExecutor(2) as executor:
        return pq.sweep(task, grid, executor, store, confirm=False, **options)


def test_a_lambda_typed_into_a_repl_runs_on_other_processes():
    typed = "import os, pqexact as pq\nk = 10\n"
    if sys.platform != "win32":
        typed += "import loky; loky.backend.context.set_start_method('forkserver')\n"
    typed += "r = pq.sweep(lambda a, b: (k * a + b, os.getpid()), {'a': [1, 2], 'b': range(2)})\n"
    typed += "print([x for x, _ in r], os.getpid() in dict(r).values())\n"
    result = subprocess.run([sys.executable, "-i"], input=typed, capture_output=True, text=True)
    assert result.stdout == "[10, 11, 20, 21] False\n", result.stderr


def test_a_lambda_runs_on_the_standard_process_pool_under_the_callers_limits():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor, pq.set_limits(order=7):
        assert pq.sweep(lambda name: pq.get_limits()[name], {"name": "order"}, executor) == [7]


def test_results_are_stored_exactly_and_only_missing_points_run(tmp_path):
    calls, store = [], tmp_path / "s.jsonl"

    def task(N0):
        calls.append(N0)
        process = pq.CurieWeiss(N0, j0=1).quench()
        numbers = [
            mpq(1, 3),
            mpz(7),
            Fraction(1, 7),
            Decimal("1.10"),
            0.1,
            1j,
            0.1 * sympy.pi,
            3**9999,
            mpmath.pi + 0,
        ]
        exact = {"n": numbers, (1, None): sympy.exp(sympy.Symbol("x") / 2), "text": "é\n"}
        return exact, process.drift(1, 1), process.law(), pq.check_martingale(process)

    first = in_threads(task, {"N0": [2, 3]}, store, task_id="all")
    again = in_threads(task, {"N0": [4, 3, 2]}, store, task_id="all")
    assert sorted(calls) == [2, 3, 4]
    (exact, ball, *rest), (stored, stored_ball, *stored_rest) = first[0], again[2]
    assert exact == stored and list(map(type, exact["n"])) == list(map(type, stored["n"]))
    assert (ball.mid, ball.rad, repr(rest)) == (stored_ball.mid, stored_ball.rad, repr(stored_rest))


def test_version_1_opens(tmp_path):
    store = shutil.copy(SAMPLE, tmp_path)
    results = in_threads(lambda n: 1 / 0, {"n": [3, 7]}, store, task_id="reciprocal")
    assert [exact for exact, _ in results] == [mpq(1, 3), mpq(1, 7)]
    assert all(ball.contains(exact) for exact, ball in results)


@pytest.mark.filterwarnings("ignore:Line . of")
@given(st.data())
def test_a_torn_or_damaged_store_is_mended_or_refused_untouched(tmp_path_factory, data):
    content, store = SAMPLE.read_bytes(), tmp_path_factory.getbasetemp() / "fuzzed.jsonl"
    at = data.draw(st.integers(0, len(content)))
    is_torn = data.draw(st.booleans())
    content = content[:at] + (b"" if is_torn else data.draw(st.binary()) + content[at + 1 :])
    store.write_bytes(content)
    try:
        results = in_threads(lambda n: (mpq(1, n), 0), {"n": [3, 7]}, store, task_id="reciprocal")
    except pq.InputError:
        assert store.read_bytes() == content and not is_torn
        return
    assert [exact for exact, _ in results] == [mpq(1, 3), mpq(1, 7)]
    assert len(in_threads(lambda n: 1 / 0, {"n": [3, 7]}, store, task_id="reciprocal")) == 2
    assert not is_torn or len(list(map(json.loads, store.read_text().splitlines()))) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_store_saved_again_resumes(tmp_path, encoding):
    store = tmp_path / "s.jsonl"
    store.write_bytes(SAMPLE.read_text().replace("\n", "\r\n").encode(encoding))
    for task in (lambda n: [n], lambda n: 1 / 0):
        results = in_threads(task, {"n": [3, 9]}, store, task_id="reciprocal")
        assert [result[0] for result in results] == [mpq(1, 3), 9]


def spin_of(model):
    return lambda x: model.mean_spin(x, x)


def configured(settings):
    return lambda x: settings.j0 * x


def scaled(by):
    return lambda x: by * x


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda x: x + x, lambda x: x * x),
        (lambda x: x + 1, lambda x: x + 2),
        (scaled(2), scaled(3)),
        (scaled([2]), scaled([3])),
        tuple(configured(SimpleNamespace(j0=j0)) for j0 in (1, 2)),
        tuple(configured(type("Settings", (), {"j0": j0})) for j0 in (1, 2)),
        (partial(lambda x, k: k, k="a"), partial(lambda x, k: k, k="b")),
        tuple(spin_of(pq.CurieWeiss(2, q=q)) for q in (2, 3)),
    ],
)
def test_another_tasks_store_is_refused_and_left_untouched(tmp_path, first, second):
    store = tmp_path / "s.jsonl"
    results = in_threads(first, {"x": [1]}, store)
    with store.open("a") as file:
        file.write('{"torn')
    before = store.read_bytes()
    with pytest.raises(pq.InputError, match=r"another task.*task_id="):
        in_threads(second, {"x": [1]}, store)
    assert store.read_bytes() == before and in_threads(first, {"x": [1]}, store) == results


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"format": "pqexact.sweep", "version": 4}\n', "newer"), ("my notes", "not a pqexact.sweep")],
)
def test_a_newer_or_foreign_file_is_left_untouched(tmp_path, content, message):
    (tmp_path / "s").write_text(content)
    with pytest.raises(pq.InputError, match=message):
        pq.sweep(lambda x: x, {"x": [1]}, store=tmp_path / "s")
    assert (tmp_path / "s").read_text() == content


def test_bad_points_are_reported_and_the_others_kept(tmp_path):
    def task(x):
        return os._exit(1) if x == 2 else object() if x == 5 else 12 // x

    with pytest.raises(pq.SweepError, match="x=0: ZeroDivisionError") as caught:
        pq.sweep(task, {"x": range(6)}, store=tmp_path / "s.jsonl", workers=1)
    assert [failure.point["x"] for failure in caught.value.failures] == [0, 2, 5]
    assert caught.value.results[:5] == [None, 12, None, 4, 3]
    assert len((tmp_path / "s.jsonl").read_text().splitlines()) == 1 + 3


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT])
def test_a_kill_costs_only_the_points_in_flight(tmp_path, sign):
    code = """import signal, time, pqexact as pq
signal.signal(signal.SIGINT, signal.default_int_handler)
def task(x):
    time.sleep(100 * (x > 2))
    return False
print(pq.sweep(task, {"x": range(5)}, store="s.jsonl", workers=1, task_id="waits"))"""
    store, deadline = tmp_path / "s.jsonl", time.monotonic() + 60
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as run:
        try:
            while not store.exists() or store.read_text().count("\n") < 4:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            with pytest.raises(pq.InputError, match="Another sweep"):
                pq.sweep(lambda x: x, {"x": [1]}, store=store)
            run.send_signal(sign)
            assert run.wait(30) != 0
        finally:
            run.kill()
    resumed = in_threads(lambda x: True, {"x": range(5)}, store, task_id="waits")
    assert resumed == [False, False, False, True, True]


def test_one_sweep_has_a_store_at_a_time(tmp_path):
    store = tmp_path / "s"
    other = "import pqexact as pq; pq.sweep(lambda x: 0, {'x': [2]}, store='s')"

    def task(x):
        with pytest.raises(pq.InputError, match="Another sweep"):
            in_threads(lambda x: 0, {"x": [2]}, store)
        store.read_text()  # closing any opening of a file would lose a lock of the process
        return "Another sweep" in run_python(other, cwd=tmp_path).stderr

    assert in_threads(task, {"x": [1]}, store) == [True]


def test_a_dask_cluster_that_loses_a_worker(tmp_path, capsys):
    from distributed import Client, LocalCluster

    def task(N0):
        if N0 == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return pq.CurieWeiss(N0, q=1).partition_function()

    def in_mpmath_twice(n):
        pq.CurieWeiss(n, j0=1, arithmetic="mpmath", digits=5).quench().law().variance()
        return sum(mpmath.mpf(1) / k for k in range(n, 2000))

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        Client(cluster) as client,
    ):
        results = pq.sweep(task, {"N0": range(1, 11)}, client.get_executor(), tmp_path / "s.jsonl")
        assert results == [2**N0 for N0 in range(1, 11)] and (tmp_path / "died").exists()
        with mpmath.workdps(100):
            loop = [in_mpmath_twice(n) for n in range(4, 12)]
            assert pq.sweep(in_mpmath_twice, {"n": range(4, 12)}, client.get_executor()) == loop
        flags = "sweep --n0 2 --q 2 --kick 1 2 --format csv --scheduler".split()  # noqa: SIM905
        assert main([*flags, cluster.scheduler_address]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "2,2,1,8/5,rational,exact",
        "2,2,2,1,rational,exact",
    ]
