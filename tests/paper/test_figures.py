"""The figures, against the paper's captions."""

import csv
from fractions import Fraction

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import pqexact as pq
from pqexact.cli import main
from pqexact.paper.figures import redrawn
from pqexact.paper.setting import Setting

SETTING = Setting(16, "1.25", 3, None, 12)
SIGNATURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<?xm", ".csv": b"pane"}


def test_a_figure_comes_in_three_formats_with_its_data(tmp_path):
    assert main(["figures", "3", "--n0", "32", "--digits", "12", f"--output={tmp_path}"]) == 0
    assert {path.suffix: path.read_bytes()[:4] for path in tmp_path.iterdir()} == SIGNATURES
    rows = list(csv.DictReader((tmp_path / "3-mean-response.csv").read_text().splitlines()))
    formula, points = (
        {row["x"]: float(row["y"]) for row in rows if row["series"] == name}
        for name in ("N0 = 32", "N0 = 32, full law")
    )
    assert formula["32"] == 1 and len(points) > 10
    assert points == pytest.approx({T0: formula[T0] for T0 in points})


def words(sheet):
    return " ".join(text.get_text() for text in sheet.figure.findobj(Text))


def test_the_lattice_has_an_arrow_for_every_step():
    sheet = redrawn.network_and_lattice(SETTING)
    grey, taken = sheet.figure.axes[1].collections
    assert (2 * sum(range(1, 9)), 8) == (grey.N + taken.N, taken.N)
    assert min(*grey.U, *taken.U) > 0 and "$N_0$ = 8, $j_0$ = 5/4" in words(sheet)


@pytest.mark.parametrize(
    ("draw", "insets"),
    [(redrawn.laws_and_responses, 2), (redrawn.mean_response, 0), (redrawn.rays, 2)],
)
def test_a_figure_states_its_parameters_on_linear_axes(draw, insets):
    sheet = draw(SETTING)
    assert "$N_0$ = 16, $j_0$ = 5/4" in words(sheet)
    assert {ax.get_yscale() for ax in sheet.figure.axes} == {"linear"}
    assert sum(len(ax.child_axes) for ax in sheet.figure.axes) == insets


def test_a_rounded_coupling_is_marked_and_rays_that_meet_are_left_out():
    sheet = redrawn.rays(Setting(4, None, 2, "1/1000", 12))  # j0 = 4 log(1/1000)
    assert "$j_0$ \N{ALMOST EQUAL TO} -27.6310" in words(sheet)
    assert "rays meet" in words(redrawn.rays(Setting(8, "-1e4", 2, None, 12)))


def test_a_prediction_plots_on_the_scale_of_the_law():
    ax, process = Figure().subplots(), pq.CurieWeiss(2, q=2).quench()
    assert pq.predict_final(process, 1).plot(ax, law=True, color="red") is ax
    rays, law = ax.lines
    # The rays end at 1 + 3/5, and share the mass 1 over the 16/5 between them.
    assert rays.get_xydata().tolist() == [[-1.6, Fraction(5, 16)], [1.6, Fraction(5, 16)]]
    assert list(law.get_ydata()) == [0.2, 0.1, 0.2] and rays.get_color() == "red"
