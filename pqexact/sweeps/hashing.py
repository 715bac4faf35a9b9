"""A hash of what is sent to the workers, by which a store refuses an edited task.

A function of the user's is its code and its variables, a library's function is its name, and an
object is what pickle makes of it. What that misses is left to `confirmation`.
"""

from __future__ import annotations

import copyreg
import enum
import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import sympy

from pqexact.formats import pickling
from pqexact.sweeps import modules

Hashes = dict[str, str]

_NUMBERS = {type(None), bool, int, float, complex}
_BY_TEXT = {"getattr", "vars", "__dict__"}  # these find a variable by a name that may be computed


class Hasher:
    """Hashes values, and lists the user's modules, functions and classes that they reach.

    Paths inside `folder` count as relative to it. If `is_public`, our own objects count only by
    their public parameters, which no release changes.
    """

    def __init__(self, folder: str = "", is_public: bool = False) -> None:
        self._folder, self._is_public = folder.rstrip(os.sep), is_public
        self._known: dict[int, tuple[str, object]] = {}  # holds the object, to keep its id taken
        self._depth = 0
        self._dummies: dict[sympy.Dummy, int] = {}
        self._is_library = functools.cache(modules.is_library)
        self.modules: dict[str, ModuleType] = {}  # the user's own
        self.imports: set[str] = set()  # what the user's functions import as they run
        self.members: dict[tuple[str, str], object] = {}  # their variables, by dotted name
        self.functions: list[FunctionType] = []
        self.caches: list[Any] = []  # functions under `functools.cache`
        self.classes: list[type] = []
        self.words: set[str] = set()  # every name and every piece of text
        self.libraries: set[str] = set()  # those whose release may alter the hash
        self.variables: dict[str, str] = {}  # a short hash of each, to name the one that changed
        self.has_generator = False  # of random numbers

    def of_task(self, task: object, points: Iterable[dict[str, object]] = ()) -> Hashes:
        """The task's hash, and one for each class in the grid and each variable of a module.

        Those are kept apart, since the next run may have another grid, and meet others.
        """
        parts = [self.digest(task)]
        code = sorted({Hasher().digest(modules.outline(f.__code__)) for f in self.functions})
        hashes = self._members()
        if self.words & {"environ", "getenv"}:
            names = sorted(self.words & os.environ.keys() - {"_"})
            parts += [self._named(f"os.environ[{x!r}]", os.environ[x]) for x in names]
        hashes |= {"its code": self.digest(code)[:16], "the task": self.digest(parts)[:16]}
        known = len(self.classes)
        self.digest([value for point in points for value in point.values()])
        for kind in self.classes[known:]:
            hashes[kind.__qualname__] = Hasher(self._folder, self._is_public).digest(kind)[:16]
        return hashes | self._members()

    def public(self, task: object, points: list[dict[str, object]], hashes: Hashes) -> Hashes:
        """The task's `hashes` in a form that outlasts a change of pqexact."""
        if "pqexact" not in self.libraries:
            return hashes
        # Parameters know a chain's step only by its name, so the hash of the code is kept.
        code = {"its code": hashes["its code"]}
        return Hasher(self._folder, is_public=True).of_task(task, points) | code

    def _members(self) -> Hashes:
        """The variables of the user's modules that the task names. With `getattr`, any may be."""
        hashes: Hashes = {}
        while True:
            every = {(home, x) for home, module in self.modules.items() for x in vars(module)}
            named = every if self.words & _BY_TEXT else {x for x in every if x[1] in self.words}
            if not (new := named - self.members.keys()):
                return hashes
            for home, name in sorted(new):
                self.members[home, name] = value = vars(self.modules[home])[name]
                if not name.startswith("__"):
                    hashes[f"{home}.{name}"] = self._named(f"{home}.{name}", value)[:16]

    def _named(self, name: str, value: object) -> str:
        digest = self.digest(value)
        self.variables.setdefault(name, hashlib.sha256(digest.encode()).hexdigest()[:8])
        return digest

    def digest(self, value: Any) -> str:
        if type(value) in _NUMBERS:
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str:
            self.words.add(value)
            is_inside = self._folder and (value + os.sep).startswith(self._folder + os.sep)
            value = ascii([value[len(self._folder) :]] if is_inside else value).encode()
        if type(value) is bytes:
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._known:
            self._known[id(value)] = f"back to depth {self._depth}", value  # for a cycle
            self._depth += 1
            try:
                parts = list(map(self.digest, self._parts(value)))
            except Exception:  # it cannot be pickled, as a lock cannot
                parts = [self.digest(type(value))]
            self._depth -= 1
            self._known[id(value)] = self.digest(" ".join(parts).encode()), value
        return self._known[id(value)][0]

    def _parts(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if kind in (list, tuple):
            is_table = set(map(type, value)) <= _NUMBERS  # which may be long
            return (kind, pickle.dumps(value, 4)) if is_table else (kind, *value)
        if kind is dict:
            return kind, *value, *value.values()
        if isinstance(value, (set, frozenset)):
            return kind, *self._unordered(value)
        if isinstance(value, ModuleType):
            if not self._is_library(value.__name__):
                self.modules[value.__name__] = value
            return ModuleType, *value.__name__.split(".")
        if name := self._library_name(value):
            return name
        if kind is FunctionType:
            return self._function(value)
        if isinstance(value, type) and kind not in copyreg.dispatch_table:
            return pickling.reduction(value) or self._class(value)
        return self._unsteady(value) or self._pickled(value)

    def _unordered(self, items: Iterable[object]) -> list[str]:
        """Each item is hashed as if it came first, since the order differs between processes."""
        digests, known = [], len(self._known)
        for item in items:
            digests.append(self.digest(item))
            while len(self._known) > known:
                self._known.popitem()
        return sorted(digests)

    def _library_name(self, value: Any) -> tuple[str, ...] | None:
        """The name of a library's function, class or object, such as `os.environ`. Else None."""
        is_definition = isinstance(value, (type, FunctionType, pickling.CACHED_FUNCTION))
        module = str((value if is_definition else type(value)).__module__)
        if not self._is_library(module):
            return None
        package = modules.package_of(module)
        if package == "pqexact" and is_definition and not getattr(value, "__closure__", None):
            return package, modules.public_name(value)
        self.libraries.add(package)
        if is_definition:
            name = value.__qualname__
            is_named = module == "builtins" or modules.lookup(module, name) is value
            return (package, name, module) if is_named else None
        held = vars(sys.modules[module]) if package not in ("builtins", "pqexact") else {}
        return next(((module, name) for name, x in held.items() if x is value), None)

    def _function(self, function: FunctionType) -> Iterable[object]:
        code, home = function.__code__, modules.home_of(function)
        variables = list(vars(function).items())
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                variables.append((name, cell.cell_contents))
        if self._is_library(home):
            held = [(name, self.digest(value)) for name, value in variables if "cache" not in name]
        else:
            self.functions.append(function)
            self.words.update(modules.words_in(code))
            for name, value in modules.globals_of(function).items():
                variables.append((name, value))
                if home and not name.startswith("__"):
                    self.members[home, name] = value
            for module, names in modules.imports_in(function):
                self._import(module, names)
            held = [(name, self._named(name, value)) for name, value in variables]
        return modules.outline(code), function.__defaults__, function.__kwdefaults__, held

    def _import(self, module: str, names: tuple[str, ...]) -> None:
        """The user's module is imported now, as its code counts and it may set the precision."""
        self.imports.update([module, *(f"{module}.{name}" for name in names)])
        if not self._is_library(module):
            with suppress(Exception):  # then the task will say so, if it needs the module
                __import__(module, fromlist=names)
                self.digest([sys.modules[module], sys.modules[modules.package_of(module)]])

    def _class(self, kind: type) -> Iterator[object]:
        self.classes.append(kind)
        yield from (kind.__qualname__, type(kind), kind.__bases__)
        for name, member in sorted(vars(kind).items()):
            # Python keeps its own notes under such names, and fills some of them in later.
            is_note = name[0] == name[-1] == "_" and not inspect.isroutine(member)
            if not is_note and not name.startswith("__annotate"):
                yield name, self._named(f"{kind.__name__}.{name}", member)
            if name[0] != "_" and modules.lookup(kind.__module__, kind.__qualname__) is kind:
                self.members[kind.__module__, f"{kind.__qualname__}.{name}"] = member

    def _unsteady(self, value: Any) -> tuple[object, ...] | None:
        """What stands for an object whose pickle says too little, or differs from run to run."""
        kind, numpy = type(value), sys.modules.get("numpy")
        if kind is pickling.CACHED_FUNCTION:
            self.caches.append(value)
            return (value.__wrapped__,)
        if modules.package_of(kind.__module__) == "numba":
            return (value.py_func,)
        if isinstance(value, enum.Enum):
            return kind, value.value
        if isinstance(value, os.PathLike):
            return kind, os.fspath(value)
        if kind is sympy.Dummy:
            return kind, self._dummies.setdefault(value, len(self._dummies))
        if numpy and isinstance(value, (numpy.ndarray, numpy.generic)) and value.dtype.char in "gG":
            return value.shape, *map(repr, value.flat)  # a long double is padded with stray bytes
        return None

    def _pickled(self, value: Any) -> Iterable[object]:
        kind = type(value)
        self.has_generator |= str(kind.__module__).startswith(("random", "numpy.random"))
        reducer = cloudpickle.Pickler.dispatch_table.get(kind, lambda x: x.__reduce_ex__(4))
        reduced: Any = pickling.reduction(value) or reducer(value)
        if isinstance(reduced, str):
            return getattr(value, "__module__", None), reduced
        rebuild, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        halves = state if type(state) is tuple and len(state) == 2 else [state]  # dict and slots
        state = [self._without_caches(kind, x) if type(x) is dict else x for x in halves]
        if modules.package_of(kind.__module__) != "pqexact":
            return kind, rebuild, arguments, state, [*(items or ()), *(pairs or ())]
        # Our own objects count by their values alone, so that renaming an attribute is no edit.
        held = [*(arguments or ())]
        for half in state:
            held += half.values() if type(half) is dict else [half]
        if self._is_public:
            return kind, *(_parameters(value) or [x for part in held for x in _parameters(part)])
        return kind, *map(_unpacked, [*held, *(items or pairs or ())])

    def _without_caches(self, kind: type, state: dict[Any, object]) -> dict[Any, object] | None:
        package = modules.package_of(kind.__module__)
        has_own_caches = self._is_library(package) and package not in sys.stdlib_module_names

        def is_cache(name: str) -> bool:
            is_by_custom = name == "_ufunc" or (name.startswith("_") and "cache" in name)
            is_declared = isinstance(getattr(kind, name, None), functools.cached_property)
            return is_declared or (is_by_custom and has_own_caches)

        return {name: value for name, value in state.items() if not is_cache(str(name))} or None


def _parameters(value: object) -> list[object]:
    """The public parameters of one of our objects, in a list that is empty if it has none."""
    is_ours = modules.package_of(type(value).__module__) == "pqexact"
    found = getattr(value, "parameters", None) if is_ours else None
    return [] if found is None else [found() if inspect.ismethod(found) else found]


def _unpacked(part: object) -> object:
    """Unpickle a user's function that our object holds, since its pickle has line numbers."""
    with suppress(Exception):
        if type(part) is bytes and part.startswith(pickle.PROTO):
            return pickling.loads(part)
    return part
