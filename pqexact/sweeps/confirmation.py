"""Computing a stored point again, to see whether the task still gives that result."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import mpmath
import sympy

from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, quote
from pqexact.formats import codec
from pqexact.numbers.ball import Ball, arb_of, rounding_in
from pqexact.sweeps import precision, workers
from pqexact.sweeps.parcel import Arguments, Parcel, Task
from pqexact.sweeps.workers import Job, Outcome

_REPEATS, _PATIENCE = 30, 2  # at most so many runs, in about so many seconds, to find a random task


def confirm(
    parcel: Parcel,
    point: Arguments,
    matches: Callable[[Any], bool],
    executor: Executor | None,
    refusal: Callable[[str], InputError],
) -> Outcome:
    """Run the point in a new process, which has no stale cache. Its result must match."""
    where, fresh = None, Outcome(error="not run")
    with suppress(InputError) if executor else nullcontext():  # a module edited since its import
        fresh = _once(parcel, point, where)
    if fresh.error and executor:  # a task may work only on the threads or the cluster it was given
        fresh = _once(parcel, point, where := executor)
    if fresh.error:
        raise refusal(f"at {quote(point)} this one fails with {fresh.error}")
    if matches(fresh.result):
        return fresh
    times = max(2, int(_PATIENCE / max(fresh.seconds, _PATIENCE / _REPEATS)))
    again = _once(Parcel(partial(_repeated, parcel.task, times), parcel.hasher), point, where)
    if not all(agree(result, fresh.result) for result in again.result or ()):
        doubt = "gives a new result each time, as a random one does"
    elif executor and _is_matched_on(executor, parcel, point, matches):
        doubt = "gives the stored result on your executor's workers, but another on a fresh one"
    else:
        raise refusal(
            f"at {quote(point)} this one gives another result in a fresh worker, so a file, a "
            "cache or a library may have changed"
        )
    message = f"At {quote(point)} the task {doubt}. The store resumes unconfirmed."
    warnings.warn(f"{message} Pass confirm=False if that is as you meant.", stacklevel=5)
    return fresh


def _is_matched_on(
    executor: Executor, parcel: Parcel, point: Arguments, matches: Callable[[Any], bool]
) -> bool:
    """Whether the executor's workers, which an initializer may have set up, give the result.

    Threads share this process's stale caches, so they count only if they have their own precision.
    """
    own = _once(parcel, point, executor)
    if own.error or not matches(own.result):
        return False
    return own.is_packed or executor.submit(precision.current).result() != parcel.precision


def _once(parcel: Parcel, point: Arguments, executor: Executor | None) -> Outcome:
    try:
        ((_, outcome),) = workers.run([Job(0, parcel, point)], executor, 1)
    except (AssertionError, OSError) as error:  # as when a daemon may start no process
        return Outcome(error=repr(error))
    return outcome


def _repeated(task: Task, times: int, /, **point: object) -> list[object]:
    return [task(**point) for _ in range(times)]


def agree(a: object, b: object) -> bool:
    """Whether two results mean the same, though two releases or machines computed them."""
    with suppress(InputError):
        return _agree(codec.encode(a), codec.encode(b))
    return False


def _agree(a: codec.Json, b: codec.Json) -> bool:
    if a == b or type(a) is not type(b) or not isinstance(a, (list, dict)) or len(a) != len(b):
        return bool(a == b)
    if isinstance(a, list):
        return all(map(_agree, a, b))
    if a.keys() != b.keys():
        return False
    if len(a) == 1 and (rule := _RULES.get(*a)):
        return bool(rule(codec.decode(a), codec.decode(b)))
    return all(_agree(a[key], b[key]) for key in a)


def _close(a: complex, b: complex) -> bool:
    """A new Python or BLAS may sum floats in another way."""
    return abs(a - b) <= 1e-13 * min(abs(a), abs(b))


def _balls(a: Ball, b: Ball) -> bool:
    if rounding_in(a) or rounding_in(b):  # a float went in, whose error the radius may not cover
        return a.overlaps(b) or _close(a.mid, b.mid)
    return bool(arb_of(a).overlaps(arb_of(b))) and a._digits == b._digits


def _mpfs(a: mpmath.mpf, b: mpmath.mpf) -> bool:
    """Guard bits may differ, but a result that was rounded to 53 bits is another one."""
    return bool(abs(a - b) < mpmath.ldexp(min(abs(a), abs(b)), -max(a.bc - 32, b.bc - 32, 64)))


def _laws(a: Any, b: Any) -> bool:
    """The first release stored a stopped law as a plain one."""
    cut_offs = [law.cut_off for law in (a, b) if hasattr(law, "cut_off")]
    return agree(dict(a), dict(b)) and (len(cut_offs) < 2 or agree(*cut_offs))


def _verdict(x: Verdict) -> list[object]:
    """Release 0.1.0 called a verdict bounded if its floats looked exact."""
    status = "bounded" if x and x.rounding else x.status
    return [status, x.witness, None if x or x.rounding else x.value]


def _by(meaning: Callable[[Any], object]) -> Callable[[Any, Any], bool]:
    return lambda a, b: agree(meaning(a), meaning(b))


# By the codec's name for the kind. The wording, bounds and parameters of a result are left out.
_RULES: dict[str, Callable[[Any, Any], object]] = {
    "float": _close,
    "complex": _close,
    "ball": _balls,
    "arb": lambda a, b: a.overlaps(b),
    "mpf": _mpfs,
    "sympy": lambda a, b: sympy.cancel((a - b).doit()) == 0,
    "dict": lambda a, b: a.keys() == b.keys() and all(agree(a[key], b[key]) for key in a),
    "measure": _laws,
    "verdict": _by(_verdict),
    "report": _by(list),
    "finding": _by(lambda finding: [finding.id, finding.status]),
}
