"""The manual keeps up with the product."""

import re
from pathlib import Path

import nbclient
import nbformat

import pqexact as pq

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def test_every_link_finds_its_file_and_its_heading():
    for page in [ROOT / "README.md", *PAGES]:
        for link in re.findall(r"\]\((?!http)([^) ]+)\)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), (page.name, link)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", words).replace(" ", "-") for words in headings]
                assert anchor in anchors, (page.name, link)


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "from_model_to_figure.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        out["data"] for cell in notebook.cells for out in cell.get("outputs", ()) if "data" in out
    ]
    assert shown[0]["text/html"].startswith("<b>bounded</b>") and "M_{0}" in shown[-1]["text/latex"]
    assert (tmp_path / "laws.pdf").stat().st_size and "array" in (
        tmp_path / "means.tex"
    ).read_text()


def test_the_citation_names_this_release():
    assert f"\nversion: {pq.__version__}\n" in (ROOT / "CITATION.cff").read_text()
