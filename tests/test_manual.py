"""The manual keeps up with the product."""

import re
from pathlib import Path

import pqexact as pq

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
MANUAL = "".join(page.read_text("utf-8") for page in PAGES)


def test_the_manual_names_everything_that_is_public():
    model = pq.CurieWeiss(2, q=2)
    things = model, model.quench(), model.quench().law(), model.recycle(1), pq.Ball(1)
    things += model.quench().transfer_matrix(0), pq.predict_final(model.quench(), 1)
    names = {name for thing in things for name in dir(thing) if not name.startswith("_")}
    names |= {*pq.__all__, *pq.symbolic.__all__, *pq.strategies.__all__}
    assert [name for name in names - set(dir(dict)) if not re.search(rf"\b{name}\b", MANUAL)] == []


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
