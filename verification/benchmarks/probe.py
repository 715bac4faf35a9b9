"""Running many short jobs, each in a fork of this process, so that none finds a warm cache."""

import math
import os
import pickle
import signal
import time
import warnings
from collections.abc import Mapping


def forked(job, patience):
    """(seconds of CPU, result) of job(). One that outlasts `patience` is ended, and gives None.

    An exception is the result of a job that raises it.
    """
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            warnings.simplefilter("ignore")
            signal.setitimer(signal.ITIMER_PROF, patience)
            start = time.process_time()
            try:
                result = job()
            except Exception as error:
                result = error
            with os.fdopen(writer, "wb") as pipe:
                pickle.dump((time.process_time() - start, result), pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else (math.inf, None)


def in_hand(result):
    """Read every entry of a law or a table, which computes them only when asked."""
    if isinstance(result, Mapping):
        list(result.values())
