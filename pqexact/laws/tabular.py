"""`Tabular`: how keys and their values are shown, drawn and handed to other libraries."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.laws import arrays, files, views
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
        digits = min(self._entries.system.shown_digits, 15)
        return self._title(), views.cells(self._entries, self._heading), digits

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

    def to_numpy(self, dtype: Any = float, *, log: bool = False) -> Any:
        """Arrays of the keys and of the values: rounded to floats, or kept whole as objects.

        A value that is too small for a float brings a warning. `log` gives natural logarithms,
        which a float does hold.

        >>> import pqexact as pq
        >>> M, log_p = pq.CurieWeiss(2000, j0=0).quench().law().to_numpy(log=True)
        >>> print(M[0], round(log_p[0], 3))
        -2000 -1386.294
        """
        entries = self._entries
        return arrays.key_array(entries.listed), arrays.value_array(entries.values(), dtype, log)

    def to_pandas(self, dtype: Any = float, *, log: bool = False, multiindex: bool = False) -> Any:
        """A Series indexed by the keys, with the values of `to_numpy`.

        With `multiindex`, each part of a state that is a tuple has a level of the index.
        """
        index = arrays.pandas_index(self._entries.listed, self._entries.names, multiindex)
        values = arrays.value_array(self._entries.values(), dtype, log)
        return optional("pandas", "pandas").Series(values, index, name="log " * log + self._heading)

    def _csv(self) -> str:
        files.afford_text(self._entries, "This table")
        return "".join(views.csv_lines(self._entries, self._heading))

    def to_csv(self, path: storage.FilePath) -> None:
        """Write a table of true digits, or of whole exact values. `load` does not read it."""
        storage.write_atomically(path, views.csv_lines(self._entries, self._heading))
