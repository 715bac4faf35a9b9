"""A chain from a file of text: a square matrix, or a list of transitions."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.formats.storage import FilePath
from pqexact.formats.text_tables import Line, TextTable, is_number, label
from pqexact.laws.keys import in_order
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.markov.matrices import Rows, checked_rows
from pqexact.markov.matrix_forms import Entries, Numbered, exact_sum, labelled, with_states

FORMS = "matrix", "transitions"

_SOURCES = {"from", "source", "src", "origin", "current", "i", "u"}
_TARGETS = {"to", "target", "dst", "dest", "destination", "next", "j", "v"}
_AMOUNTS = {"p", "prob", "probability", "rate", "weight", "w", "count", "value"}
_FLOAT_DIGITS = range(13, 20)  # programs print a float with 15 to 19, less any zeros at the end


class _Reading(NamedTuple):
    entries: Entries
    lines: dict[Hashable, Line]  # where each state's row begins


def read_file(
    path: FilePath,
    states: object = None,
    *,
    normalize: bool = False,
    rates: bool = False,
    form: str | None = None,
) -> Rows:
    """The checked rows of a file. `form` is needed only where it could be of either form."""
    if form not in (None, *FORMS):
        raise InputError(f"form={quote(form)} is unknown. Choose 'matrix' or 'transitions'.")
    table = TextTable(path)
    _check_kind(table, rates)
    if form is None and table.path.suffix.lower() == ".tra":
        form = "transitions"
    if form is None:
        entries, lines = _either(table, normalize, rates)
    else:
        entries, lines = _matrix(table) if form == "matrix" else _transitions(table, rates)
    if states is not None:
        named = with_states(entries, states)
        if named.keys() != entries.keys() or isinstance(entries, Numbered):
            lines = {
                new: lines[old] for old, new in zip(entries, named, strict=True) if old in lines
            }
        entries = named

    def place(state: Hashable) -> str:
        return str(table.error(lines[state], "")) if state in lines else f"{table.path}: "

    return checked_rows(entries, normalize=normalize, rates=rates, place=place)


def _check_kind(table: TextTable, rates: bool) -> None:
    """Model checkers name the kind of chain on the first line."""
    heading = " ".join([*table.comments[:1], *table.lines[0].cells]).lower()
    kind = re.match(r"(?:# transitions \()?(dtmc|ctmc|mdp)\b|%%(matrixmarket)", heading)
    fault = {
        "dtmc": rates and "holds probabilities. Leave out rates=True",
        "ctmc": not rates and "holds rates. Give rates=True",
        "mdp": "has choices, and is no Markov chain. Export the chain of one strategy",
        "matrixmarket": "is in the Matrix Market format. Read it with scipy.io.mmread",
    }
    if kind and (words := fault[kind[1] or kind[2]]):
        raise InputError(f"{table.path} {words}.")


def _either(table: TextTable, normalize: bool, rates: bool) -> _Reading:
    """The file as a matrix or as transitions, whichever it can be."""
    if _named_columns(table):
        return _transitions(table, rates)
    try:
        matrix = _matrix(table)
    except InputError:
        if _is_list_like(table):
            return _transitions(table, rates)
        raise
    if len(matrix.entries) > 3:
        return matrix
    try:
        transitions = _transitions(table, rates)
    except InputError:
        return matrix
    states = set(transitions.entries)
    is_numbered = states in ({*range(len(states))}, {*range(1, len(states) + 1)})
    if not (is_numbered or states == transitions.lines.keys()):
        return matrix
    if not all(all(row.values()) for row in transitions.entries.values()):
        return matrix  # nobody lists a transition that has no chance
    # Three columns of integers. The sums may tell.
    valid = [x for x in (matrix, transitions) if _is_valid(x.entries, normalize, rates)]
    if len(valid) == 1:
        return valid[0]
    raise InputError(
        f"{table.path} could hold a matrix, or lines of 'from to probability'. Say which, with "
        "form='matrix' or form='transitions'."
    )


def _is_list_like(table: TextTable) -> bool:
    """Whether most lines are two words or two whole numbers, and then a number."""

    def begins_with_states(line: Line) -> bool:
        numbers = [table.number(line, cell) for cell in line.cells[:2] if is_number(cell)]
        are_whole = all(x.denominator == 1 for x in numbers)
        return are_whole and (len(numbers) == 2 or not is_number(line.cells[1]))

    sample = [line for line in table.lines[-50:] if any(map(is_number, line.cells[1:]))]
    votes = sum(_is_transition(line.cells) and begins_with_states(line) for line in sample)
    return 2 * votes >= len(sample) > 0


def _is_valid(entries: Entries, normalize: bool, rates: bool) -> bool:
    with suppress(InputError):
        return bool(checked_rows(entries, normalize=normalize, rates=rates))
    return False


def _entry(table: TextTable, line: Line, cell: str) -> mpq | float:
    """Exact, unless it has the length of a float that a program wrote out."""
    value = table.number(line, cell)
    if len(cell) >= _FLOAT_DIGITS.start and "/" not in cell and value.denominator != 1:
        figures = re.sub(r"[eE].*|[^0-9]", "", cell).strip("0")
        if len(figures) in _FLOAT_DIGITS and 1e-300 < abs(value) < 1e300:
            return float(value)
    return value


def _states(cells: Iterable[str]) -> dict[str, Hashable]:
    """Integers become ints, unless that would part the likes of 01 and 10, or +1 and -1."""
    states: dict[str, Hashable] = {cell: label(cell) for cell in cells}
    words = [state for state in states.values() if isinstance(state, str)]
    if any(re.fullmatch(r"[+-]?[0-9]+", word) for word in words):
        return {cell: cell for cell in states}
    if all(re.fullmatch(r"-?[0-9]\.[0-9]*e\+[01][0-9]|-?[0-9]{1,15}\.0+", word) for word in words):
        return states | {word: int(float(word)) for word in words if float(word).is_integer()}
    return states


# A matrix


def _matrix(table: TextTable) -> _Reading:
    above, body = _block(table)
    width = max(len(line.cells) for line in body)
    # One word among decimals is a bad entry, and no label.
    is_labelled = 2 * sum(bool(x.cells[0]) and not is_number(x.cells[0]) for x in body) >= len(body)
    header = None
    if _is_numbered_header(body, width):
        header, body = body[0], body[1:]
    size = len(body)
    if width == size + 1 and not header and not (above and len(above.cells) >= size):
        is_labelled |= all(isinstance(label(line.cells[0]), int) for line in body)
    else:
        is_labelled |= width == size + 1
    for line in body:
        if width != size + is_labelled or line.width < width:
            raise table.error(
                line,
                f"the matrix is not square: it has {size} rows, and this one has "
                f"{min(width, line.width) - is_labelled} entries. Give one row and one column for "
                "each state.",
            )
    entries = Numbered(
        (i, {j: _entry(table, line, x) for j, x in enumerate(line.cells[is_labelled:]) if x})
        for i, line in enumerate(watched(body, f"Reading {table.path}"))
    )
    rows = [line.cells[0] for line in body] if is_labelled else []
    header = header or (above if above and _is_header(above, rows, size) else None)
    if not header and not rows:
        return _Reading(entries, dict(enumerate(body)))
    columns = header.cells[-size:] if header else rows
    if header and not size <= len(header.cells) <= size + is_labelled:
        fault = f"the header has {len(header.cells)} cells, for {size} columns. Name each once."
        raise table.error(header, fault)
    state = _states(rows + columns)
    names = [[state[cell] for cell in cells] for cells in (rows or columns, columns)]
    try:
        return _Reading(labelled(entries, *names), dict(zip(names[0], body, strict=True)))
    except InputError as error:
        raise table.error(header or body[0], f"{error} A title goes after a #.") from None


def _block(table: TextTable) -> tuple[Line | None, list[Line]]:
    """The line just above the rows of numbers, and those rows, without titles and notes."""
    lines = table.lines
    shares = [_share_of_numbers(line.cells) for line in lines]
    width = max((len(x.cells) for x, y in zip(lines, shares, strict=True) if y == 1), default=0)
    full = [i for i, line in enumerate(lines) if line.width >= width and shares[i] >= 0.5]
    if not width:
        word = next((x for x in reversed(lines[-1].cells) if not is_number(x)), "")
        raise table.error(
            lines[-1],
            f"this is no row of numbers, since it holds {quote(word)}. Give a square matrix, with "
            "any labels on its left, or lines of 'from to probability'.",
        )
    words = max((i for i in range(full[-1]) if not shares[i]), default=-1)
    first, end = next(i for i in full if i > words), full[-1] + 1
    while end < len(lines) and shares[end] == 1:  # a row that was cut short is no note
        end += 1
    return lines[first - 1] if first else None, lines[first:end]


def _share_of_numbers(cells: list[str]) -> float:
    """Among the cells that are not blank, apart from a label."""
    filled = [cell for cell in cells[1:] or cells if cell]
    return sum(map(is_number, filled)) / len(filled)


def _is_numbered_header(body: list[Line], width: int) -> bool:
    """Whether the first row of numbers names the columns."""
    (corner, *names), others = body[0].cells, body[1:]
    if len({corner, *names}) != width or not others:
        return False
    are_names = all(isinstance(label(x), int) or not is_number(x) for x in body[0].cells)
    if len(others) == width:
        return are_names
    if len(body) != width or is_number(corner):
        return False
    if set(names) == {line.cells[0] for line in others}:
        return True
    # A blank corner is a zero only in a matrix that leaves its zeros blank.
    has_blanks = any(len(line.cells) < width or not all(line.cells) for line in others)
    return are_names and (bool(corner) or not has_blanks)


def _is_header(line: Line, rows: list[str], size: int) -> bool:
    """Whether the line above the matrix names its columns, and is no title."""
    names = len(set(line.cells) & set(rows))
    fits = size <= len(line.cells) <= size + bool(rows) and (size > 1 or not rows)
    return fits or 2 * names > len(line.cells)


# Transitions


def _is_transition(cells: list[str]) -> bool:
    """PRISM may add the name of an action."""
    return len(cells) in (3, 4) and is_number(cells[2]) and not any(map(is_number, cells[3:]))


def _named_columns(table: TextTable) -> tuple[int, list[int]] | None:
    """The place of a header like 'from, to, probability', and of those three in it."""
    for i, line in enumerate(table.lines[:20]):
        words = [set(re.split(r"[\W_]+", cell.lower())) - {"state"} for cell in line.cells]
        found = [
            [j for j, word in enumerate(words) if len(word) == 1 and word <= names]
            for names in (_SOURCES, _TARGETS, _AMOUNTS)
        ]
        if all(len(places) == 1 for places in found) and {*line.cells} != {"u", "v", "w"}:
            return i, [places[0] for places in found]
    return None


def _transitions(table: TextTable, rates: bool) -> _Reading:
    lines, named = table.lines, _named_columns(table)
    first, columns = (named[0] + 1, named[1]) if named else (None, [0, 1, 2])
    if first is None:
        first = next((i for i, line in enumerate(lines) if _is_transition(line.cells)), len(lines))
    counts = next((line for line in lines[:first] if _are_counts(line.cells)), None)
    body = lines[first:]
    for line in body:
        is_whole = max(columns) < len(line.cells) and all(line.cells[j] for j in columns)
        if not is_whole or (not named and any(map(is_number, line.cells[3:]))):
            raise _not_a_transition(table, line)
    if not body and not counts:
        raise _not_a_transition(table, lines[-1])

    state = _states(line.cells[j] for line in body for j in columns[:2])
    for line in lines[:first]:  # a damaged first transition must not pass for a title
        ends = [cell in state or is_number(cell) for cell in line.cells[:2]]
        if line is not counts and ends == [True, True] and not named:
            raise _not_a_transition(table, line)
    states = list(dict.fromkeys(state.values()))
    if counts:
        states = _counted_states(table, counts, states, len(body))
    elif all(isinstance(x, int) for x in states):
        states = in_order(states)
    reading = _Reading({x: {} for x in states}, {})
    seen = set()
    for line in watched(body, f"Reading {table.path}"):
        source, target, cell = (line.cells[j] for j in columns)
        x, y, entry = state[source], state[target], _entry(table, line, cell)
        key = x, y, *([] if named else line.cells[3:])
        if key in seen:
            fault = f"{quote(x)} to {quote(y)} occurs twice. Give it once, with the sum."
            raise table.error(line, fault)
        seen.add(key)
        row = reading.entries[x]
        if not (rates and x == y and entry > 0):  # PRISM puts such a loop on every dead end
            row[y] = exact_sum(row[y], entry, "An entry") if y in row else entry
        reading.lines.setdefault(x, line)
    dead_ends = [x for x in states if x not in reading.lines]
    _warn_of_misspellings(table, dead_ends, reading.lines)
    if not rates:
        reading.entries.update({x: {x: 1} for x in dead_ends})
    return reading


def _warn_of_misspellings(
    table: TextTable, dead_ends: Iterable[Hashable], sources: Iterable[Hashable]
) -> None:
    """A misspelt target has no line, so it would silently become a state that is never left."""

    def letters(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold().strip(".,;:")

    known = {letters(x): x for x in sources if isinstance(x, str) and x[1:]}
    for name in dead_ends:
        if isinstance(name, str) and (meant := known.get(letters(name))):
            warnings.warn(
                f"{table.path}: {quote(name)} has no line, so it is never left. If it means "
                f"{quote(meant)}, spell it so.",
                stacklevel=1,
            )


def _are_counts(cells: list[str]) -> bool:
    return len(cells) == 2 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells)


def _not_a_transition(table: TextTable, line: Line) -> InputError:
    return table.error(
        line,
        f"{quote(' '.join(line.cells))} is not a transition. Write 'from to probability', and put "
        "a # before any note.",
    )


def _counted_states(
    table: TextTable, counts: Line, named: list[Hashable], transitions: int
) -> list[Hashable]:
    """0 to n - 1, given the line that counts the states and the transitions."""
    size, expected = map(int, counts.cells)
    if expected != transitions:
        raise table.error(
            counts,
            f"this announces {expected} transitions, and {transitions} follow. Restore the file, "
            "or mend the count.",
        )
    require(f"Reading {table.path}", "Use a smaller chain", states=size)
    for first in 0, 1:
        if all(isinstance(x, int) and first <= x < first + size for x in named):
            return list(range(first, first + size))
    if len(named) == size:
        return named
    raise table.error(
        counts,
        f"this announces {size} states, and the lines go beyond them. Number them from 0 to "
        f"{size - 1}, or mend the count.",
    )
