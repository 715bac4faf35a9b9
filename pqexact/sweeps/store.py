"""The store: a JSON Lines file with a header, then one finished point to a line."""

from __future__ import annotations

import json
import os
import sys
import warnings
from typing import Any

from pqexact import storage
from pqexact.budget import require
from pqexact.errors import InputError, quote
from pqexact.numbers import codec

FORMAT, VERSION = "pqexact.sweep", 1


def point_key(point: dict[str, Any]) -> str:
    return storage.fingerprint(codec.encode(point))


class Store:
    """Open for one sweep. A file that is refused is never written to."""

    def __init__(self, path: storage.FilePath, task: str, task_id: str) -> None:
        self._path = storage.read_path(path, "store")
        self._header = {"format": FORMAT, "version": VERSION, "task": task, "task_id": task_id}
        self.records: dict[str, codec.Json] = {}
        self._open()
        try:
            self._read()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        try:
            self._file = self._path.open("a+b")
        except OSError as error:
            raise InputError(
                f"Cannot open the store {self._path}: {error.strerror}. Give a file in a folder "
                "that exists and that you may write to."
            ) from error
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                self.close()
                raise InputError(
                    f"Another sweep is using {self._path}. Wait for it, or give another store."
                ) from None
            except OSError:
                pass  # a file system with no locks

    def _read(self) -> None:
        size = os.fstat(self._file.fileno()).st_size
        require(f"Loading {self._path}", "Use a new store", memory=6 * size)
        self._file.seek(0)
        data = self._file.read(size)
        header = json.dumps(self._header)
        if header.encode().startswith(data):  # new, or torn inside its first line
            self._file.truncate(0)
            self._append(header)
            return
        first, *lines = storage.decode_text(data).split("\n")
        self._check_header(first)
        for number, line in enumerate(lines, 2):
            if not line.strip() or self._take(line):
                continue
            if number == len(lines) + 1:
                lines[-1] = ""  # torn by a kill
            else:
                message = f"Line {number} of {self._path} is damaged; its point is computed again."
                warnings.warn(message, stacklevel=1)
        self._repair(data, "\n".join([first, *lines]).removesuffix("\n") + "\n")

    def _check_header(self, line: str) -> None:
        try:
            header = storage.parse(line)
        except InputError:
            header = None
        storage.check_format(header, FORMAT, VERSION, self._path)
        if header.get("task_id") != self._header["task_id"]:
            raise InputError(
                f"{self._path} was made by another task, {quote(header.get('task'))}, or by other "
                "code, values or Python. Give a new store. If its results are right for this task "
                f"too, pass task_id={quote(header.get('task_id'), 200)}."
            )

    def _take(self, line: str) -> bool:
        try:
            record = storage.parse(line)
            storage.check_seal(record)
            self.records[storage.fingerprint(record["point"])] = record["result"]
        except (InputError, KeyError):
            return False
        return True

    def _repair(self, data: bytes, text: str) -> None:
        """Make the file end with a whole line, in UTF-8, so that it can be appended to."""
        wanted = text.encode()
        if data.startswith(wanted):
            if data != wanted:
                self._file.truncate(len(wanted))
        else:
            self.close()
            storage.write_atomically(self._path, wanted)
            self._open()

    def add(self, point: dict[str, Any], result: Any) -> None:
        record = storage.sealed({"point": codec.encode(point), "result": codec.encode(result)})
        self._append(json.dumps(record))

    def _append(self, line: str) -> None:
        self._file.write(line.encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
