"""Dependencies that are imported when first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any


def optional(module: str, extra: str) -> Any:
    """Import `module`, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'Run: pip install "pqexact[{extra}]"'
        ) from error


class _OnFirstUse:
    """A module that is slow to import, and that most programs never need."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import numpy as numpy
else:
    numpy = _OnFirstUse("numpy")
sparse: Any = _OnFirstUse("scipy.sparse")  # which loads its own csgraph and linalg on first use
