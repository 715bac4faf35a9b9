"""pqexact chain."""

import json
import re
from pathlib import Path

import pytest
from in_process import scratch_folder_and_one_thread  # noqa: F401

from pqexact.cli import main

pytestmark = pytest.mark.usefixtures("scratch_folder_and_one_thread")

RUIN = "4 4\n1 0 1/2\n1 2 1/2\n2 1 1/2\n2 3 1/2\n"  # 0 and 3 have no line, so they stay


def found(capsys, text, *flags, name="chain.tra"):
    Path(name).write_text(text)
    assert main(["chain", name, "--format", "json", *flags]) == 0
    facts = json.loads(capsys.readouterr().out)["facts"]
    return {(fact["quantity"], fact["state"]): fact["value"] for fact in facts}


def test_a_chain_with_two_closed_classes(capsys):
    facts = found(capsys, RUIN, "--start", "1")
    assert "transient" in facts["class 2", "1"] and facts["stationary law of class 3", "3"] == "1"
    assert facts["long-run share", "3"] == "1/3"
    facts = found(capsys, RUIN, "--start", "1", "--until", "3")
    assert (facts["chance of arriving", ""], facts["mean time", ""]) == ("1/3", "inf")
    assert found(capsys, RUIN, "--start", "1", "--until", "0", "3")["mean time", ""] == "2"


def test_rates_and_rescaled_rows(capsys):
    assert found(capsys, "-1,1\n3,-3\n", "--rates", name="q.csv")["stationary law", "0"] == "3/4"
    facts = found(capsys, "0,2\n5,0\n", "--normalize", name="p.csv")
    assert facts["class 1", "0"] == "closed, period 2"


def test_a_label_stays_text_in_a_spreadsheet(capsys):
    Path("p.csv").write_text(",=a,b\n=a,0,1\nb,1,0\n")
    assert main(["chain", "p.csv", "--format", "csv"]) == 0
    assert ",=a" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "line 1: .*--normalize"),
        (["--normalize", "--until", "1"], "--start"),
        (["--normalize", "--start", "7"], "no state"),
    ],
)
def test_a_refusal_names_the_flag(capsys, flags, message):
    Path("p.csv").write_text("0.3333,0.6666\n0.5,0.5\n")
    assert main(["chain", "p.csv", *flags]) == 2
    assert re.search(message, capsys.readouterr().err)
