"""What an object is made of: what pickle would send, less what differs from run to run."""

from __future__ import annotations

import copyreg
import enum
import functools
import hashlib
import io
import os
import pickle
import sys
import threading
import weakref
from collections.abc import Callable, Mapping
from types import CodeType, MethodType
from typing import Any

from pqexact.formats import pickling
from pqexact.sweeps import bytecode, modules

Parts = tuple[object, ...]

_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_PICKLING_METHODS = ("__reduce_ex__", "__reduce__", "__getstate__")


class Anatomy:
    """`follows(owner, name, value)` says whether a user's cached property would give that value."""

    def __init__(self, follows: Callable[[object, str, object], bool]) -> None:
        self._follows = follows
        self.is_library = functools.cache(modules.is_library)

    def parts(self, value: object) -> Parts:
        """Raises whatever pickle would, for an object that it cannot take apart."""
        return self._special(value) or _array(value) or self._reduced(value)

    def _special(self, value: Any) -> Parts | None:
        kind = type(value)
        if kind is MethodType:
            return "method", value.__func__, value.__self__
        if kind is CodeType:
            return "code", bytecode.digest(value)
        if kind is pickling.CACHED_FUNCTION:
            return "cached", value.__wrapped__
        if kind in (staticmethod, classmethod):
            return kind, value.__func__
        if isinstance(value, property):
            return kind, value.fget, value.fset, value.fdel, getattr(value, "__dict__", None)
        if isinstance(value, enum.Enum):
            added = sorted(pair for pair in vars(value).items() if not pair[0].startswith("_"))
            return kind, value.name, value.value, added
        if isinstance(value, weakref.ref):
            return "reference", value()
        if isinstance(value, os.PathLike) and self.is_library(kind.__module__):
            return "path", os.fspath(value)
        if kind.__name__ in ("dict_keys", "dict_values", "dict_items"):
            return kind, *value
        if kind in _LOCKS or kind.__name__ == "_tuplegetter":
            return (kind.__name__,)
        if isinstance(value, io.IOBase) and (value.closed or not value.readable()):
            return ("output",)
        if modules.package_of(kind.__module__) == "numba" and hasattr(value, "py_func"):
            return "compiled", value.py_func, value.targetoptions  # its pickle has a random id
        return None

    def _reduced(self, value: Any) -> Parts:
        kind = type(value)
        reducer = copyreg.dispatch_table.get(kind, lambda x: x.__reduce_ex__(4))
        reduced: Any = pickling.reduction(value) or reducer(value)
        if isinstance(reduced, str):
            return self._global(value, reduced)
        rebuild, arguments, *rest = reduced
        state, items, pairs = [*rest, None, None, None][:3]
        if isinstance(value, (set, frozenset)):
            arguments = frozenset(value)
        elif "pqexact" in {
            modules.package_of(getattr(x, "__module__", "")) for x in (rebuild, kind)
        }:
            arguments, state = [_unpacked(x, value) for x in arguments], _unpacked(state, value)
        halves = state if type(state) is tuple and len(state) == 2 else [state]  # dict and slots
        if self._pickles_like_a_library(kind):
            halves = [*halves, getattr(value, "__dict__", None)]
        kept = [self._without_caches(value, half) for half in halves]
        return kind, rebuild, arguments, kept, list(items or ()), list(pairs or ())

    def _global(self, value: object, name: str) -> Parts:
        """For an object that pickle sends by its name."""
        module = vars(pickle)["whichmodule"](value, name)
        is_there = modules.lookup(module, name) is value
        if not is_there and not self.is_library(getattr(value, "__module__", None)):
            raise TypeError("no module has it")
        own = None if self.is_library(module) else getattr(value, "__dict__", None)
        return type(value), module, name, modules.built_contents(module), own

    def _pickles_like_a_library(self, kind: type) -> bool:
        """A user's heir of an array, say, whose own attributes are not sent."""
        writers = (
            x for x in kind.__mro__[:-1] if any(name in vars(x) for name in _PICKLING_METHODS)
        )
        writer = next(writers, kind)
        return self.is_library(writer.__module__) and not self.is_library(kind.__module__)

    def _without_caches(self, owner: object, state: Any) -> object:
        if type(state) is not dict or not all(type(name) is str for name in state):
            return state
        is_library = self.is_library(type(owner).__module__)
        if not is_library and state.keys() - getattr(owner, "__dict__", state).keys():
            return state  # not attributes, so the order may matter
        # What Python's own containers hold, as a SimpleNamespace does, is the user's.
        package = modules.package_of(type(owner).__module__)
        has_caches = is_library and package not in sys.stdlib_module_names

        def is_derived(name: str, member: object) -> bool:
            cached = getattr(type(owner), name, None)
            if isinstance(cached, functools.cached_property):
                return self.is_library(cached.func.__module__) or self._follows(owner, name, member)
            return has_caches and name.startswith("_") and is_cache(name, member)

        return [pair for pair in sorted(state.items()) if not is_derived(*pair)] or None


def _array(value: Any) -> Parts | None:
    numpy = sys.modules.get("numpy")
    if numpy is None or not isinstance(value, (numpy.ndarray, numpy.generic)):
        return None
    if value.dtype.char in "gG":  # a long double is padded with whatever was in memory
        return type(value), value.shape, [repr(x) for x in value.flat]
    if type(value) in (numpy.ndarray, numpy.memmap) and value.dtype.kind in "biufc":
        content = hashlib.sha256(numpy.ascontiguousarray(value).reshape(-1).view("u1"))  # no copy
        return value.dtype.str, value.shape, content.hexdigest()
    return None


def is_cache(name: str, value: object) -> bool:
    """By the custom of libraries. `_ufunc` is that of numpy.vectorize."""
    holder = getattr(value, "__self__", value)
    return ("cache" in name or name == "_ufunc") and (holder is None or isinstance(holder, Mapping))


def _unpacked(argument: object, owner: object) -> object:
    """Our classes carry a user's function as a pickle of their own making, with its file's name."""
    if type(argument) is not bytes or not argument.startswith(pickle.PROTO):
        return argument
    is_data = any(argument is member for member in getattr(owner, "__dict__", {}).values())
    return argument if is_data else pickling.loads(argument)
