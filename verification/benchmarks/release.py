"""Timing a job on the last release, as a peer for today's code."""

import subprocess
import sys
import tarfile
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from harness import best_run, timed

import pqexact as pq

RELEASE = "fe6173a"


class PackedBall(NamedTuple):
    """A ball in transit. Its pickle would name a module that only the release has."""

    mid: object
    rad: object


@cache
def unpacked():
    """A folder that holds the release's package until this program ends."""
    repository = Path(__file__).parents[2]
    command = ["git", "-C", repository, "archive", RELEASE, "pqexact"]
    archive = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    folder = TemporaryDirectory()
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder


def timed_on_release(folder, job, arguments):
    if not pq.__file__.startswith(folder):
        raise RuntimeError(f"pqexact came from {pq.__file__}, and not from the release")
    run = timed(job, arguments)
    if not isinstance(run.result, list):
        return run
    packed = [PackedBall(x.mid, x.rad) if isinstance(x, pq.Ball) else x for x in run.result]
    return run._replace(result=packed)


@cache
def measure_release(job, *arguments):
    """Like `harness.measure`, with `pqexact` imported from the release.

    The job's module is imported there too, so it must reach newer names inside its functions.
    The result is plain data, or a list that may hold balls.
    """
    folder = unpacked().name
    sys.path.insert(0, folder)  # a spawned process starts from its parent's path
    try:
        run = best_run(partial(timed_on_release, folder), job, arguments)
    finally:
        sys.path.remove(folder)
    if not isinstance(run.result, list):
        return run
    return run._replace(result=[pq.Ball(*x) if type(x) is PackedBall else x for x in run.result])
