"""Every command that the help or the manual shows is run."""

import doctest
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
from in_process import scratch_folder_and_one_thread  # noqa: F401

from pqexact.cli import main
from pqexact.cli.arguments import EXAMPLES
from pqexact.paper.figures import FIGURES

ROOT = Path(__file__).parents[2]
MANUAL = "".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/*.md")))
IN_THE_MANUAL = re.findall(r"^\$ pqexact (.*)\n([^$`]*)", MANUAL, re.M)
IN_THE_HELP = re.findall(r"^  pqexact (.*?)(?:  .*)?$", "".join(EXAMPLES.values()), re.M)


@pytest.fixture(autouse=True)
def the_manuals_file(scratch_folder_and_one_thread):  # noqa: F811
    Path("weather.csv").write_text(re.search(r"\$ cat weather.csv\n([^$]*)", MANUAL)[1])


@pytest.mark.parametrize(("line", "shown"), IN_THE_MANUAL)
def test_a_command_in_the_manual_prints_what_is_shown(line, shown, capsys):
    assert main(shlex.split(line)) == 0
    assert doctest.OutputChecker().check_output(shown, capsys.readouterr().out, doctest.ELLIPSIS)


@pytest.mark.parametrize("command", EXAMPLES)
def test_the_help_shows_these_examples(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert capsys.readouterr().out.endswith(f"examples:\n{EXAMPLES[command]}")
    assert sum(line.startswith(command) for line in IN_THE_HELP) == EXAMPLES[command].count("\n")


@pytest.mark.parametrize("line", [x for x in IN_THE_HELP if x not in dict(IN_THE_MANUAL)])
def test_an_example_in_the_help_runs(line, capsys):
    with ExitStack() as stack:
        if "--scheduler" in line:
            from distributed import LocalCluster

            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
            cluster = stack.enter_context(LocalCluster(n_workers=1, processes=False, **local))
            line = line.replace("tcp://HOST:8786", cluster.scheduler_address)
        assert main(shlex.split(line)) == 0
    output, errors = capsys.readouterr()
    assert "Note" not in output + errors
    if line.startswith("figures"):
        listed = list(map(Path, output.splitlines()[1:]))
        assert len(listed) == 2 * (1 if "figures 4" in line else len(FIGURES))
        assert all(path.stat().st_size for path in listed)
    elif written := re.search(r"--output (\S+)", line):
        assert Path(written[1]).stat().st_size
    else:
        assert output
