"""Whose store it is, and which of its results answer which points."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pqexact.errors import InputError, quote
from pqexact.formats import codec, storage
from pqexact.sweeps import version1
from pqexact.sweeps.hashing import Walk, task_name
from pqexact.sweeps.precision import Precision, current
from pqexact.sweeps.store import FORMAT, VERSION, Record, Store
from pqexact.sweeps.workers import Outcome, Point

_VARIABLES_NOTED = 200


class Identity(NamedTuple):
    digest: str
    precision: Precision
    variables: dict[str, str]
    obstacles: list[str]


def identify(task: Callable[..., Any], walk: Walk) -> Identity:
    reached, precision = walk.digest(task), current()  # in this order: an import may set it
    digest = storage.fingerprint([reached, walk.environment(), precision])[:16]
    return Identity(digest, precision, dict(walk.variables), list(walk.obstacles))


def walk_for(path: storage.FilePath, thorough: bool) -> Walk:
    """A project may move with its store, so paths count from the store's folder."""
    return Walk(os.path.dirname(os.path.abspath(storage.read_path(path, "store"))), thorough)


def unidentified(identity: Identity, header: Record | None = None) -> InputError:
    task_id = "my task" if header is None else header.get("task_id")
    return InputError(
        f"A store cannot tell this task from another, because {identity.obstacles[0]}. Name it "
        f"with task_id={quote(task_id, 200)}, and give a new store whenever it changes."
    )


# On threads, a task fills its own caches and advances its own generators. For each store, this
# leads from the task as a sweep left it to the task as that sweep found it.
_before_running: dict[tuple[str, str], Identity] = {}


class Ledger:
    """A store in the hands of one task."""

    def __init__(
        self, store: Store, task: Callable[..., Any], identity: Identity, walk: Walk
    ) -> None:
        self._store, self._task, self._identity, self._walk = store, task, identity, walk
        self._header: Record = {}
        self._results: dict[str, codec.Json] = {}

    def claim(
        self, task_id: str | None, points: list[Point], run: Callable[[Point], Outcome]
    ) -> None:
        """Refuse the store unless it is this task's. `run` is called once at most."""
        header, identity = self._store.header, self._identity
        if task_id is None and identity.obstacles:
            raise unidentified(identity, header)
        if header is None:
            header = {"format": FORMAT, "version": VERSION, "task": task_name(self._task)}
            header |= self._signature() if task_id is None else {}
            header["task_id"] = identity.digest if task_id is None else task_id
        elif task_id is not None:
            if header.get("task_id") != task_id:
                raise self._refusal(f"its task_id is not {quote(task_id)}")
            # The workers of version 1 ran at the default precision, which may not have mattered.
            if identity.precision and not header.get("confirmed") and self._released():
                with suppress(InputError):
                    header = header | self._confirm(points, run)
        elif "identity" in header:
            if header["identity"] != identity.digest:
                earlier = _before_running.get((str(self._store.path.resolve()), identity.digest))
                if earlier is None or earlier.digest != header["identity"]:
                    raise self._refusal(self._changes(header.get("variables")))
                self._identity = earlier
        elif self._released() and version1.may_have_made(self._task, header.get("task_id")):
            header = header | self._confirm(points, run) | self._signature()
        else:
            raise self._refusal("its code, its values or its task_id differ")
        self._header = header
        self._results = {_key(record): record["result"] for record in self._store.records}

    def _signature(self) -> Record:
        digest, precision, variables, _ = self._identity
        noted = dict(list(variables.items())[:_VARIABLES_NOTED])
        return {"identity": digest, "variables": precision | noted}

    def _changes(self, noted: object) -> str:
        before, now = noted if isinstance(noted, dict) else {}, self._signature()["variables"]
        changed = [name for name in now if name in before and before[name] != now[name]]
        if any(name not in before for name in self._identity.precision):
            changed.insert(0, "the working precision")
        return f"{changed[0]} has changed" if changed else "its code, values or Python differ"

    def _refusal(self, cause: str) -> InputError:
        header = self._store.header or {}
        return InputError(
            f"{self._store.path} was made by another task, {quote(header.get('task'))}: {cause}. "
            "Give a new store. If its results are right for this task too, pass "
            f"task_id={quote(header.get('task_id'), 200)}."
        )

    def _released(self) -> list[Record]:
        return [record for record in self._store.records if "precision" not in record]

    def _confirm(self, points: list[Point], run: Callable[[Point], Outcome]) -> Record:
        """Compute one point of version 1 again, and give its results back the types they lost."""
        asked = {_released_key(point): point for point in points}
        records = self._released()
        # A long result is the least likely to agree by chance.
        witness = max(
            reversed(records), key=lambda x: (_key(x) in asked, len(json.dumps(x["result"])))
        )
        point = asked.get(_key(witness)) or codec.decode(witness["point"])
        fresh = run(point)
        if fresh.error or not version1.confirms(fresh.result, codec.decode(witness["result"])):
            answer = f"fails with {fresh.error}" if fresh.error else "gives another result"
            raise self._refusal(f"at {quote(point)} this one {answer}")
        for record in records:
            with suppress(InputError):
                result = version1.recast(codec.decode(record["result"]), fresh.result)
                record.update(storage.sealed(record | {"result": codec.encode(result)}))
        return {"version": VERSION, "confirmed": self._identity.precision}

    def _place(self, point: Point) -> Record:
        place = {"point": codec.encode(point), "precision": self._identity.precision}
        if '{"instance":' in json.dumps(place["point"]):  # its class has code, too
            place["classes"] = self._walk.digest(dict(sorted(point.items())))[:16]
        return place

    def recall(self, points: list[Point]) -> dict[int, Any]:
        """The stored results, by the index of their point. The file is then ready for the rest."""
        has_released = self._header.get("confirmed", {}) == self._identity.precision
        has_released = has_released and bool(self._released())
        found = {}
        for index, point in enumerate(points):
            key = _key(self._place(point))
            if key not in self._results and has_released:
                key = _released_key(point)
            if key in self._results:
                try:
                    found[index] = codec.decode(self._results[key])
                except InputError as error:
                    message = f"The result at {quote(point)} is computed again: {error}."
                    warnings.warn(message, stacklevel=1)
        will_grow = len(found) < len(points)
        self._store.begin(self._header | ({"version": VERSION} if will_grow else {}))
        return found

    def add(self, point: Point, result: object) -> object:
        """Store a result, and give it as a later sweep will."""
        encoded = codec.encode(result)
        read_back = codec.decode(encoded)
        self._store.add(self._place(point) | {"result": encoded})
        return read_back

    def note_side_effects(self) -> None:
        """After points have run in this process, perhaps on the task's own variables."""
        after = identify(self._task, walk_for(self._store.path, thorough=True))
        if after.digest != self._identity.digest:
            _before_running[str(self._store.path.resolve()), after.digest] = self._identity


def _key(record: Record) -> str:
    place = [record.get(name) for name in ("point", "precision", "classes")]
    return storage.fingerprint([place, list(_orders(place[0]))[1:]])  # not the grid's own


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


def _released_key(point: Point) -> str:
    try:
        return _key({"point": codec.encode(version1.flattened(point))})
    except InputError:
        return ""
