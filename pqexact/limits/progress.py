"""A progress bar for long loops, on a terminal only."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Item = TypeVar("Item")

_DELAY = 0.5  # seconds before a bar appears
_showing = threading.Lock()  # held by the outermost loop, the only one that draws


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Iterate over `items`, with a bar once the loop has proved slow."""
    if _showing.locked() or not _on_terminal():
        return items
    if total is None and isinstance(items, Sized):
        total = len(items)
    return items if total is not None and total < 2 else _with_bar(items, label, total)


def silence() -> None:
    """Draw no bar in this process again."""
    _showing.acquire(blocking=False)


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # stderr is absent or closed
        return False


def _with_bar(items: Iterable[Item], label: str, total: int | None) -> Iterator[Item]:
    from tqdm import tqdm

    if not _showing.acquire(blocking=False):
        yield from items
        return
    try:
        yield from tqdm(items, desc=label, total=total, delay=_DELAY, leave=False)
    finally:
        _showing.release()
