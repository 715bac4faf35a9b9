"""A cache that is bounded in bytes."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Forgets what was used longest ago. Its users hold the library's lock."""

    def __init__(self, capacity: float) -> None:
        self.capacity = capacity
        self.size = 0.0
        self._items: OrderedDict[Hashable, tuple[Value, float]] = OrderedDict()

    def get(self, key: Hashable) -> Value | None:
        item = self._items.get(key)
        if item is None:
            return None
        self._items.move_to_end(key)
        return item[0]

    def put(self, key: Hashable, value: Value, size: float) -> None:
        if size > self.capacity:
            return
        if key in self._items:
            self.size -= self._items.pop(key)[1]
        self._items[key] = value, size
        self.size += size
        while self.size > self.capacity and self._items:
            self.size -= self._items.popitem(last=False)[1][1]
