"""The paper's four figures, redrawn from their captions, and those that we add."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path

from pqexact import storage
from pqexact.errors import InputError
from pqexact.paper.figures import added, redrawn
from pqexact.paper.figures.sheet import PICTURES, Sheet, print_style
from pqexact.paper.setting import Setting
from pqexact.progress import track

FIGURES: dict[str, Callable[[Setting], Sheet]] = {
    "1-network-and-lattice": redrawn.network_and_lattice,
    "2-laws-and-responses": redrawn.laws_and_responses,
    "3-mean-response": redrawn.mean_response,
    "4-rays": redrawn.rays,
    "5-defect": added.defects,
}


def draw_figures(
    setting: Setting,
    folder: storage.FilePath,
    names: Collection[str] = FIGURES,
    formats: Collection[str] = PICTURES,
) -> list[Path]:
    """Write each figure in each format, with its data as CSV, and list the files."""
    directory, written = storage.read_path(folder, "output"), []
    with print_style():
        setting.require_affordable()
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make {directory}: {error.strerror}. Give a folder."
            ) from error
        for name in track(list(names), "figures"):
            sheet = FIGURES[name](setting)
            for suffix in (*formats, "csv"):
                written.append(directory / f"{name}.{suffix}")
                sheet.save(written[-1])
    return written
