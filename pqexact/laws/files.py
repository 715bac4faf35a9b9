"""The stored form of a measure. docs/formats.md describes it."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import sympy
from gmpy2 import mpq, mpz

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.formats import codec, storage
from pqexact.laws.keys import Names, as_text, is_number, usual_names
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.provisos import ROLES, Proviso, implied_by
from pqexact.limits.budget import require
from pqexact.numbers.ball import read_digits
from pqexact.numbers.kinds import ArithmeticName, Number
from pqexact.numbers.rounding import Rounding, Roundings
from pqexact.numbers.text import VALUE_TYPES

FORMAT, VERSION = "pqexact.measure", 2

_LISTS = "entries", "cut_off", "hits"
_ATOMS = type(None), bool, int, float, complex, str, Fraction, Decimal, mpq, mpz, mpmath.mpf
_RECORDS: set[type] = set()


class Contents(NamedTuple):
    kind: str  # "law" or "measure"
    arithmetic: ArithmeticName
    digits: int
    parameters: dict[str, Any]
    parity: int
    entries: Mapping[Any, Any]
    names: Names
    provisos: list[Proviso]
    cut_off: Mapping[Any, Any] | None = None  # of a stopped law: the mass that met no hit
    hits: Mapping[Any, Any] | None = None  # the other mass at the keys of `cut_off`
    marks: Roundings = ()  # of rounded input


def register_state(name: str, kind: type[tuple[Any, ...]]) -> None:
    """Let one of the library's own named tuples be stored in a key, and come back as itself."""
    _RECORDS.add(kind)
    codec.register(name, kind, lambda x: codec.encode(list(x)), lambda x: kind(*codec.decode(x)))


