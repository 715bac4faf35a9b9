"""Timing a job in a fresh process, and reporting it beside its peer.

No cache is warm. The clock starts after the imports and stops when every value is in hand. A job
shorter than six seconds is run five times, and the quickest counts: other work on the machine only
ever slows a run down.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module
from multiprocessing import get_context
from typing import NamedTuple

from flint import arb

import pqexact as pq


class Run(NamedTuple):
    seconds: float
    megabytes: float
    result: object


def needs(*modules):
    """Mark a job as importing these optional modules."""

    def mark(job):
        job.needs = modules
        return job

    return mark


def timed(job, arguments):
    for module in getattr(job, "needs", ()):  # imports are not timed
        import_module(module)
    start = time.perf_counter()
    result = job(*arguments)
    seconds = time.perf_counter() - start
    megabytes = peak_megabytes()
    if callable(result):
        result = result()
    elif isinstance(result, list):
        result = [pq.Ball(x) if isinstance(x, arb) else x for x in result]
    return Run(seconds, megabytes, result)


def peak_megabytes():
    if sys.platform == "linux":  # where getrusage would count the parent's peak as well
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


@cache
def measure(job, *arguments):
    return best_run(timed, job, arguments)


def best_run(timer, job, arguments):
    runs = []
    while not runs or (runs[0].seconds < 6 and len(runs) < 5):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            runs.append(process.submit(timer, job, arguments).result())
    return min(runs, key=lambda run: run.seconds)


def same(ours, theirs):
    if not isinstance(ours, list):
        return ours is theirs is True
    return all(
        a.overlaps(b) and b.rad <= abs(b.mid) * 1e-45 if isinstance(a, pq.Ball) else a == b
        for a, b in zip(ours, theirs, strict=True)
    )


def require(agreed, name):
    if not agreed:
        sys.exit(f"{name}: the results differ")


def alone(name, run):
    """A job that no other program does."""
    print(f"{name:<58}{run.seconds:8.3f} s {run.megabytes:5.0f} MB", flush=True)


def report(name, ours, other, figure, met):
    print(
        f"{name:<58}{ours.seconds:8.3f} s {ours.megabytes:5.0f} MB | {other.seconds:7.3f} s "
        f"{other.megabytes:5.0f} MB | {figure}: {'met' if met else 'MISSED'}",
        flush=True,
    )


def faster(name, ours, peer, target, megabytes, compare=True):
    require(not compare or same(ours.result, peer.result), name)
    ratio = peer.seconds / ours.seconds
    met = ratio >= target and ours.megabytes < megabytes
    report(name, ours, peer, f"{ratio:.1f}x faster, target {target}x", met)


def within(name, ours, peer, at_most, megabytes=1000, compare=True):
    require(not compare or same(ours.result, peer.result), name)
    ratio = ours.seconds / peer.seconds
    met = ratio <= at_most and ours.megabytes < megabytes
    report(name, ours, peer, f"{ratio:.2f}x the time, target at most {at_most}x", met)


def growth(name, large, small, time_target, memory_target, megabytes):
    slower, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
    met = slower <= time_target and larger <= memory_target and large.megabytes < megabytes
    figure = f"{slower:.1f}x the time, {larger:.1f}x the memory, target {time_target}x the time"
    report(name, large, small, figure, met)
