"""One finding, notes, pictures and ranges."""

import json
import shlex
import shutil
from math import log
from pathlib import Path

import pytest
from in_process import scratch_folder_and_one_thread  # noqa: F401

import pqexact as pq
from pqexact.cli import main, pictures
from pqexact.cli.flag_ranges import expand
from pqexact.numbers.typesetting import tabular

pytestmark = pytest.mark.usefixtures("scratch_folder_and_one_thread")


@pytest.fixture
def run(capsys):
    def run(line):
        assert main(shlex.split(line)) == 0
        return capsys.readouterr()

    return run


def test_one_finding_shows_its_evidence_and_needs_no_others(run):
    # The whole audit is refused at this size. Free spins scatter by the root of their number.
    output = run("verify scatter --n0 1000001 --j0 0 --T0 1").out
    assert "Criterion:" in output and "  deviation:\n    1: 1000" in output
    assert "[checked]" in run("verify martingale --n0 4 --q 2").out
    document = json.loads(run("verify doob not_martingale --n0 4 --q 2 --format json").out)
    assert [finding["id"] for finding in document["findings"]] == ["doob", "not-martingale"]


def test_a_single_finding_that_visits_every_site_is_still_limited():
    with pq.set_limits(seconds=0.1), pytest.raises(pq.LimitError, match="seconds"):
        pq.verify(200, 1, only="local-invariance")
    with pytest.raises(pq.InputError, match="Did you mean scatter"):
        pq.verify(only=["scater"])


@pytest.mark.parametrize("command", ["law", "sweep"])
@pytest.mark.parametrize(("field", "kick"), [("--h 0.5", "2:0.5"), ("--r 3", "2:r=3")])
def test_a_standing_field_beside_a_kick_is_explained(run, command, field, kick):
    line = f"{command} --n0 3 --q 2 --T0 2 {field}"
    output = " ".join(run(line).out.split())
    assert f"{field} is a standing field" in output and f"write --kick {kick}" in output
    data, errors = run(f"{line} --format csv")
    assert "standing" in errors and "Note" not in data
    assert "Note" not in run(f"{command} --n0 3 --q 2 --kick {kick} {field}").out


def test_each_quantity_of_two_free_spins(run):
    expected = {"variance": 2, "std": 2**0.5, "entropy": 1.5 * log(2), "susceptibility": 1}
    for name, value in (expected | {"log-partition-function": log(4)}).items():
        row = run(f"sweep --n0 2 --q 1 --quantity {name} --format csv").out.splitlines()[1]
        assert float(row.split(",")[2]) == pytest.approx(value)


def test_a_column_of_zeros_is_explained(run):
    assert "symmetric" in (output := run("sweep --n0 3 4 --j0 1").out) and "variance" in output
    assert "later --stage" in " ".join(run("sweep --n0 4 --j0 1 --kick 3 --stage 2").out.split())
    assert "--m" in run("sweep --n0 4 --j0 1 --quantity mean-spin").out
    assert "Note" not in run("sweep --n0 4 --j0 1 --h 0 1").out
    assert "--kick 1..16" in " ".join(run("sweep --n0 4 --j0 1 --kick 1:16").out.split())


