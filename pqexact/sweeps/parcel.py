"""A task with all that a worker needs, so that it runs there as it would in a loop here."""

from __future__ import annotations

import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from pqexact.formats import pickling
from pqexact.limits.budget import get_limits, set_limits
from pqexact.sweeps import modules, precision
from pqexact.sweeps.hashing import Hasher

Task = Callable[..., Any]
Arguments = dict[str, Any]  # one point of the grid

_LIGHT = 2**16  # bytes: a larger variable travels only to a worker that asks for it
_WITH_PRECISION = {"pqexact", "mpmath", "flint", "sympy", "gmpy2", "decimal"}


class NeedsValues(Exception):
    """A worker needs the value of a large variable, of which it was sent only the hash."""


class Variable(NamedTuple):
    """A variable of an imported module, which the script may have set."""

    module: str
    name: str
    digest: str
    value: bytes | None


class Parcel:
    """A task with the caller's limits and precision. `packed` is its form for another process."""

    def __init__(self, task: Task, hasher: Hasher) -> None:
        self.task, self.hasher, self.precision = task, hasher, precision.current()
        self._limits = get_limits()
        uses_precision = self.precision or _WITH_PRECISION & (hasher.words | hasher.libraries)
        self.turn = precision.turn() if uses_precision else None

    def run(self, point: Arguments) -> tuple[object, float]:
        """The result, and the seconds that it took."""
        with precision.inherited(self.precision, self.turn), set_limits(**self._limits):
            return _timed(self.task, point)

    @cached_property
    def packed(self) -> Packed:
        variables = [_variable(*place, value) for place, value in self.hasher.members.items()]
        settings = self._limits, self.precision, bool(self.turn), sorted(self.hasher.modules)
        task = pickling.dumps(self.task)
        return Packed(uuid.uuid4().hex, task, *settings, [*filter(None, variables)])

    @cached_property
    def lightly_packed(self) -> Packed:
        variables = self.packed.variables
        light = [x if len(x.value or b"") <= _LIGHT else x._replace(value=None) for x in variables]
        return self.packed._replace(variables=light)


def _timed(task: Task, point: Arguments) -> tuple[object, float]:
    start = time.perf_counter()
    return task(**point), time.perf_counter() - start


def _variable(module: str, name: str, value: Any) -> Variable | None:
    """The variable to send. None for a definition, a random generator or what has no pickle."""
    is_definition = hasattr(value, "__get__") and not isinstance(value, FunctionType)
    is_defined = isinstance(value, (type, FunctionType)) and value.__qualname__ == name
    if module == "__main__" or name[:2] == "__" or isinstance(value, ModuleType) or is_definition:
        return None
    if is_defined and value.__module__ == module:
        return None
    with suppress(Exception):
        digest = (hasher := Hasher()).digest(value)
        if not hasher.has_generator:  # copies of one would give every worker the same numbers
            return Variable(module, name, digest, pickling.dumps(value))
    return None


class Packed(NamedTuple):
    """A parcel as it is sent to another process. The token is new for each sweep."""

    token: str
    task: bytes
    limits: dict[str, float]
    precision: precision.Precision
    takes_turns: bool
    imports: list[str]  # the user's modules that the task may import as it runs
    variables: list[Variable]

    def run(self, point: bytes) -> tuple[object, float]:
        turn = precision.turn() if self.takes_turns else None
        with precision.inherited(self.precision, turn) as set_again, set_limits(**self.limits):
            task, arguments = pickling.loads(self.task), pickling.loads(point)
            _settle(self, task)
            set_again()
            result, seconds = _timed(task, arguments)
            return pickling.dumps(result), seconds


_settling = threading.Lock()
_settled = ""  # the token of the sweep that this worker is set up for


def _settle(parcel: Packed, task: Task) -> None:
    """Once for each sweep, make the user's modules what they are in the script.

    The worker may have imported them, and filled their caches, for an earlier sweep.
    """
    global _settled
    with _settling:
        if _settled == parcel.token:
            return
        _settled = ""
        for module in parcel.imports:
            with suppress(ImportError):  # then the task will say so, if it needs the module
                __import__(module)
        for module, name, digest, value in parcel.variables:
            path, _, attribute = name.rpartition(".")
            owner = modules.lookup(module, path) if path else sys.modules.get(module)
            if owner is not None and Hasher().digest(getattr(owner, attribute, ...)) != digest:
                if value is None:
                    raise NeedsValues
                setattr(owner, attribute, pickling.loads(value))
        (hasher := Hasher()).of_task(task)
        modules.require_unchanged(hasher.functions, "Restart the executor's workers")
        for cached in hasher.caches:
            cached.cache_clear()
        _settled = parcel.token
