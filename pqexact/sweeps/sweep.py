"""`sweep`: a task at every point of a grid."""

from __future__ import annotations

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from itertools import product
from typing import Any, NamedTuple

from pqexact.errors import InputError, quote
from pqexact.formats import storage
from pqexact.limits.budget import require, saturated
from pqexact.limits.progress import track
from pqexact.numbers.reading import read_integer
from pqexact.sweeps import result_types
from pqexact.sweeps.finished import FinishedPoints
from pqexact.sweeps.hashing import Hasher
from pqexact.sweeps.parcel import Parcel
from pqexact.sweeps.store import Store
from pqexact.sweeps.sweep_results import SweepResults
from pqexact.sweeps.workers import Job, run


class SweepFailure(NamedTuple):
    """A point at which the task raised, with the error and its traceback as text."""

    point: dict[str, Any]
    error: str
    traceback: str

    def __str__(self) -> str:
        where = ", ".join(f"{name}={quote(value)}" for name, value in self.point.items())
        return f"{where}: {self.error}"


class SweepError(RuntimeError):
    """Some points failed. `failures` lists them, and `results` holds None in their places."""

    failures: list[SweepFailure]
    results: SweepResults

    def __init__(self, failures: list[SweepFailure], results: SweepResults) -> None:
        super().__init__(failures, results)
        self.failures, self.results = failures, results

    def __str__(self) -> str:
        listed = "".join(f"\n  {failure}" for failure in self.failures[:10])
        return (
            f"{len(self.failures)} of {len(self.results)} points failed; the rest are kept:{listed}"
        )


def sweep(
    task: Callable[..., Any],
    grid: Mapping[str, Any],
    executor: Executor | None = None,
    store: storage.FilePath | None = None,
    *,
    workers: int | None = None,
    task_id: str | None = None,
    confirm: bool | None = None,
) -> SweepResults:
    """[task(**point) for each point in the grid's product], with the last name varying fastest.

    Points run on `workers` processes, one for each core by default, or on the `executor`. With a
    `store`, each finished point is appended to that file, and a rerun computes only the others.
    A store belongs to one task, known by its code and values, or by a `task_id` that you choose.
    On resuming, the quickest stored point is computed again and must agree, unless it took over a
    minute or there is a `task_id`; `confirm` overrides that. If points raise, the others still
    run, and then `SweepError` reports on all.

    >>> import pqexact as pq
    >>> pq.sweep(lambda N0: pq.CurieWeiss(N0, q=2).partition_function(), {"N0": [1, 2]})
    [mpq(2,1), mpq(5,1)]
    """
    if not callable(task):
        raise InputError(f"task={quote(task)} is not a function. Give one of the grid's names.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor={quote(executor)} is not a concurrent.futures.Executor. For Dask, give "
            "client.get_executor()."
        )
    if executor is not None and workers is not None:
        raise InputError("Both executor and workers were given. An executor has its own workers.")
    if confirm not in (None, True, False):
        raise InputError(f"confirm={quote(confirm)} is not True, False or None. Give one of them.")
    count = None if workers is None else read_integer(workers, "workers", least=1)
    points = grid_points(grid)
    _check_takes(task, grid)
    # A project may move with its store, so paths count from the store's folder.
    path = None if store is None else os.path.abspath(storage.read_path(store, "store"))
    hasher = Hasher(os.path.dirname(path or ""))
    hashes = hasher.of_task(task, points)
    parcel = Parcel(task, hasher)

    with ExitStack() as stack:
        finished, done, failures = None, {}, {}
        if store is not None:
            stack.enter_context(result_types.finding_classes(hasher.classes, hasher.imports))
            finished = FinishedPoints(stack.enter_context(closing(Store(store))), parcel, points)
            for cached in hasher.caches if executor else ():
                cached.cache_clear()  # threads would use what it computed before a variable changed
            finished.claim(hashes, None if task_id is None else str(task_id), confirm, executor)
            done = finished.recall()
        jobs = [Job(i, parcel, point) for i, point in enumerate(points) if i not in done]
        running = stack.enter_context(closing(run(jobs, executor, count)))
        for job, outcome in track(running, "points", len(jobs)):
            done[job.index], error = outcome.result, outcome.error
            if finished and error is None:
                try:
                    done[job.index] = finished.add(job.point, outcome)
                except Exception as refusal:
                    error = f"Computed, but not stored. {refusal}"
            if error is not None:
                failures[job.index] = SweepFailure(job.point, error, outcome.trace)

    results = SweepResults(map(done.get, range(len(points))), points)
    if failures:
        raise SweepError([failures[index] for index in sorted(failures)], results)
    return results


def _check_takes(task: Callable[..., Any], grid: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(task)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(**grid)
    except TypeError as error:
        raise InputError(f"The grid does not fit the task: {error}. Use the same names.") from None


def grid_points(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The product of the grid's axes. Text, or a value that is no collection, is an axis of one."""
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise InputError(f"grid={quote(grid)} is not a grid. Give one like {{'N0': [64, 128]}}.")
    axes: list[Any] = [
        [values] if isinstance(values, (str, bytes)) or not isinstance(values, Iterable) else values
        for values in grid.values()
    ]
    axes = [axis if isinstance(axis, range) else list(axis) for axis in axes]
    count = saturated(math.prod(map(len, axes)))
    require("This grid", "Sweep it in parts", memory=1000 * count)
    return [dict(zip(grid, values, strict=True)) for values in product(*axes)]