@pytest.mark.parametrize(
    ("name", "signature"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_name_of_a_picture_gets_a_picture(run, name, signature):
    run(f"law --n0 4 --q 2 --output {name}")
    assert Path(name).read_bytes().startswith(signature)


@pytest.mark.parametrize(
    "line",
    [
        "verify doob --output a.png",
        "law --output a.jpg",
        "sweep --output a.xlsx",
        "law --output a.png --format csv",
    ],
)
def test_text_never_gets_the_name_of_a_picture_or_a_workbook(line):
    assert main(line.split()) == 2 and not list(Path().iterdir())


def test_a_tex_file_is_a_table(run):
    run("law --n0 2 --q 2 --kick 1:r=2 --output law.tex")
    *comments, table = Path("law.tex").read_text().split("\n", 2)
    assert all(line.startswith("% ") for line in comments) and "exact rationals" in comments[1]
    assert " ".join(table.split()) == (
        r"\begin{tabular}{rl} \hline M & probability \\ \hline $-2$ & $8/95$ \\ $0$ & $1/5$ \\ "
        r"$2$ & $68/95$ \\ \hline \end{tabular}"
    )
    line = "sweep --n0 100 --j0 0 --quantity partition-function --arithmetic ball --digits 3"
    assert r"$100$ & $0$ & $1.27 \times 10^{30}$ & ball & $3$ \\" in run(f"{line} --format tex").out
    assert r"/N0\textasciicircum{}2" in run("verify correction --n0 8 --format tex").out
    assert r"{}[a\_b] \textbackslash{}x \& 5\% \\" in tabular([["x"], ["[a_b]\n\\x & 5%"]])


def test_a_sweep_is_drawn_along_its_longest_flag():
    axes = {"q": ["2", "3"], "kick": ["1:r=4", "1:r=2", "1:r=3"]}
    points = [{"q": q, "kick": kick} for q in axes["q"] for kick in axes["kick"]]
    (ax,) = pictures.of_a_sweep(axes, "mean", [*zip(points, range(6), strict=True)], 5).figure.axes
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines} == {
        "q=2": [[2, 1], [3, 2], [4, 0]],
        "q=3": [[2, 4], [3, 5], [4, 3]],
    }


@pytest.mark.parametrize(
    ("flag", "word", "values"),
    [
        ("--j0", "0..0.3..0.1", "0 0.1 0.2 0.3"),  # in floats, the last is lost
        ("--j0", "0.5:1.6:0.5", "0.5 1 1.5"),
        ("--h", "1e-3..-1e-3..-1e-3", "0.001 0 -0.001"),
        ("--q", "1..2..1/3", "1 4/3 5/3 2"),
        ("--j0", "critical", "critical"),
        ("--n0", "10..1e3..x10", "10 100 1000"),
        ("--stage", "3..1", "3 2 1"),
        ("--kick", "1:7:3", "1 4 7"),
        ("--kick", "1:7", "1:7"),
        ("--kick", "1..2:-inf", "1:-inf 2:-inf"),
        ("--kick", "4:r=1..2..0.5", "4:r=1 4:r=1.5 4:r=2"),
    ],
)
def test_a_range_is_exact_and_includes_both_ends(flag, word, values):
    assert expand(word, flag) == values.split()


@pytest.mark.parametrize(
    "word",
    "1.. 0.5..1.5 0..1..0 0..1..-1 0:0.1:1 0...5 0..inf 1..2..3..4 0..8..x2 1..8..x1 a..b".split(),  # noqa: SIM905
)
def test_a_doubtful_range_is_refused(word):
    with pytest.raises(pq.InputError, match=r"FIRST\.\.LAST"):
        expand(word, "--j0")


@pytest.mark.parametrize("word", ["0..1e12", "1..1e12..x1.00001", "1..2..x1." + "0" * 400 + "1"])
def test_an_endless_range_is_refused(word):
    with pytest.raises(pq.LimitError):
        expand(word, "--j0")


def test_a_store_from_the_first_release_resumes_with_ranges(run):
    sample = Path(__file__).parents[1] / "samples" / "sweep-v1-command.jsonl"
    store = Path(shutil.copy(sample, "means.jsonl"))
    output = run("sweep --n0 2 --q 2..3 --kick 1..2 --store means.jsonl --format csv").out
    assert [row.split(",")[3] for row in output.splitlines()[1:]] == ["8/5", "1", "9/5", "1"]
    assert len(store.read_text().splitlines()) == len(sample.read_text().splitlines())
    run("sweep --n0 2 --q 2..4 --kick 1..2 --store means.jsonl")
    assert len(store.read_text().splitlines()) == len(sample.read_text().splitlines()) + 2
