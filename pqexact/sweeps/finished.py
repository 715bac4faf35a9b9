"""Whose store it is, and which of its results answer which points."""

from __future__ import annotations

import functools
import json
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress

from pqexact.errors import InputError, quote
from pqexact.formats import codec, storage
from pqexact.sweeps import confirmation, modules, version1
from pqexact.sweeps.hashing import Hashes
from pqexact.sweeps.parcel import Arguments, Parcel
from pqexact.sweeps.store import FORMAT, VERSION, Record, Store
from pqexact.sweeps.workers import Outcome

_SLOW = 60  # seconds, past which a point is not computed again unasked


class FinishedPoints:
    """The finished points of one sweep, read from its store."""

    def __init__(self, store: Store, parcel: Parcel, points: list[Arguments]) -> None:
        self._store, self._parcel, self._points = store, parcel, points
        self._header: Record = dict(store.header or {})

    def claim(
        self, hashes: Hashes, task_id: str | None, confirm: bool | None, executor: Executor | None
    ) -> None:
        """Refuse the store unless it is this task's."""
        header, task, hasher = self._header, self._parcel.task, self._parcel.hasher
        releases = {name: modules.release_of(name) for name in sorted(hasher.libraries)}
        public = hasher.public(task, self._points, hashes) if task_id is None else {}
        if not header:
            inner = task.func if isinstance(task, functools.partial) else task
            name = str(getattr(inner, "__name__", type(inner).__name__))
            header |= {"format": FORMAT, "version": VERSION, "task": name}
            header["task_id"] = hashes["the task"] if task_id is None else task_id
        elif task_id is not None:
            if header["task_id"] != task_id:
                raise self._refusal(f"its task_id is not {quote(task_id)}")
            if confirm or not self._records():
                self._confirm(executor, is_named=not confirm)
        elif self._has_hashes(hashes, public, releases):
            hashes = header["hashes"] | hashes
            if confirm is not False or not self._records():
                self._confirm(executor, unless_slow=not confirm)
        elif confirm is False and self._records():
            message = f"Only a confirmation can tell whether {self._store.path} is this task's."
            warnings.warn(f"{message} With confirm=False it is taken to be.", stacklevel=3)
        else:
            self._confirm(executor)
        if task_id is None:
            header |= {"version": VERSION, "hashes": hashes, "public": public}
            header |= {"releases": releases, "variables": dict(sorted(hasher.variables.items()))}
            header.pop("identity", None)

    def _has_hashes(self, hashes: Hashes, public: Hashes, releases: dict[str, str]) -> bool:
        """Whether the store has these hashes, or False if they cannot be compared."""
        header = self._header
        if not re.fullmatch("[0-9a-f]{16}", str(header["task_id"])):
            raise self._refusal("it has a task_id")
        if not isinstance(header.get("hashes"), dict):
            return False
        changed = _differing(hashes, header["hashes"])
        upgraded = _differing(releases, header.get("releases"))
        edited = _differing(public, header.get("public")) if upgraded == ["pqexact"] else []
        if edited := edited if upgraded else changed:
            names = _differing(self._parcel.hasher.variables, header.get("variables")) + edited
            raise self._refusal(f"{names[0]} has changed")
        return not changed

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._store.path} was made by another task, {quote(self._header.get('task'))}: "
            f"{cause}. Give a new store. If its results are right for this task too, pass "
            f"task_id={quote(self._header['task_id'], 200)}."
        )

    def _records(self) -> list[Record]:
        """Those of this precision. Version 1 noted none, until one of its points is confirmed."""
        wanted, unnoted = self._parcel.precision, self._header.get("confirmed", {})
        return [x for x in self._store.records if x.get("precision", unnoted) == wanted]

    def _confirm(
        self, executor: Executor | None, unless_slow: bool = False, is_named: bool = False
    ) -> None:
        """Compute the quickest point again. Of those with no time, the longest result says most."""
        old = [x for x in self._store.records if "precision" not in x]
        old = [] if "confirmed" in self._header else old
        asked = {key: point for point in self._points for key in _keys(point)}

        def rank(record: Record) -> tuple[object, ...]:
            seconds, length = record.get("seconds", 0), len(json.dumps(record["result"]))
            is_unasked = _key(record["point"]) not in asked
            return "seconds" not in record, seconds > _SLOW, is_unasked, seconds, -length

        record = min(self._records() or old, key=rank, default=None)
        if record is None and not is_named:
            raise self._refusal("the working precision has changed")
        if record is None or (unless_slow and record.get("seconds", 0) > _SLOW):
            return
        point = asked.get(_key(record["point"])) or codec.decode(record["point"])

        def matches(result: object) -> bool:
            with suppress(InputError):
                pair = result, codec.decode(record["result"])
                return confirmation.agree(*version1.flattened(pair) if record in old else pair)
            return False

        try:
            fresh = confirmation.confirm(self._parcel, point, matches, executor)
        except confirmation.Disagreement as cause:
            if is_named:
                return
            raise self._refusal(str(cause)) from None
        record.update(storage.sealed({"seconds": round(fresh.seconds, 6)} | record))
        if record in old:
            self._header |= {"version": VERSION, "confirmed": self._parcel.precision}
            for line in old:
                with suppress(InputError):
                    result = version1.recast(codec.decode(line["result"]), fresh.result)
                    line.update(storage.sealed(line | {"result": codec.encode(result)}))

    def recall(self) -> dict[int, object]:
        """The stored results, by the index of their point. The file is then ready for the rest."""
        stored = {(_key(x["point"]), "precision" in x): x["result"] for x in self._records()}
        found = {}
        for index, point in enumerate(self._points):
            places = [x for x in zip(_keys(point), (True, False), strict=True) if x in stored]
            try:
                if places:
                    found[index] = codec.decode(stored[places[0]])
            except InputError as error:
                message = f"The result at {quote(point)} is computed again: {error}."
                warnings.warn(message, stacklevel=1)
        will_grow = len(found) < len(self._points)
        self._store.begin(self._header | ({"version": VERSION} if will_grow else {}))
        return found

    def add(self, point: Arguments, outcome: Outcome) -> object:
        """Store a result, and give it as a later sweep will."""
        encoded = codec.encode(outcome.result)
        read_back = codec.decode(encoded)
        record = {"point": codec.encode(point), "precision": self._parcel.precision}
        self._store.add(record | {"seconds": round(outcome.seconds, 6), "result": encoded})
        return read_back


def _differing(now: dict[str, str], noted: object) -> list[str]:
    """The names that are in both, with different values."""
    before = noted if isinstance(noted, dict) else {}
    return [name for name, value in now.items() if before.get(name, value) != value]


def _keys(point: Arguments) -> tuple[str, str]:
    """The point's key now, and in version 1."""
    return _key(codec.encode(point)), _key(codec.encode(version1.flattened(point)))


def _key(point: codec.Json) -> str:
    return storage.fingerprint([point, list(_orders(point))[1:]])  # not the grid's own order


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
