"""The store's file: JSON Lines with a header, then one finished point to a line."""

from __future__ import annotations

import json
import os
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from pqexact.errors import InputError
from pqexact.formats import storage
from pqexact.limits.budget import require

FORMAT, VERSION = "pqexact.sweep", 3

Record = dict[str, Any]

_OPENING = json.dumps({"format": FORMAT})[:-1]
_CONTENT = re.compile(r"\S")
_NEXT_RECORD = re.compile(r'\n[ \t]*(?=\{\s*"point")|\n(?=\{)')

_in_use: dict[tuple[int, ...], Store] = {}  # keeps threads apart even where files have no locks


class Store:
    """A store's file, locked. Nothing is written before `begin`, so a refusal leaves it whole."""

    def __init__(self, path: storage.FilePath) -> None:
        self.path = storage.read_path(path, "store")
        self.header: Record | None = None  # None while the store holds nothing
        self.records: list[Record] = []
        self._damaged: list[tuple[int, str]] = []
        self._open()
        try:
            self._read()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        try:
            self._file = self.path.open("a+b")
        except OSError as error:
            raise InputError(
                f"Cannot open the store {self.path}: {error.strerror}. Give a file in a folder "
                "that exists and that you may write to."
            ) from error
        self._inode = os.fstat(self._file.fileno())[1:3]
        is_ours = _in_use.setdefault(self._inode, self) is self and self._lock(take=True)
        if not is_ours or self._inode != self.path.stat()[1:3]:  # or replaced before it was locked
            self.close()
            raise InputError(
                f"Another sweep is using {self.path}. Wait for it, or give another store."
            )

    def _lock(self, take: bool) -> bool:
        """flock belongs to this opening of the file. lockf would be lost as any other closes."""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, (fcntl.LOCK_EX if take else fcntl.LOCK_UN) | fcntl.LOCK_NB)
            except OSError as error:  # any other error means a file system with no locks
                return not isinstance(error, (BlockingIOError, PermissionError))
        return True

    def _bytes(self) -> bytes:
        size = os.fstat(self._file.fileno()).st_size
        require(f"Loading {self.path}", "Use a new store", memory=6 * size)
        self._file.seek(0)
        return self._file.read(size)

    def _read(self) -> None:
        text = re.sub(r"\r\n?", "\n", storage.decode_text(self._bytes()))
        if _OPENING.startswith(text.strip()):
            return
        (header, _, end), *rest = _documents(text)
        if header is None and text.startswith(_OPENING) and not re.search("\n|sha256", text):
            return  # torn inside its first line
        if header is None and (FORMAT in text[:end] or any(_is_record(x[0]) for x in rest)):
            raise InputError(
                f"{self.path} is damaged: its header is not valid JSON. Restore its first line "
                "from a copy, or give a new store."
            )
        if _is_record(header):
            raise InputError(
                f"{self.path} does not begin with its header. Put the line with "
                '"format" first, or give a new store.'
            )
        storage.check_format(header, FORMAT, VERSION, self.path)
        if "task_id" not in header:
            raise InputError(f"{self.path} is damaged: it has no task_id. Restore a copy.")
        for document, start, end in rest:
            if _is_record(document):
                self.records.append(document)
            elif "\n" in text[start:end] or end < len(text):  # otherwise torn by a kill
                self._damaged.append((text.count("\n", 0, start) + 1, text[start:end].strip()))
        self.header = header if self.records or self._damaged else None

    def begin(self, header: Record) -> None:
        """Make the file hold this header and `records`, as whole lines in UTF-8."""
        lines = [json.dumps(document) for document in (header, *self.records)]
        for number, line in self._damaged:
            message = f"Line {number} of {self.path} is damaged; its point is computed again."
            warnings.warn(message, stacklevel=1)
            lines.insert(max(number - 1, 1), line)  # kept, in case it can be mended by hand
        data, wanted = self._bytes(), "".join(f"{line}\n" for line in lines).encode()
        if self.header is None:
            self._file.truncate(0)
            self._append(wanted)
        elif not data.startswith(wanted):
            if sys.platform == "win32":
                self.close()  # an open file cannot be replaced there
            storage.write_atomically(self.path, wanted)
            self.close()
            self._open()
        elif data != wanted:
            self._file.truncate(len(wanted))

    def add(self, record: Record) -> None:
        self._append(json.dumps(storage.sealed(record)).encode() + b"\n")

    def _append(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        if _in_use.get(self._inode) is self:
            self._lock(take=False)
            del _in_use[self._inode]
        self._file.close()


def _after_fork() -> None:
    """A forked worker that outlived a killed sweep would keep its store locked."""
    while _in_use:
        _in_use.popitem()[1]._file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def _documents(text: str) -> Iterator[tuple[Any, int, int]]:
    """Each JSON object with its place, however it is laid out. None for a stretch of other text."""
    decoder, end = json.JSONDecoder(), 0
    while found := _CONTENT.search(text, end):
        start = found.start()
        try:
            document, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            document = None
        if isinstance(document, list) and document and all(type(x) is dict for x in document):
            yield from ((item, start, end) for item in document)  # the lines, gathered in a list
            continue
        if not isinstance(document, dict):
            following = _NEXT_RECORD.search(text, start)
            document, end = None, following.end() if following else len(text)
        yield document, start, end


def _is_record(document: Any) -> bool:
    try:
        storage.check_seal(document)
    except InputError:
        return False
    return "point" in document and "result" in document
