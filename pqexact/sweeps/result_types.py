"""More kinds for the codec, so that a result comes back in the type in which it was computed."""

from __future__ import annotations

import dataclasses
import enum
import keyword
import math
import sys
from collections import OrderedDict, defaultdict, namedtuple
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from types import MemberDescriptorType, SimpleNamespace
from typing import Any

import flint
import gmpy2
import mpmath
import sympy

from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.formats import pickling, storage
from pqexact.formats.codec import Json, decode, encode, register, register_family
from pqexact.limits.budget import require
from pqexact.sweeps import modules


def _by_parts(
    name: str, kind: type, parts: Callable[[Any], Iterable[object]], build: Callable[..., object]
) -> None:
    register(
        name, kind, lambda value: encode(list(parts(value))), lambda data: build(*decode(data))
    )


def _members(items: Iterable[object]) -> Json:
    return sorted(map(encode, items), key=storage.fingerprint)


def _mpfr(text: str, bits: int) -> Any:
    require("A stored float", "Check the file", digits=bits // 4)
    with gmpy2.context(emin=gmpy2.get_emin_min(), emax=gmpy2.get_emax_max()):
        return gmpy2.mpfr(text, bits, 16)


def _rows(matrix: Any) -> list[object]:
    return [matrix.rows, matrix.cols, *(x for row in matrix.tolist() for x in row)]


def _sympy_matrix(kind: type) -> Callable[..., object]:
    def build(rows: int, columns: int, *entries: object) -> object:
        if not all(isinstance(x, sympy.Basic) for x in entries):  # sympy would run text as code
            raise ValueError(entries)
        return kind(rows, columns, list(entries))

    return build


def _mpmath_matrix(rows: int, columns: int, *entries: object) -> object:
    matrix = mpmath.matrix(rows, columns)
    for index, entry in enumerate(entries):
        matrix[divmod(index, columns)] = entry
    return matrix


register("bytes", bytes, bytes.hex, bytes.fromhex)
register("set", set, _members, lambda data: set(decode(data)))
register("frozenset", frozenset, _members, lambda data: frozenset(decode(data)))
_by_parts("range", range, lambda r: (r.start, r.stop, r.step), range)
_by_parts("fmpz", flint.fmpz, lambda n: [int(n)], flint.fmpz)
_by_parts("fmpq", flint.fmpq, lambda x: (int(x.p), int(x.q)), flint.fmpq)
for _kind, (_parts, _build) in pickling.FLINT_TYPES.items():
    _by_parts(_kind.__name__, _kind, _parts, _build)
_by_parts("mpfr", gmpy2.mpfr, lambda x: (format(x, "a"), x.precision), _mpfr)
_by_parts(
    "gmpy2.mpc",
    gmpy2.mpc,
    lambda z: (z.real, z.imag),
    lambda x, y: gmpy2.mpc(x, y, precision=(x.precision, y.precision)),
)
_by_parts(
    "mpc",
    mpmath.mpc,
    lambda z: (z.real, z.imag),
    lambda x, y: mpmath.mp.make_mpc((x._mpf_, y._mpf_)),
)
_by_parts("mpmath.matrix", mpmath.matrix, _rows, _mpmath_matrix)
_by_parts("Matrix", sympy.Matrix, _rows, _sympy_matrix(sympy.Matrix))
_by_parts("ImmutableMatrix", sympy.ImmutableMatrix, _rows, _sympy_matrix(sympy.ImmutableMatrix))


def _encode_numpy(value: Any) -> Json:
    numpy = sys.modules.get("numpy")
    if numpy is None or not isinstance(value, (numpy.ndarray, numpy.generic)):
        return None
    arrays = {numpy.ndarray: "ndarray", numpy.matrix: "matrix", numpy.recarray: "recarray"}
    form = "scalar" if isinstance(value, numpy.generic) else arrays.get(type(value))
    if form is None:
        return None
    flat = numpy.asarray(value).reshape(-1)
    if flat.dtype.names:
        items = [flat[name] for name in flat.dtype.names]
    elif flat.dtype.char in "gG":  # no Python number holds a long double
        halves = (flat.real, flat.imag) if flat.dtype.char == "G" else (flat,)
        items = [list(map(numpy.format_float_scientific, half)) for half in halves]
    else:
        items = (flat.astype("int64") if flat.dtype.kind in "mM" else flat).tolist()
    dtype = flat.dtype.descr if flat.dtype.names else flat.dtype.str
    return [form, encode(dtype), list(value.shape), encode(items)]


def _decode_numpy(data: Json) -> object:
    numpy = optional("numpy", "numpy")
    form, described, shape, items = decode(data)
    dtype, count = numpy.dtype(described), math.prod(shape)
    require("A stored array", "Check the file", memory=count * dtype.itemsize)
    flat = numpy.zeros(count, dtype)
    if dtype.names:
        for name, column in zip(dtype.names, items, strict=True):
            flat[name] = column
    elif dtype.char in "gG":
        for half, texts in zip((flat.real, flat.imag), items, strict=False):
            half[:] = list(map(numpy.longdouble, texts))
    elif dtype.kind in "mM":
        flat[:] = numpy.array(items, "int64").astype(dtype)
    else:
        flat[:] = numpy.fromiter(items, object, count)
    if form == "scalar":
        return flat[0]
    arrays = {"ndarray": numpy.ndarray, "matrix": numpy.matrix, "recarray": numpy.recarray}
    return flat.reshape(shape).view(arrays[form])


register_family("numpy", _encode_numpy, _decode_numpy)

_RENAMED = {"Results": "SweepResults", "Step": "ProofStep"}  # since stores first named them
_reached: ContextVar[tuple[list[type], set[str]]] = ContextVar("reached", default=([], set()))


@contextmanager
def finding_classes(classes: list[type], imports: set[str]) -> Iterator[None]:
    """Let stored values name these classes, and those in modules that the task itself imports."""
    token = _reached.set((classes, imports))
    try:
        yield
    finally:
        _reached.reset(token)


def _find(module: str, name: str) -> type | None:
    """A class that is loaded, or that the task would load. A file cannot ask for an import."""
    classes, imports = _reached.get()
    for kind in classes:
        if (_home(kind), kind.__qualname__) == (module, name):
            return kind
    if module not in sys.modules:
        for wanted in sorted(imports):
            if modules.package_of(wanted) == modules.package_of(module):
                with suppress(ImportError):
                    import_module(wanted)
    homes = [module]
    if module == "pqexact":
        homes += [x for x in list(sys.modules) if x.startswith("pqexact.")]
        name = _RENAMED.get(name, name)
    found = (modules.lookup(home, name) for home in homes)
    return next((kind for kind in found if isinstance(kind, type)), None)


def _home(kind: type) -> str:
    """pqexact's own classes may move between its modules."""
    return "pqexact" if modules.package_of(kind.__module__) == "pqexact" else kind.__module__


_FILLED: tuple[type, ...] = (OrderedDict, defaultdict, dict, list, set)
_BASES = (*_FILLED, tuple, frozenset, int, float, complex, str, SimpleNamespace)
_FACTORIES = {kind.__name__: kind for kind in (int, float, list, set, dict)}


def _base(kind: type) -> Any:
    """The built-in type that holds an instance's content, if the instance is only data."""
    if hasattr(kind, "__del__"):
        return None
    base = next((base for base in _BASES if issubclass(kind, base)), None)
    return base or (object if dataclasses.is_dataclass(kind) else None)


def _encode_instance(value: Any) -> Json:
    """A named tuple, a dataclass, a member of an enum, or another heir of a built-in type."""
    kind, base = type(value), _base(type(value))
    if base is None and not isinstance(value, enum.Enum):
        return None
    fields = list(getattr(kind, "_fields", ())) if base is tuple else []
    data: Json = {"class": [_home(kind), kind.__qualname__], "fields": fields}
    if not fields and _find(*data["class"]) is not kind:
        return None
    if isinstance(value, enum.Enum):
        return data | {"content": encode(value.value)}
    slots = [x for x in dir(kind) if type(getattr(kind, x, None)) is MemberDescriptorType]
    attributes = {x: getattr(value, x) for x in slots if x[:2] != "__" and hasattr(value, x)}
    if base is defaultdict:
        factory = attributes.pop("default_factory")
        if factory is not None and factory not in _FACTORIES.values():
            return None
        data["factory"] = factory and factory.__name__
    if base in (int, float, complex, str):
        (content,) = [complex(value)] if base is complex else base.__getnewargs__(value)
    elif base in (object, SimpleNamespace):
        content = None
    else:
        content = list(value.items() if issubclass(base, dict) else base.__iter__(value))
    try:
        data["content"] = _members(value) if base in (set, frozenset) else encode(content)
        data["attributes"] = encode(list((attributes | getattr(value, "__dict__", {})).items()))
        _decode_instance(data | {"content": None if content is None else encode(base())})
    except (InputError, TypeError, AttributeError):
        if base in (object, SimpleNamespace):
            raise
        return None  # the codec falls back on the built-in type
    return data


def _decode_instance(data: Json) -> object:
    """Built as data, without a call to the class's own `__new__` or `__init__`."""
    (module, name), fields = data["class"], tuple(data["fields"])
    kind: Any = _find(module, name)
    if fields and getattr(kind, "_fields", None) != fields:
        kind = _named_tuple(name.rpartition(".")[2], fields)
    if kind is None:
        raise InputError(f"its class, {name} of {module}, is not defined here")
    content = decode(data["content"])
    if issubclass(kind, enum.Enum):
        return kind(content)
    base = _base(kind)
    if base in _FILLED or content is None:
        value = base.__new__(kind)
    else:
        value = base.__new__(kind, content)
    if issubclass(base, dict):
        for key, item in dict(content).items():
            base.__setitem__(value, key, item)
    elif base in _FILLED:
        base.__init__(value, content)
    if base is defaultdict:
        value.default_factory = data["factory"] and _FACTORIES[data["factory"]]
    for attribute, item in decode(data["attributes"]):
        if type(slot := getattr(kind, attribute, None)) is MemberDescriptorType:
            slot.__set__(value, item)
        else:
            vars(value)[attribute] = item
    if base is object and not all(hasattr(value, x.name) for x in dataclasses.fields(kind)):
        raise InputError(f"its class, {name}, has other fields now")
    return value


@cache
def _named_tuple(name: str, fields: tuple[str, ...]) -> type:
    """Stands in for a named tuple that was defined inside a task."""
    is_valid = name.isidentifier() and not keyword.iskeyword(name)
    return namedtuple(name if is_valid else "Result", fields, rename=True)


register_family("instance", _encode_instance, _decode_instance)
