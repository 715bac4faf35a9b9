"""`Tabular`: how keys and their values are shown, drawn and handed to other libraries."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from pqexact.formats import storage
from pqexact.laws import files, views
from pqexact.laws.latex import latex_table
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers import text


class Tabular:
    _entries: LazyMasses[Any]

    @property
    def _heading(self) -> str:
        """Of the column of values."""
        return "value"

    @abstractmethod
    def _title(self) -> str: ...

    def _note(self) -> str:
        """What a reader of the table must also know."""
        return ""

    def _shown(self) -> tuple[str, list[list[Any]], int]:
        entries = self._entries
        return self._title(), views.cells(entries, self._heading), min(entries.system.digits, 15)

    def __repr__(self) -> str:
        return f"{views.terminal_table(*self._shown())}\n{self._note()}".rstrip("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return text.html_table(*self._shown(), note=self._note())

    def _latex(self, printer: Any) -> str:
        return latex_table(self._entries, self._heading, printer, self._note())

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw on a matplotlib Axes, a new one by default, and return it."""
        return views.plot(self._entries, ax, self._heading, style)

    def to_numpy(self, dtype: Any = float) -> Any:
        """Arrays of the keys and of the values: rounded to floats, or kept whole as objects."""
        return views.to_numpy(self._entries, dtype)

    def to_pandas(self, dtype: Any = float) -> Any:
        """A Series indexed by the keys: rounded to floats, or kept whole as objects."""
        return views.to_pandas(self._entries, dtype, self._heading)

    def _csv(self) -> str:
        files.afford_text(self._entries, "This table")
        return "".join(views.csv_lines(self._entries, self._heading))

    def to_csv(self, path: storage.FilePath) -> None:
        """Write a table of true digits, or of whole exact values. `load` does not read it."""
        storage.write_atomically(path, views.csv_lines(self._entries, self._heading))
