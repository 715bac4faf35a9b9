"""The scripts in verification/. They run in this process, which saves an import for each."""

import re
import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "verification"
SCRIPTS = sorted(FOLDER.glob("[0-9]*.py"))
SMALLER = {"18_papers_size": ["32"], "19_float_table": ["64"]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_holds_and_draws_no_bar_in_a_pipe(script, monkeypatch, capfd):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [str(script), *SMALLER.get(script.stem, [])])
    runpy.run_path(str(script), run_name="__main__")
    output, errors = capfd.readouterr()
    assert re.search("^holds: ", output, re.MULTILINE) and not errors


def test_a_false_claim_ends_its_script():
    with pytest.raises(SystemExit, match="DOES NOT HOLD: 1 > 2"):
        runpy.run_path(str(FOLDER / "claims.py"))["claim"](False, "1 > 2")