def afford_text(entries: LazyMasses, work: str) -> None:
    """Refuse to hold all the values as text. A byte is 2.4 digits, of which copies are made."""

    def size(arithmetic: Arithmetic[Raw]) -> float:
        row = entries.row(arithmetic)
        return len(row) * max(arithmetic.size(row[i]) for i in (0, len(row) // 2, -1))

    remedy = "Use law.to_csv(path), which writes line by line, or arithmetic='ball'"
    require(work, remedy, memory=12 * entries.system.run(size))


def to_document(contents: Contents) -> dict[str, Any]:
    """In the oldest version that holds the measure."""
    version = 1 if _are_sites(contents.entries, contents.names) else 2
    lists = {
        name: [[_encode_key(key, version), codec.encode(value)] for key, value in masses.items()]
        for name in _LISTS
        if (masses := getattr(contents, name)) is not None
    }
    document = {
        "format": FORMAT,
        "version": version,
        "kind": contents.kind,
        "arithmetic": contents.arithmetic,
        "digits": contents.digits,
        "parameters": codec.encode(_described(contents.parameters)),
        "parity": contents.parity,
    }
    if version > 1 or contents.names != _implied_names(contents.entries, contents.parameters):
        document["names"] = list(contents.names)
    if provisos := [[role, x] for role, x in contents.provisos if _can_store(x)]:
        document["provisos"] = codec.encode(provisos)
    if contents.marks:
        document["rounded input"] = [mark._asdict() for mark in contents.marks]
    return storage.sealed(document | lists)


def _described(value: Any) -> Any:
    """Parameters, with text for whatever cannot be stored, such as a chain's first state."""
    if type(value) is dict:
        return {name: _described(item) for name, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_described, value))
    return value if _can_store(value) else as_text(value)


def _can_store(value: object) -> bool:
    try:
        codec.encode(value)
    except InputError:
        return False
    return True


def _are_sites(entries: Collection[Any], names: Names) -> bool:
    """Whether the keys are those of version 1: integers, one for each name."""
    if len(names) == 1:
        return all(type(key) is int and key.bit_length() < 64 for key in entries)
    return all(_are_sites(site, names[:1]) for site in entries)


def _implied_names(entries: Collection[Any], parameters: dict[str, Any]) -> Names:
    names = usual_names(next(iter(entries)))
    return ("T",) if len(names) == 1 and parameters.get("marginal") == "T" else names


def _encode_key(key: Any, version: int) -> codec.Json:
    if version == 1:
        return list(key) if isinstance(key, tuple) else key
    plain = _plain(key)
    if codec.decode(encoded := codec.encode(plain)) != plain:
        raise _unstorable(key, "would not come back equal")
    return encoded


def _plain(key: Any) -> Any:
    """The key, if it is made of numbers, text and tuples. NumPy's scalars become Python's."""
    if type(key) is tuple:
        return tuple(map(_plain, key))
    if type(key) in _RECORDS:
        return type(key)(*map(_plain, key))
    if type(key).__module__ == "numpy":
        key = key.item()
    if type(key) not in _ATOMS and not isinstance(key, sympy.Expr):
        raise _unstorable(key, f"is a {type(key).__name__}")
    return key


def _unstorable(key: object, cause: str) -> InputError:
    return InputError(
        f"{quote(key)} {cause}, so it cannot be stored in a state. Make the states numbers, text "
        "or plain tuples of them, with law.map(f) such as law.map(tuple) or law.map(str), or "
        "export by to_csv."
    )


def to_text(contents: Contents) -> str:
    """JSON with one entry to a line."""
    fields = []
    for name, value in to_document(contents).items():
        text = json.dumps(value)
        if name in _LISTS and value:
            text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        fields.append(f' "{name}": {text}')
    return "{\n" + ",\n".join(fields) + "\n}\n"


def from_document(document: Any, source: object) -> Contents:
    storage.check_format(document, FORMAT, VERSION, source)
    try:
        storage.check_seal(document)
        return _contents(document)
    except (InputError, AttributeError, KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"a field is wrong or missing ({error})"
        raise _damaged(source, cause) from error


def read(path: storage.FilePath) -> Contents:
    file = storage.read_path(path)
    text = storage.decode_text(storage.read_bytes(file))
    if text.startswith(("M,", "T,")) or ",arithmetic,digits" in text.partition("\n")[0]:
        raise InputError(f"{file} is CSV, which is for export only. Load a file from to_json.")
    if '"pqexact.sweep"' in text.partition("\n")[0][:200]:
        raise InputError(f"{file} is a sweep's store. Read it by pq.sweep(task, grid, store=...).")
    try:
        document = storage.parse(text)
    except InputError as error:
        raise _damaged(file, error) from error
    return from_document(document, file)


def _damaged(source: object, cause: object) -> InputError:
    return InputError(f"{source} is damaged: {cause}. Restore a copy, or save it again by to_json.")


def _contents(document: dict[str, Any]) -> Contents:
    kind, arithmetic, parity = document["kind"], document["arithmetic"], document["parity"]
    parameters = codec.decode(document["parameters"])
    if kind not in ("law", "measure") or parity not in (-1, 0, 1) or type(parameters) is not dict:
        raise InputError("its kind, parity or parameters are unknown")
    entries = _masses(document, "entries")
    if not entries:
        raise InputError("it has no entries")
    names = _names(document, entries, parameters)
    if parity and not (all(map(is_number, entries)) and all(-key in entries for key in entries)):
        raise InputError("it claims a symmetry that its keys lack")
    digits = read_digits(document["digits"])
    provisos = [Proviso(*pair) for pair in codec.decode(document.get("provisos", []))]
    if not all(role in ROLES and isinstance(x, sympy.Expr) for role, x in provisos):
        raise InputError("its provisos are unknown")
    provisos = provisos or implied_by(parameters)
    contents = Contents(kind, arithmetic, digits, parameters, parity, entries, names, provisos)
    marks = tuple(Rounding(**mark) for mark in document.get("rounded input", []))
    contents = contents._replace(marks=marks)
    if "cut_off" not in document:
        return contents
    cut_off, hits = _masses(document, "cut_off"), _masses(document, "hits")
    if not hits.keys() <= cut_off.keys() <= entries.keys():
        raise InputError("mass is cut off at a key that it lacks")
    return contents._replace(cut_off=cut_off, hits=hits)


def _masses(document: dict[str, Any], field: str) -> dict[Any, Number]:
    masses: dict[Any, Number] = {}
    for stored_key, stored_value in document[field]:
        if document["version"] == 1:
            key = tuple(stored_key) if isinstance(stored_key, list) else stored_key
        else:
            key = _plain(codec.decode(stored_key))
        value = codec.decode(stored_value)
        if key in masses or not isinstance(value, VALUE_TYPES[document["arithmetic"]]):
            raise InputError(f"the entry for {quote(key)} is repeated, or of the wrong type")
        masses[key] = value
    return masses


def _names(
    document: dict[str, Any], entries: dict[Any, Number], parameters: dict[str, Any]
) -> Names:
    shapes = {tuple(map(type, key)) if isinstance(key, tuple) else type(key) for key in entries}
    if document["version"] == 1 and shapes not in ({int}, {(int, int)}):
        raise InputError("its keys are neither all M nor all [T, M]")
    if document["version"] == 1 and "names" not in document:
        return _implied_names(entries, parameters)
    names = document["names"]
    are_pairs = all(isinstance(shape, tuple) and len(shape) == 2 for shape in shapes)
    if type(names) is not list or [*map(type, names)] not in ([str], [str] * (1 + are_pairs)):
        raise InputError("its names do not fit its keys")
    return tuple(names)
