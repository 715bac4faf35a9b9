"""The manual keeps up with the product."""

import re
from pathlib import Path

import pqexact as pq

MANUAL = "".join(
    page.read_text("utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md")
)


def test_the_manual_names_everything_that_is_public():
    model = pq.CurieWeiss(2, q=2)
    things = model, model.quench(), model.quench().law(), model.recycle(1), pq.Ball(1)
    things += model.quench().transfer_matrix(0), pq.predict_final(model.quench(), 1)
    names = {name for thing in things for name in dir(thing) if not name.startswith("_")}
    names |= {*pq.__all__, *pq.symbolic.__all__, *pq.strategies.__all__}
    assert [name for name in names - set(dir(dict)) if not re.search(rf"\b{name}\b", MANUAL)] == []
