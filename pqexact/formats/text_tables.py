"""Tables of text, as people and spreadsheets save them. What the cells mean is up to the caller."""

from __future__ import annotations

import csv
import json
import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.formats import storage
from pqexact.limits.budget import require
from pqexact.numbers.reading import read_real

_DELIMITERS = ";", "|", "\t", ",", " "  # the earlier ones are less likely to be part of a cell
_SAMPLE = 50  # lines from the end, which decide the delimiter
_COMMENT = re.compile(
    r"""\s*("?\#(?!N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)  # but no error of a spreadsheet
    |%|//|"?sep=.?"?\s*$
    |```|[|+: ]*(---|===)[-=|+: ]*$)  # a fence or a rule""",
    re.VERBOSE,
)
_REMARK = re.compile(r"(?<=[0-9%])\s+#.*")
_OPEN_QUOTE = re.compile(r'(^|[;|,\s])"[^"]*$')
_NUMBER = re.compile(
    r"[-+\N{MINUS SIGN}]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:(?:[eE][-+]?|[dD][-+])[0-9]+)?"
    r"|[0-9]+ */ *[0-9]+)(?<!,)\s*%?"
)
_SPELLINGS = str.maketrans(",dD", ".ee")
_THOUSANDS = re.compile(r"[-+\N{MINUS SIGN}]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Line(NamedTuple):
    number: int  # from 1, as an editor counts
    cells: list[str]  # without quotes, surrounding spaces, or the empty cells at the end
    width: int  # of the line with those empty cells


class TextTable:
    """The `lines` of a file that hold cells, and apart from them its `comments`.

    A comment starts with #, % or //. Cells are parted by semicolons, bars, tabs, commas or spaces.
    """

    def __init__(self, path: storage.FilePath) -> None:
        self.path = storage.read_path(path)
        texts, self.comments = {}, []
        for number, text in enumerate(re.split(r"\r\n|\r|\n", self._read()), 1):
            if _COMMENT.match(text):
                self.comments.append(text.strip())
            elif text.count('"') % 2 and _OPEN_QUOTE.search(text):
                raise InputError(
                    f"{self.path}, line {number}: a quote is not closed. Keep a cell on one line."
                )
            elif text.strip():
                texts[number] = _REMARK.sub("", text) if "#" in text and '"' not in text else text
        try:
            delimiter = _delimiter(list(texts.values())[-_SAMPLE:])
            lines = [_line(number, text, delimiter) for number, text in texts.items()]
        except csv.Error as error:
            raise InputError(f"{self.path} is not a table: {error}. Check its quotes.") from None
        self.lines = _without_margin([line for line in lines if line.cells])
        if not self.lines:
            raise InputError(
                f"{self.path} holds no table, only comments or blanks. Check the name."
            )

    def _read(self) -> str:
        data = storage.read_bytes(self.path)
        require(f"Reading {self.path}", "Use a smaller file", memory=40 * len(data))
        try:
            text = data.decode(json.detect_encoding(data))
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")  # what Windows writes in the West
        if "\0" in text:
            raise InputError(f"{self.path} is not text. Unpack it, or save it as CSV.")
        text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
        return unicodedata.normalize("NFC", text)  # an accent may be part of a letter, or follow it

    def error(self, line: Line, message: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {message}")

    def number(self, line: Line, cell: str) -> mpq:
        """The exact value of a cell like 0.25, 0,25, 1/4, 25%, 2.5e-1 or Fortran's 2.5D-1."""
        if not is_number(cell):
            raise self.error(line, f"{quote(cell)} is not a number. Write it like 0.25 or 1/4.")
        if _THOUSANDS.fullmatch(cell) and ("," in cell) != self._has_decimal_commas:
            raise self.error(
                line,
                f"the mark in {quote(cell)} could part decimals or thousands. Write every number "
                "with a decimal point, and no mark for thousands.",
            )
        try:
            value = mpq(read_real(cell.rstrip("%").translate(_SPELLINGS), "cell"))
        except InputError as error:
            raise self.error(line, str(error)) from None
        return value / 100 if cell.endswith("%") else value

    @cached_property
    def _has_decimal_commas(self) -> bool:
        """Whether some number has a comma that cannot mark thousands."""
        cells = (cell for line in self.lines for cell in line.cells if "," in cell)
        return any(is_number(cell) and not _THOUSANDS.fullmatch(cell) for cell in cells)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def label(cell: str) -> int | str:
    """A cell that names something: an int if it is written as one, and otherwise its text."""
    return int(cell) if _INTEGER.fullmatch(cell) else cell


def _line(number: int, text: str, delimiter: str) -> Line:
    if delimiter == " ":
        text = " ".join(text.split())
    if '"' in text:
        parts = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        parts = text.split(delimiter)
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells, len(parts))


def _without_margin(lines: list[Line]) -> list[Line]:
    """Drop the columns on the left that are empty throughout."""
    margin = 0
    while lines and not any(line.cells[margin] for line in lines):
        margin += 1
    if not margin:
        return lines
    return [Line(number, cells[margin:], width - margin) for number, cells, width in lines]


def _delimiter(texts: Sequence[str]) -> str:
    """The first that parts many lines cleanly. Lines with a number outvote titles and notes.

    `csv.Sniffer` will not do: it is misled by titles and by decimal commas.
    """
    parted = {
        mark: [x for text in texts if (x := _clean_cells(text, mark))] for mark in _DELIMITERS
    }
    votes = {mark: sum(is_number(cells[-1]) for cells in parted[mark]) for mark in parted}
    if not any(votes.values()):
        votes = {mark: len(parted[mark]) for mark in parted}
    return next(mark for mark in votes if 2 * votes[mark] >= max(votes.values()))


def _clean_cells(text: str, delimiter: str) -> list[str]:
    """The cells of a line, or none if there are signs that something else parts them."""
    cells, words = _line(0, text, delimiter).cells, text.split()
    if delimiter == "," and words[1:] and all(is_number(x) for x in words if "," in x):
        return []  # decimal commas, between spaces
    for cell in cells:
        parts = cell.split()
        if cell.endswith((",", ";")) or (parts[1:] and all(map(is_number, parts))):
            return []
    return cells if cells[1:] else []
