"""What every stored file shares: atomic writes, tolerant reading, versions and checksums."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
import re
import shutil
import unicodedata
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pqexact.errors import InputError, quote
from pqexact.limits.budget import require

FilePath = str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?[0-9.]+(e[+-]?[0-9]+|/[0-9]+)?|[+-]inf")


def read_path(path: object, name: str = "path") -> Path:
    if not isinstance(path, (str, os.PathLike)) or not str(path) or "\0" in str(path):
        raise InputError(f"{name}={quote(path)} is not a file name. Give a string or a Path.")
    return Path(path).expanduser()


def write_atomically(path: FilePath, content: str | bytes | Iterable[str]) -> None:
    """Afterwards the file holds either all of `content`, or what it held before."""
    pieces = [content] if isinstance(content, (str, bytes)) else content
    data = (x.encode("utf-8", "backslashreplace") if isinstance(x, str) else x for x in pieces)
    given = read_path(path)
    target = given.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp") if target.name else target
    try:
        if given.exists() and not given.is_file():  # a device or a pipe must not be replaced
            with given.open("wb") as file:
                file.writelines(data)
            return
        try:
            with draft.open("xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {given}: {error.strerror}. Give a file in a folder that exists and "
            "that you may write to."
        ) from error


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file. Check the name.")
        # Text, its parsed form and the values are all in memory at once.
        require(f"Loading {path}", "Use a smaller file", memory=6 * path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error


def decode_text(data: bytes) -> str:
    """JSON text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), "replace")


def parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from error


def check_format(document: Any, name: str, version: int, path: object) -> None:
    """Refuse a document of another format, or of a version past `version`."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"{path} is not a {name} file. Check the name.")
    found = document.get("version")
    if type(found) is not int or found < 1:
        raise InputError(f"{path} is damaged: its version is {quote(found)}. Restore a copy.")
    if found > version:
        raise InputError(
            f"{path} has the newer format version {quote(found)}, and this pqexact reads up to "
            f"{version}. Upgrade pqexact."
        )


def fingerprint(data: Any) -> str:
    """A hash of JSON data that ignores layout, key order and encoding."""
    text = json.dumps(data, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def sealed(document: dict[str, Any]) -> dict[str, Any]:
    content = {key: value for key, value in document.items() if key != "sha256"}
    return content | {"sha256": fingerprint(content)}


def check_seal(document: Any) -> None:
    if not isinstance(document, dict) or document.get("sha256") != sealed(document)["sha256"]:
        raise InputError("its content does not match its checksum")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no cell is a formula to a spreadsheet."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return output.getvalue()


def _inert(cell: object) -> str:
    text = str(cell).replace("\r", " ")
    start = unicodedata.normalize("NFKC", text.lstrip()[:1])  # full-width signs count too
    is_formula = start in ("=", "+", "-", "@") and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text
