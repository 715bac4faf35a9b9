"""The stored form of a measure. docs/formats.md describes it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from pqexact import storage
from pqexact.errors import InputError, quote
from pqexact.numbers import codec
from pqexact.numbers.ball import read_digits
from pqexact.numbers.kinds import ArithmeticName, Number
from pqexact.numbers.text import VALUE_TYPES

FORMAT, VERSION = "pqexact.measure", 1


class Contents(NamedTuple):
    kind: str  # "law" or "measure"
    arithmetic: ArithmeticName
    digits: int
    parameters: dict[str, Any]
    parity: int
    entries: dict[Any, Number]


def to_document(contents: Contents) -> dict[str, Any]:
    entries = [
        [list(key) if isinstance(key, tuple) else key, codec.encode(value)]
        for key, value in contents.entries.items()
    ]
    encoded = contents._replace(parameters=codec.encode(contents.parameters))._asdict()
    return storage.sealed({"format": FORMAT, "version": VERSION, **encoded, "entries": entries})


def to_text(contents: Contents) -> str:
    """JSON with one entry to a line."""
    fields = []
    for name, value in to_document(contents).items():
        text = json.dumps(value)
        if name == "entries":
            text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        fields.append(f' "{name}": {text}')
    return "{\n" + ",\n".join(fields) + "\n}\n"


def from_document(document: Any, source: object) -> Contents:
    storage.check_format(document, FORMAT, VERSION, source)
    try:
        storage.check_seal(document)
        return _contents(document)
    except (InputError, KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"a field is wrong or missing ({error})"
        raise _damaged(source, cause) from error


def read(path: storage.FilePath) -> Contents:
    file = storage.read_path(path)
    text = storage.decode_text(storage.read_bytes(file))
    if text.startswith(("M,", "T,")):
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
    entries: dict[Any, Number] = {}
    for stored_key, stored_value in document["entries"]:
        key = tuple(stored_key) if isinstance(stored_key, list) else stored_key
        value = codec.decode(stored_value)
        if key in entries or not isinstance(value, VALUE_TYPES[arithmetic]):
            raise InputError(f"the entry for {quote(key)} is repeated, or of the wrong type")
        entries[key] = value
    shapes = {tuple(map(type, key)) if isinstance(key, tuple) else type(key) for key in entries}
    if shapes not in ({int}, {(int, int)}):
        raise InputError("its keys are neither all M nor all [T, M]")
    if parity and sorted(entries) != sorted(-key for key in entries):
        raise InputError("it claims a symmetry that its keys lack")
    return Contents(kind, arithmetic, read_digits(document["digits"]), parameters, parity, entries)
