"""Which modules are the user's own, and which are libraries that a name identifies."""

from __future__ import annotations

import functools
import sys
import sysconfig
from contextlib import suppress
from importlib import util
from importlib.machinery import EXTENSION_SUFFIXES, SourceFileLoader
from pathlib import Path
from types import FunctionType
from typing import Any

from pqexact.errors import InputError
from pqexact.sweeps import bytecode


def package_of(module: object) -> str:
    return str(module).partition(".")[0]


def _place(package: str) -> str | None:
    """The file or folder of a package, which need not be imported. "" if it is built in."""
    try:
        spec = util.find_spec(package)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if spec.origin in ("built-in", "frozen"):
        return ""
    return spec.origin or next(iter(spec.submodule_search_locations or ()), None)


def is_library(module: object) -> bool:
    """Whether the module of this name is pqexact's, Python's own, or installed."""
    package = package_of(module)
    if package == "pqexact":
        return True
    place = None if package == "__main__" else _place(package)
    return place is not None and _is_installed(package, place)


@functools.lru_cache(maxsize=1024)
def _is_installed(package: str, place: str) -> bool:
    if not place or {"site-packages", "dist-packages"} & set(Path(place).parts):
        return True
    homes = Path(sys.base_prefix), Path(sysconfig.get_path("stdlib"))
    return package in sys.stdlib_module_names and any(map(Path(place).is_relative_to, homes))


def built_contents(module: object) -> bytes:
    """What stands for code that the user compiled, or installed from a folder of their own."""
    package = package_of(module)
    if package != "pqexact" and is_library(module):
        return _local_record(package, _place(package) or "")
    file = str(getattr(sys.modules.get(str(module)), "__file__", ""))
    is_compiled = package != "pqexact" and file.endswith(tuple(EXTENSION_SUFFIXES))
    return Path(file).read_bytes() if is_compiled else b""


@functools.lru_cache(maxsize=1024)
def _local_record(package: str, place: str) -> bytes:
    """The installer's hashes of the package's files, if it came from a folder (PEP 610)."""
    sites = (folder for folder in Path(place).parents if folder.name.endswith("-packages"))
    prefixes = f"{package}/".encode(), f"{package}.".encode()
    lines = []
    for origin in (x for site in sites for x in site.glob("*.dist-info/direct_url.json")):
        with suppress(OSError):
            if b'"dir_info"' in origin.read_bytes():
                lines += origin.with_name("RECORD").read_bytes().splitlines()
    return b"\n".join(sorted(x for x in lines if x.startswith(prefixes) and b"sha256=" in x))


def lookup(module: object, path: str) -> Any:
    """What an imported module holds under a dotted name, or None."""
    found: Any = sys.modules.get(str(module))
    for name in path.split("."):
        found = getattr(found, "__dict__", {}).get(name)
        found = found.__func__ if isinstance(found, (staticmethod, classmethod)) else found
    return found


def home_of(function: FunctionType) -> str | None:
    """The imported module whose variables the function sees."""
    name = str(function.__globals__.get("__name__"))
    is_there = getattr(sys.modules.get(name), "__dict__", None) is function.__globals__
    return name if is_there else None


def require_unchanged(functions: list[FunctionType]) -> None:
    """Workers import a module from its file, so the file must still hold these functions."""
    # A lambda travels whole, and needs its module only if a function with a name does.
    imported = {home_of(f) for f in functions if "<" not in f.__qualname__} - {None, "__main__"}
    on_disk: dict[str, set[str]] = {}
    for function in functions:
        home, code = home_of(function), function.__code__
        loader = function.__globals__.get("__loader__")
        if home not in imported or type(loader) is not SourceFileLoader:
            continue
        if code.co_filename != loader.path:
            continue  # generated, like the methods of a dataclass
        if loader.path not in on_disk:
            on_disk[loader.path] = set()
            with suppress(OSError, SyntaxError, ValueError):
                whole = compile(
                    loader.get_data(loader.path), loader.path, "exec", dont_inherit=True
                )
                on_disk[loader.path] = set(map(bytecode.digest, bytecode.nested(whole)))
        if bytecode.digest(code) not in on_disk[loader.path]:
            raise InputError(
                f"{code.co_name} has changed in {loader.path} since it was imported, so the "
                f"workers would run other code. Reload {home} and import from it again, or "
                "restart Python."
            )
