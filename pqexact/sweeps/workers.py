"""Running points on an executor, so that one bad point or dead worker loses nothing else."""

from __future__ import annotations

import os
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from concurrent.futures import ThreadPoolExecutor as Threads
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from pqexact.formats import pickling
from pqexact.limits import progress
from pqexact.sweeps import modules
from pqexact.sweeps.parcel import Arguments, NeedsValues, Packed, Parcel

_WINDOW = 4096  # points in flight on a user's executor


class Outcome(NamedTuple):
    result: Any = None
    seconds: float = 0
    error: str | None = None  # text, because not every exception survives pickling
    trace: str = ""
    worker_died: bool = False
    is_packed: bool = False
    needs_values: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """One point to run. It pickles as its packed parcel, so any executor can take a lambda."""

    index: int
    parcel: Parcel
    point: Arguments
    in_full: bool = False

    def __call__(self) -> Outcome:
        return _attempt(self.parcel.run, self.point)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            packed = self.parcel.packed if self.in_full else self.parcel.lightly_packed
            return partial, (_run_packed, packed, pickling.dumps(self.point))
        except Exception as error:
            cause = (
                f"The task or its point cannot be sent to a worker: {error}. Make that object "
                "inside the task, or give a ThreadPoolExecutor."
            )
            return partial, (Outcome, None, 0, cause)


def _run_packed(parcel: Packed, point: bytes) -> Outcome:
    outcome = _attempt(parcel.run, point)
    return outcome._replace(is_packed=outcome.result is not None)


def _attempt(run: Callable[[Any], tuple[object, float]], point: object) -> Outcome:
    try:
        return Outcome(*run(point))
    except NeedsValues:
        return Outcome(needs_values=True)
    except (Exception, SystemExit) as error:
        return _failure(error)


Finished = Generator[tuple[Job, Outcome], None, None]


def _failure(error: BaseException) -> Outcome:
    trace = "".join(traceback.format_exception(error))
    cause = f"{type(error).__name__}: {error}"
    return Outcome(error=cause, trace=trace, worker_died=isinstance(error, BrokenExecutor))


def run(jobs: list[Job], executor: Executor | None, workers: int | None = None) -> Finished:
    """Each job with its outcome, as it ends: on the executor, or else on new processes."""
    if jobs and not isinstance(executor, Threads):
        remedy = "Reload {module} and import from it again, or restart Python"
        modules.require_unchanged(jobs[0].parcel.hasher.functions, remedy)
    return _on_own_pool(jobs, workers) if executor is None else _on_executor(executor, jobs)


def _on_executor(executor: Executor, jobs: list[Job]) -> Finished:
    queue = deque(jobs)
    running: dict[Future[Outcome], Job] = {}
    # Points that take turns go singly, or the next would keep the last from being stored.
    is_serial = isinstance(executor, Threads) and any(job.parcel.turn for job in jobs)
    try:
        yield from _drain(executor, queue, 1 if is_serial else _WINDOW, running)
    finally:
        for future in running:
            future.cancel()
    for job in queue:
        yield job, Outcome(error="Not run, because the executor broke.")


def _on_own_pool(jobs: list[Job], workers: int | None) -> Finished:
    import loky

    count, queue = min(workers or loky.cpu_count(), len(jobs)), deque(jobs)
    while queue:
        suspects = []
        with _pool(count) as pool:
            for job, outcome in _drain(pool, queue, 2 * count, {}):
                if outcome.worker_died:
                    suspects.append(job)
                else:
                    yield job, outcome
        for job in suspects:  # alone, so that only the point that kills its worker fails
            with _pool(1) as pool:
                yield from _drain(pool, deque([job]), 1, {})


def _drain(
    executor: Executor, queue: deque[Job], window: int, running: dict[Future[Outcome], Job]
) -> Finished:
    """Run jobs from the queue until it is empty, or the executor breaks."""
    broken = False
    while running or (queue and not broken):
        while queue and not broken and len(running) < window:
            job = queue.popleft()
            try:
                running[executor.submit(job)] = job
            except BrokenExecutor as error:
                broken = True
                yield job, _failure(error)
        # With a timeout, so that Ctrl-C is heard on every platform.
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            try:
                outcome = future.result()
                if outcome.is_packed:
                    outcome = outcome._replace(result=pickling.loads(outcome.result))
            except Exception as error:
                outcome = _failure(error)
            if outcome.needs_values:
                queue.appendleft(replace(running.pop(future), in_full=True))
                continue
            broken |= outcome.worker_died
            yield running.pop(future), outcome


@contextmanager
def _pool(count: int) -> Iterator[Executor]:
    import loky

    # Only with loky's own start method does the script need no `if __name__ == "__main__"`.
    start = {"context": loky.backend.get_context("loky"), "initargs": (os.getpid(),)}
    pool = loky.ProcessPoolExecutor(count, initializer=_prepare_worker, **start)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    progress.silence()
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    """End this worker if the sweep is killed."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
