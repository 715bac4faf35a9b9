"""Optional dependencies, imported when first used."""

from importlib import import_module
from typing import Any


def optional(module: str, extra: str) -> Any:
    """Import `module`, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'Run: pip install "pqexact[{extra}]"'
        ) from error
