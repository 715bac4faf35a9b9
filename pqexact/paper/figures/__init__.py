"""The paper's four figures, redrawn from their captions, and those that we add."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path

from pqexact.errors import InputError, quote
from pqexact.formats import storage
from pqexact.limits.progress import track
from pqexact.paper.figures import added, redrawn
from pqexact.paper.figures.sheet import PICTURES, Sheet, print_style
from pqexact.paper.setting import Setting

FIGURES: dict[str, Callable[[Setting], Sheet]] = {
    "1-network-and-lattice": redrawn.network_and_lattice,
    "2-laws-and-responses": redrawn.laws_and_responses,
    "3-mean-response": redrawn.mean_response,
    "4-rays": redrawn.rays,
    "5-defect": added.defects,
    "6-critical-scaling": added.scaling,
}


def draw_figures(
    setting: Setting,
    folder: storage.FilePath,
    numbers: Collection[str] = (),
    formats: Collection[str] = PICTURES,
) -> list[Path]:
    """Write the figures with these numbers, or all, each with its data, and list the files."""
    directory, written = storage.read_path(folder, "output"), []
    by_number = {name.partition("-")[0]: name for name in FIGURES}
    for number in numbers:
        if number not in by_number:
            raise InputError(f"{quote(number)} is no figure. Choose from {', '.join(by_number)}.")
    names = [name for number, name in by_number.items() if not numbers or number in numbers]
    with print_style():
        if "3-mean-response" in names:  # the others do not visit every site
            setting.require_affordable()
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {directory}: {error.strerror}. Give a folder."
            ) from error
        for name in track(names, "figures"):
            sheet = FIGURES[name](setting)
            for suffix in (*formats, "csv"):
                written.append(directory / f"{name}.{suffix}")
                sheet.save(written[-1])
    return written
