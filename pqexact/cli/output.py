"""Where a command's result goes, and in what form."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Callable, Sequence

from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.numbers.typesetting import tabular
from pqexact.paper.figures.sheet import PICTURES, Sheet, print_style

FORMATS = "table", "csv", "json", "tex"

_OTHER_PICTURES = ("bmp", "eps", "gif", "jpeg", "jpg", "ps", "svgz", "tif", "tiff", "webp")
_BINARY = "docx gz h5 hdf5 mat npy npz ods parquet pkl xls xlsx zip".split()  # noqa: SIM905


def tex_table(heading: str, rows: Sequence[Sequence[str]], right: int = 1) -> str:
    """A file for \\input, in which comments say what was computed."""
    return "".join(f"% {line}\n" for line in heading.splitlines()) + tabular(rows, right)


class Output:
    """The flags --output and --format, checked before the work begins."""

    def __init__(self, path: str | None, form: str | None, *, can_draw: bool = True) -> None:
        self.path = None if path is None else storage.read_path(path, "--output")
        if self.path and (self.path.is_dir() or not self.path.parent.is_dir()):
            raise InputError(f"Cannot write {self.path}. Give a file in a folder that exists.")
        suffix = self.path.suffix.lower()[1:] if self.path else ""
        if suffix in _BINARY and not form:
            raise InputError(f"A .{suffix} file is not written. Use .csv, .json, .tex or .txt.")
        self.is_picture = suffix in PICTURES + _OTHER_PICTURES
        self.format = form or (suffix if suffix in FORMATS else "table")
        if not self.is_picture:
            return
        if not can_draw:
            raise InputError(
                f"{self.path} names a picture, and this result is text. Write to .txt, .csv or "
                ".json, or see `pqexact figures`."
            )
        if suffix not in PICTURES:
            raise InputError(f"A picture is not drawn as .{suffix}. Use .png, .pdf or .svg.")
        if form:
            raise InputError(
                f"{self.path} names a picture, but --format {form} is text. Leave out --format, or "
                "give the file another extension."
            )
        optional("matplotlib", "plot")

    def write(
        self,
        notes: Sequence[str] = (),
        picture: Callable[[], Sheet] | None = None,
        **texts: Callable[[], str],
    ) -> None:
        """Notes follow a table on the screen. Otherwise they go to the standard error."""
        if self.path and self.is_picture and picture:
            with print_style():
                picture().save(self.path)
        elif self.path:
            storage.write_atomically(self.path, texts[self.format]().rstrip("\n") + "\n")
        else:
            print(texts[self.format]().rstrip("\n"))
        stream = sys.stdout if self.format == "table" and not self.path else sys.stderr
        for note in notes:
            print(textwrap.fill(f"Note: {note}", 80, break_on_hyphens=False), file=stream)
