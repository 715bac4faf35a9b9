"""A task with all that a worker needs, so that it runs there as it would in a loop here."""

from __future__ import annotations

import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from pqexact.formats import pickling
from pqexact.limits.budget import get_limits, set_limits
from pqexact.sweeps import modules, precision
from pqexact.sweeps.hashing import Walk

_LIGHT = 2**16  # bytes: a larger variable travels only to a worker that asks for it


class NeedsValues(Exception):
    """A worker's own import gave it another value than the script has."""


class Variable(NamedTuple):
    """One of an imported module, which the script may have set."""

    module: str
    name: str
    digest: str
    value: bytes | None


class Parcel:
    """Runs the task in this process. `packed` is its form for any other."""

    def __init__(self, task: Callable[..., Any], walk: Walk) -> None:
        self._task, self._walk = task, walk
        self._limits, self._precision = get_limits(), precision.current()

    def run(self, point: dict[str, Any]) -> Any:
        with set_limits(**self._limits), precision.in_this_thread(self._precision):
            return self._task(**point)

    @cached_property
    def packed(self) -> Packed:
        variables = [_variable(*place, value) for place, value in self._walk.members.items()]
        settings = self._limits, self._precision, sorted(self._walk.own_imports)
        return Packed(
            uuid.uuid4().hex, pickling.dumps(self._task), *settings, [*filter(None, variables)]
        )

    @cached_property
    def lightly_packed(self) -> Packed:
        variables = self.packed.variables
        light = [x if len(x.value or b"") <= _LIGHT else x._replace(value=None) for x in variables]
        return self.packed._replace(variables=light)


def _variable(module: str, name: str, value: object) -> Variable | None:
    """None for what a worker gets by its own import, or had better keep to itself."""
    is_defined = isinstance(value, (type, FunctionType)) and "<" not in value.__qualname__
    is_definition = hasattr(value, "__get__") and not isinstance(value, FunctionType)
    if module == "__main__" or isinstance(value, ModuleType) or is_definition:
        return None
    if is_defined and getattr(value, "__qualname__", None) == name and value.__module__ == module:
        return None
    with suppress(Exception):
        walk = Walk()
        digest = walk.digest(value)
        if not walk.generators:  # copies of one would give every worker the same numbers
            return Variable(module, name, digest, pickling.dumps(value))
    return None


class Packed(NamedTuple):
    token: str
    task: bytes
    limits: dict[str, float]
    precision: precision.Precision
    imports: list[str]  # the user's modules that the task imports as it runs
    variables: list[Variable]

    def run(self, point: bytes) -> bytes:
        with (
            precision.in_this_process(self.precision),
            precision.in_this_thread(self.precision),
            set_limits(**self.limits),
        ):
            with precision.kept_through_imports():
                task, arguments = pickling.loads(self.task), pickling.loads(point)
                _settle(self)
            return pickling.dumps(task(**arguments))


_settling = threading.Lock()
_settled: dict[tuple[str, str], str] = {}  # for each variable, the sweep that last set it


def _settle(parcel: Packed) -> None:
    """Once for each sweep, give the user's modules the values that they have in the script."""
    for module in parcel.imports:
        with suppress(ImportError):  # then the task will say so, if it needs the module
            __import__(module)
    with _settling:
        for module, name, digest, value in parcel.variables:
            path, _, attribute = name.rpartition(".")
            owner = modules.lookup(module, path) if path else sys.modules.get(module)
            if owner is not None and _settled.get((module, name)) != parcel.token:
                if Walk().digest(getattr(owner, attribute, ...)) != digest:
                    if value is None:
                        raise NeedsValues
                    setattr(owner, attribute, pickling.loads(value))
                _settled[module, name] = parcel.token
