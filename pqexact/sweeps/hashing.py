"""A hash of all that a task can reach, so that a store never serves another task's results.

Nothing is skipped for being of an unknown type. An object is what pickle would send of it, a
function of the user's is its code and every variable that the code reads, and a library's function
is its name. Whatever fits none of these is listed as an obstacle.
"""

from __future__ import annotations

import builtins
import copy
import functools
import hashlib
import os
import pickle
import queue
import sys
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module, util
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any

import sympy
from sympy.core.function import UndefinedFunction

from pqexact.formats import pickling
from pqexact.sweeps import bytecode, modules
from pqexact.sweeps.anatomy import Anatomy, is_cache

_NUMBERS = {type(None), bool, int, float, complex}
# A variable on which a function calls only these is a log: its content cannot reach the result.
_LOGS = (list, set, dict, deque, queue.Queue, queue.SimpleQueue)
_WRITES = {(x,) for x in ("add", "append", "appendleft", "extend", "insert", "put", "update")}
_FINDS_BY_NAME = {"eval", "exec", "globals", "__import__"}
_FINDS_MODULES = {("importlib", "import_module"), ("importlib", "util"), ("sys", "modules")}
# What Python notes in a class: where it stands, or what it works out from the other members.
_NOTES = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__abstractmethods__"),
    *("_abc_impl", "_value2member_map_"),
}
_IS_HEAP_TYPE, _IS_IMMUTABLE = 1 << 9, 1 << 8


class Opaque(Exception):
    """Says why a value cannot be identified."""


