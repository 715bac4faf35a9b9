"""Modules and their code: which are the user's own, and which are libraries."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib import util
from importlib.machinery import SourceFileLoader
from modulefinder import ModuleFinder
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, cast

import cloudpickle

from pqexact.errors import InputError

_KIND_OF_CALL = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


def package_of(module: object) -> str:
    return str(module).partition(".")[0]


def is_library(module: object) -> bool:
    """Whether the module of this name is pqexact's, Python's own, or installed."""
    package, spec = package_of(module), None
    with suppress(ImportError, ValueError):
        spec = None if package == "__main__" else util.find_spec(package)
    if spec is None or package == "pqexact" or spec.origin in ("built-in", "frozen"):
        return spec is not None
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
    homes = sys.base_prefix, sysconfig.get_path("stdlib")
    is_pythons = package in sys.stdlib_module_names and any(map(place.is_relative_to, homes))
    return is_pythons or bool({"site-packages", "dist-packages"} & set(place.parts))


@functools.cache
def release_of(package: str) -> str:
    """The package's version, or else Python's. For pqexact, a hash of its source."""
    if package == "pqexact":
        sources = map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py")))
        return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
    python = f"{sys.implementation.name} {sys.version.split()[0]}"
    return str(getattr(sys.modules.get(package), "__version__", python))


def public_name(definition: Any) -> str:
    """The name of one of our classes or functions, or "" if that is private."""
    name = str(definition.__name__)
    is_exported = any(lookup(home, name) is definition for home in ("pqexact", "pqexact.symbolic"))
    return name if is_exported or not (isinstance(definition, type) or name[0] == "_") else ""


def lookup(module: object, path: str) -> Any:
    """What an imported module holds under a dotted name, or None."""
    found: Any = sys.modules.get(str(module))
    for name in path.split("."):
        found = getattr(found, "__dict__", {}).get(name)
    return found


def home_of(function: FunctionType) -> str | None:
    """The imported module whose variables the function sees."""
    name = str(function.__globals__.get("__name__"))
    is_there = getattr(sys.modules.get(name), "__dict__", None) is function.__globals__
    return name if is_there else None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def words_in(code: CodeType) -> set[str]:
    """The names in the code, with each part of a dotted one."""
    return {word for x in _nested(code) for name in x.co_names for word in (name, *name.split("."))}


def globals_of(function: FunctionType) -> dict[str, object]:
    """The global variables that the function uses. cloudpickle misses those of a class's body."""
    names = set(cloudpickle.cloudpickle._extract_code_globals(function.__code__))
    for code in _nested(function.__code__):
        names.update(() if code.co_flags & inspect.CO_OPTIMIZED else code.co_names)
    return {x: function.__globals__[x] for x in sorted(names & function.__globals__.keys())}


def imports_in(function: FunctionType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that the function may import as it runs, with the names that it takes from it."""
    for code in _nested(function.__code__):
        for kind, found in ModuleFinder().scan_opcodes(code):
            if kind != "store":
                *level, names, module = cast(Any, found)
                package = function.__globals__.get("__package__")
                with suppress(ImportError):
                    yield util.resolve_name("." * sum(level) + module, package), names or ()


def outline(code: CodeType) -> list[object]:
    """The compiled code, less its file, its lines and its docstring."""
    constants = [outline(x) if isinstance(x, CodeType) else x for x in code.co_consts]
    if sys.version_info >= (3, 14):
        has_docstring = code.co_flags & inspect.CO_HAS_DOCSTRING
    else:  # a `def` keeps its first constant for that
        has_docstring = code.co_flags & inspect.CO_NEWLOCALS and code.co_name.isidentifier()
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    call = code.co_argcount, code.co_kwonlyargcount, code.co_flags & _KIND_OF_CALL
    handlers = getattr(code, "co_exceptiontable", b"")
    return [code.co_code, constants[1:] if has_docstring else constants, names, call, handlers]


def require_unchanged(functions: list[FunctionType], remedy: str) -> None:
    """Workers import a module from its file, so the file must still hold these functions."""
    # A lambda travels whole, and needs its module only if a function with a name does.
    imported = {home_of(f) for f in functions if "<" not in f.__qualname__} - {None, "__main__"}
    on_disk = functools.cache(_outlines)
    for function in functions:
        home, code = home_of(function), function.__code__
        loader = function.__globals__.get("__loader__")
        is_from_file = type(loader) is SourceFileLoader and loader.path == code.co_filename
        if home in imported and is_from_file and outline(code) not in on_disk(code.co_filename):
            raise InputError(
                f"{code.co_name} has changed in {code.co_filename} since it was imported, so the "
                f"workers would run other code. {remedy.format(module=home)}."
            )


def _outlines(file: str) -> list[object]:
    with suppress(OSError, SyntaxError, ValueError):
        whole = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
        return list(map(outline, _nested(whole)))
    return []
