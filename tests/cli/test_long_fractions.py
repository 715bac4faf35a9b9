"""A table is for a person, and a CSV file for a program."""

import pytest
from in_process import scratch_folder_and_one_thread  # noqa: F401

from pqexact.cli import main


@pytest.mark.usefixtures("scratch_folder_and_one_thread")
@pytest.mark.parametrize("command", ["law", "sweep --kick 2"])
def test_a_long_fraction_is_short_in_a_table_and_whole_in_a_csv(command, capsys):
    for form, is_short in [("table", True), ("csv", False)]:
        assert main(f"{command} --n0 24 --q 25/24 --digits 10 --format {form}".split()) == 0
        output = capsys.readouterr().out
        assert ("~" in output) == (max(map(len, output.splitlines())) < 101) == is_short