class Walk:
    """Hashes values, and notes what it meets on the way.

    Paths inside `folder` count from there. A module of the user's that a function would import
    is imported. A `thorough` walk also computes the user's cached properties, to check them.
    """

    def __init__(self, folder: str = "", thorough: bool = False) -> None:
        self._folder, self._thorough = folder.rstrip(os.sep), thorough
        self._done: dict[int, tuple[str, object]] = {}  # holds the object, to keep its id taken
        self._open: dict[int, int] = {}
        self._exports: dict[str, dict[int, str]] = {}
        self._dummies: dict[sympy.Dummy, int] = {}
        self._variable = "the task"
        self._anatomy = Anatomy(self._follows)
        self.is_library = self._anatomy.is_library
        self._environment = set(os.environ) - {"_"}
        self._named_in_environment: set[str] = set()
        self._reads_environment = False
        self.obstacles: list[str] = []
        self.variables: dict[str, str] = {}  # the hash of each, to say what has changed
        self.members: dict[tuple[str, str], object] = {}  # of the user's modules, by dotted name
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.imports: set[str] = set()
        self.own_imports: set[str] = set()
        self.generators = 0  # of random numbers

    def digest(self, value: object) -> str:
        if type(value) in _NUMBERS:
            return hex(value) if type(value) is int else repr(value)
        if id(value) in self._done:
            return self._done[id(value)][0]
        if id(value) in self._open:
            return f"back to {self._open[id(value)]}"
        self._open[id(value)] = len(self._open)
        try:
            parts = self._parts(value)
        except Exception as error:  # a user's __reduce__ or import may raise anything
            cause = error if isinstance(error, Opaque) else f"holds {_kind(value)} ({error})"
            self.obstacles.append(f"{self._variable} {cause}")
            parts = ["unknown"]
        finally:
            del self._open[id(value)]
        digest = _hash(repr(parts).encode())
        self._done[id(value)] = digest, value
        return digest

    def environment(self) -> list[tuple[str, str]]:
        """The environment variables that were named on the way, if any code reads such."""
        names = sorted(self._named_in_environment) if self._reads_environment else []
        return [(x, self._named(f"os.environ[{x!r}]", os.environ.get(x))) for x in names]

    def _all(self, label: str, values: Iterable[object]) -> list[object]:
        return [label, *map(self.digest, values)]

    def _parts(self, value: Any) -> list[object]:
        kind = type(value)
        if kind is str:
            self._named_in_environment |= self._environment & {value}
            is_inside = self._folder and (value + os.sep).startswith(self._folder + os.sep)
            return ["path", value[len(self._folder) :]] if is_inside else ["str", value]
        if kind in (bytes, bytearray):
            return [kind.__name__, _hash(value)]
        if kind in (list, tuple):
            if set(map(type, value)) <= _NUMBERS:  # long tables are common
                return [kind.__name__, _hash(pickle.dumps(list(value), 4))]
            return self._all(kind.__name__, value)
        if kind in (dict, MappingProxyType):
            return self._all("dict", (list(value), list(value.values())))
        if kind in (set, frozenset):
            return [kind.__name__, self._unordered(value)]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, UndefinedFunction):
            return self._all("Function", (value.name, sorted(value._kwargs.items())))
        if isinstance(value, type):
            return self._class(value)
        if name := self._library_name(value):
            self._reads_environment |= value is os.environ or value is os.getenv
            return name
        if kind is FunctionType:
            return self._function(value)
        if kind is sympy.Dummy:  # whose own number is drawn at random
            number = self._dummies.setdefault(value, len(self._dummies))
            return self._all("Dummy", (number, sorted(value.assumptions0.items())))
        self.generators += str(kind.__module__).startswith(("random", "numpy.random"))
        return self._all("object", self._anatomy.parts(value))

    def _unordered(self, items: Iterable[object]) -> list[str]:
        """Each item is hashed as if it came first, since the order differs between processes."""
        self._all("classes", sorted(set(map(type, items)), key=_name))
        self._all("dummies", sorted((x for x in items if type(x) is sympy.Dummy), key=str))
        digests, known = [], len(self._done)
        for item in items:
            digests.append(self.digest(item))
            while len(self._done) > known:
                self._done.popitem()
        return sorted(digests)

    def _library_name(self, value: Any) -> list[object] | None:
        """For a function or an object, like `os.environ`, that a library holds under a name."""
        is_function = type(value) in (FunctionType, pickling.CACHED_FUNCTION)
        module = value.__module__ if is_function else type(value).__module__
        if module == "builtins" or not self.is_library(module):
            return None
        if is_function and modules.lookup(module, getattr(value, "__qualname__", "")) is value:
            return [_name(value), _hash(modules.built_contents(module))]
        for home in (module, modules.package_of(module)):
            if home not in self._exports:
                held = sorted(getattr(sys.modules.get(home), "__dict__", {}).items())
                self._exports[home] = {id(member): name for name, member in held}
            if id(value) in self._exports[home] and modules.package_of(home) != "pqexact":
                return [home, self._exports[home][id(value)], _hash(modules.built_contents(home))]
        return None

    def _follows(self, owner: object, name: str, member: object) -> bool:
        """Whether a cached property holds what it would compute now."""
        if not self._thorough:
            return True
        with suppress(Exception):
            twin = copy.copy(owner)
            del vars(twin)[name]
            return Walk().digest(getattr(twin, name)) == Walk().digest(member)
        return False

    def _class(self, kind: type) -> list[object]:
        self.classes.append(kind)
        module = kind.__module__
        is_compiled = not kind.__flags__ & _IS_HEAP_TYPE or kind.__flags__ & _IS_IMMUTABLE
        is_named = modules.lookup(module, kind.__qualname__) is kind
        if is_compiled or (is_named and self.is_library(module)):
            return [_name(kind), _hash(modules.built_contents(module))]
        if reduced := pickling.reduction(kind):
            return list(reduced[1])
        parts = self._all(kind.__qualname__, (type(kind), *kind.__bases__))
        for name, member in sorted(vars(kind).items()):
            if name not in _NOTES:
                parts += [name, self._named(f"{kind.__name__}.{name}", member)]
                if is_named and not name.startswith("_"):
                    self.members[module, f"{kind.__qualname__}.{name}"] = member
        return parts

    def _module(self, module: ModuleType) -> list[object]:
        name = module.__name__
        parts: list[object] = ["module", name, _hash(modules.built_contents(name))]
        if self.is_library(name):
            return parts
        names = (x for x in sorted(vars(module)) if x == "__getattr__" or not x.startswith("__"))
        return parts + [(x, self._member(module, x, {()})) for x in names]

    def _member(self, module: ModuleType, name: str, uses: set[bytecode.Attributes]) -> object:
        if not hasattr(module, name):
            return "missing"
        return self._read(name, getattr(module, name), uses, module.__name__)

    def _named(self, name: str, value: object) -> str:
        outer, self._variable = self._variable, name
        digest = self.digest(value)
        self._variable = outer
        if not isinstance(value, (type, ModuleType)) and not self._library_name(value):
            self.variables.setdefault(name, digest[:8])
        return digest

    def _read(
        self, name: str, value: object, uses: set[bytecode.Attributes], home: str | None = None
    ) -> object:
        """A variable, as far as these uses can see it."""
        if type(value) in _LOGS and uses <= _WRITES:
            return "log"
        if type(value) is int and uses == {bytecode.COUNTS}:
            return "counter"
        if home and not name.startswith("__"):
            self.members[home, name] = value
        if value is import_module:
            raise Opaque("looks up modules by name")
        if not isinstance(value, ModuleType):
            return self._named(name, value)
        attributes = sorted({use[0] for use in uses if use})
        if self.is_library(value.__name__):
            return [self.digest(value), *(self._setting(value, x) for x in attributes)]
        if () in uses or "__dict__" in attributes:
            return self.digest(value)
        return [
            self._member(value, x, {use[1:] for use in uses if use[0] == x}) for x in attributes
        ]

    def _setting(self, library: ModuleType, name: str) -> str | None:
        """An attribute of a library that the user may have set."""
        if (library.__name__, name) in _FINDS_MODULES:
            raise Opaque("looks up modules by name")
        value = vars(library).get(name)
        if value is sys.argv:
            return self._named("sys.argv", value[1:])
        is_own = isinstance(value, FunctionType) and not self.is_library(value.__module__)
        is_set = is_own or (type(value) in (bool, int, float, str) and not name.startswith("__"))
        return self._named(f"{library.__name__}.{name}", value) if is_set else None

    def _function(self, function: FunctionType) -> list[object]:
        code, home = function.__code__, modules.home_of(function)
        needs, is_library = bytecode.needs_of(code), self.is_library(home)
        attributes = sorted(vars(function).items())
        if is_library:
            attributes = [pair for pair in attributes if not is_cache(*pair)]
        defaults = function.__defaults__, function.__kwdefaults__
        parts = self._all(function.__name__, (code, *defaults, attributes))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                value = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
            if not (is_library and is_cache(name, value)):
                parts += [name, self._read(name, value, needs.cells.get(name, {()}))]
        if is_library:
            return [*parts, home, _hash(modules.built_contents(home))]
        self.functions.append(function)
        for name, uses in sorted(needs.globals.items()):
            if name in function.__globals__:
                parts += [name, self._read(name, function.__globals__[name], uses, home)]
            elif name in _FINDS_BY_NAME:
                self.obstacles.append(f"{function.__name__} calls {name}()")
            elif type(added := vars(builtins).get(name)) in (*_NUMBERS, str, FunctionType):
                parts += [name, self.digest(added)]
        for statement in needs.imports:
            parts += self._import(statement, function.__globals__.get("__package__"))
        self._reads_environment |= bool(needs.words & {"environ", "getenv"})
        self._named_in_environment |= self._environment & needs.words
        return parts

    def _import(self, statement: bytecode.Import, package: str | None) -> list[object]:
        name = util.resolve_name(statement.module, package)
        if name == "importlib":
            raise Opaque("looks up modules by name")
        self.imports.update([name, *(f"{name}.{x}" for x in statement.names)])
        if self.is_library(name):
            return [_hash(modules.built_contents(name))]
        try:
            __import__(name, fromlist=statement.names)
        except ModuleNotFoundError as error:
            if f"{name}.".startswith(f"{error.name}."):
                return ["missing"]
            raise
        self.own_imports.add(name)
        if statement.names:
            return [self._member(sys.modules[name], x, {()}) for x in statement.names]
        return self._all("import", (sys.modules[name], sys.modules[modules.package_of(name)]))


def task_name(task: Callable[..., Any]) -> str:
    inner = task.func if isinstance(task, functools.partial) else task
    return str(getattr(inner, "__name__", type(inner).__name__))


def _hash(data: bytes | bytearray) -> str:
    return hashlib.sha256(data).hexdigest()


def _name(named: Any) -> str:
    """pqexact's own classes and functions may move between its modules."""
    is_ours = modules.package_of(named.__module__) == "pqexact"
    return f"{'pqexact' if is_ours else named.__module__}:{named.__qualname__}"


def _kind(value: object) -> str:
    return f"an object of type {type(value).__name__}"
