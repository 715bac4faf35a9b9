"""Whose store it is, and which of its results answer which points."""

from __future__ import annotations

import functools
import json
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import nullcontext, suppress

from pqexact.errors import InputError, quote
from pqexact.formats import codec, storage
from pqexact.sweeps import confirmation, modules, version1
from pqexact.sweeps.hashing import Hashes
from pqexact.sweeps.parcel import Arguments, Parcel
from pqexact.sweeps.store import FORMAT, VERSION, Record, Store
from pqexact.sweeps.workers import Outcome

Key = tuple[str, bool]  # a hash of the point, and whether the line is of version 1
Lines = dict[Key, Record]

_QUICK = 0.01  # seconds, below which timings are noise
_SLOW = 60  # seconds, past which a point is not computed again unasked


class FinishedPoints:
    """The finished points of one sweep, read from its store."""

    def __init__(self, store: Store, parcel: Parcel, points: list[Arguments]) -> None:
        self._store, self._parcel, self._points = store, parcel, points
        self._header: Record = dict(store.header or {})
        self._old = [line for line in store.records if "precision" not in line]  # of version 1
        self._keys = list(map(self._keys_of, points))

    def _keys_of(self, point: Arguments) -> list[Key]:
        """The keys under which the point may be stored: today's, then that of version 1."""
        keys = [_key(codec.encode(point), False)]
        if self._old:
            keys.append(_key(codec.encode(version1.flattened(point)), True))
        return keys

    def claim(
        self, hashes: Hashes, task_id: str | None, confirm: bool | None, executor: Executor | None
    ) -> None:
        """Refuse the store unless it is this task's. See `sweep` for the rules."""
        header, task = self._header, self._parcel.task
        if not header:
            inner = task.func if isinstance(task, functools.partial) else task
            name = str(getattr(inner, "__name__", type(inner).__name__))
            header |= {"format": FORMAT, "version": VERSION, "task": name}
            header |= {"task_id": hashes["the task"] if task_id is None else task_id}
        if task_id not in (None, header["task_id"]):
            raise self._refusal(f"its task_id is not {quote(task_id)}")
        is_named = task_id is not None
        is_known = is_named or self._adopt(hashes)

        if lines := self._lines():
            line = self._quickest(lines)
            is_skipped = is_named or (is_known and line.get("seconds", 0) > _SLOW)
            if confirm or (confirm is None and not is_skipped):
                self._confirm(line, executor)
            elif not is_known:
                message = f"Only a confirmation can tell whether {self._store.path} is this task's."
                warnings.warn(f"{message} With confirm=False it is taken to be.", stacklevel=3)
        elif self._old and "confirmed" not in header:
            # These were computed at the default precision, which may not have mattered.
            with suppress(InputError) if is_named and not confirm else nullcontext():
                self._confirm(self._quickest(_by_key(self._old)), executor)
        elif self._store.records and not is_named:
            raise self._refusal("the working precision has changed")

    def _adopt(self, hashes: Hashes) -> bool:
        """Refuse an edited task, or else put its hashes in the header.

        True if the header had the same ones. False if they cannot be compared, because they are
        of an earlier version, another Python or another release of a library.
        """
        header, hasher = self._header, self._parcel.hasher
        # Version 1 does not say whether its task_id is a hash, or a name that was given.
        is_hash = self._old and re.fullmatch("[0-9a-f]{16}", str(header["task_id"]))
        if self._store.header and not (is_hash or header.keys() & {"hashes", "identity"}):
            raise self._refusal("it has a task_id")
        public = hasher.public(self._parcel.task, self._points, hashes)
        releases = {name: modules.release_of(name) for name in sorted(hasher.libraries)}
        edited = changed = _differing(hashes, header.get("hashes"))
        if upgraded := _differing(releases, header.get("releases")):
            edited = _differing(public, header.get("public")) if upgraded == ["pqexact"] else []
        if edited:
            names = _differing(hasher.variables, header.get("variables")) + edited
            raise self._refusal(f"{names[0]} has changed")
        is_known = isinstance(header.get("hashes"), dict) and not changed
        header["hashes"] = header["hashes"] | hashes if is_known else hashes
        header |= {"version": VERSION, "public": public, "releases": releases}
        header["variables"] = dict(sorted(hasher.variables.items()))
        header.pop("identity", None)
        return is_known

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._store.path} was made by another task, {quote(self._header.get('task'))}: "
            f"{cause}. Give a new store. If its results are right for this task too, pass "
            f"task_id={quote(self._header['task_id'], 200)}."
        )

    def _lines(self) -> Lines:
        """The last line for each point at this precision. For version 1, the header has that."""
        wanted, unnoted = self._parcel.precision, self._header.get("confirmed", {})
        return _by_key([x for x in self._store.records if x.get("precision", unnoted) == wanted])

    def _quickest(self, lines: Lines) -> Record:
        """The line to confirm. Ties go to a long result, which is unlikely to agree by luck."""
        asked = {key for keys in self._keys for key in keys}

        def rank(key: Key) -> tuple[object, ...]:
            line = lines[key]
            seconds = max(line.get("seconds", 0), _QUICK)
            length = len(json.dumps(line["result"]).replace("0", ""))  # 0 hides any factor
            return "seconds" not in line, seconds > _SLOW, key not in asked, seconds, -length

        return lines[min(reversed(lines), key=rank)]

    def _confirm(self, line: Record, executor: Executor | None) -> None:
        """Compute the line's point again, and give results of version 1 the fresh one's types."""
        is_old = "precision" not in line
        key = _key(line["point"], is_old)
        asked = [x for x, keys in zip(self._points, self._keys, strict=True) if key in keys]

        def matches(result: object) -> bool:
            with suppress(InputError):
                pair = result, codec.decode(line["result"])
                return confirmation.agree(*version1.flattened(pair) if is_old else pair)
            return False

        point = asked[0] if asked else codec.decode(line["point"])
        fresh = confirmation.confirm(self._parcel, point, matches, executor, self._refusal)
        line.update(storage.sealed({"seconds": round(fresh.seconds, 6)} | line))
        if is_old and "confirmed" not in self._header:
            for old in self._old:
                with suppress(InputError):
                    result = version1.recast(codec.decode(old["result"]), fresh.result)
                    old.update(storage.sealed(old | {"result": codec.encode(result)}))
            self._header |= {"version": VERSION, "confirmed": self._parcel.precision}

    def recall(self) -> dict[int, object]:
        """The stored results, by the index of their point. Also readies the file for appending."""
        lines, found = self._lines(), {}
        for index, keys in enumerate(self._keys):
            try:
                if line := next(filter(None, map(lines.get, keys)), None):
                    found[index] = codec.decode(line["result"])
            except InputError as error:
                message = f"The result at {quote(self._points[index])} is computed again: {error}."
                warnings.warn(message, stacklevel=1)
        will_grow = len(found) < len(self._points)
        self._store.begin(self._header | ({"version": VERSION} if will_grow else {}))
        return found

    def add(self, point: Arguments, outcome: Outcome) -> object:
        """Store a result. Gives it as read back, so that a rerun gives just the same."""
        with self._parcel.turn or nullcontext():  # storing a law moves the precision of all threads
            encoded = codec.encode(outcome.result)
            read_back = codec.decode(encoded)
        record = {"point": codec.encode(point), "precision": self._parcel.precision}
        self._store.add(record | {"seconds": round(outcome.seconds, 6), "result": encoded})
        return read_back


def _differing(now: dict[str, str], noted: object) -> list[str]:
    """The names that are in both, with different values."""
    before = noted if isinstance(noted, dict) else {}
    return [name for name, value in now.items() if before.get(name, value) != value]


def _by_key(lines: list[Record]) -> Lines:
    return {_key(line["point"], "precision" not in line): line for line in lines}


def _key(point: codec.Json, is_old: bool) -> Key:
    orders = list(_orders(point))[1:]  # not the order of the grid's own names
    return storage.fingerprint([point, orders]), is_old


def _orders(data: codec.Json) -> Iterator[list[str]]:
    """The keys of each dict in a value. A task can see their order, which a fingerprint ignores."""
    if isinstance(data, dict):
        for tag, content in sorted(data.items()):
            if tag == "dict" and isinstance(content, dict):
                yield list(content)
            yield from _orders(content)
    elif isinstance(data, list):
        for item in data:
            yield from _orders(item)
