"""The figures, against the paper's captions."""

import csv
from fractions import Fraction

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import pqexact as pq
from pqexact.cli import main

SIGNATURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<?xm", ".csv": b"pane"}


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    pyplot.close("all")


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


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_the_lattice_has_an_arrow_for_every_step():
    figure = pq.figure(1, 16, 1.25, 3)
    grey, taken = figure.axes[1].collections
    assert (2 * sum(range(1, 9)), 8) == (grey.N + taken.N, taken.N)
    assert min(*grey.U, *taken.U) > 0 and "$N_0$ = 8, $j_0$ = 5/4" in words(figure)


@pytest.mark.parametrize(("number", "insets"), [(2, 2), (3, 0), (4, 2)])
def test_a_figure_states_its_parameters_on_linear_axes(number, insets):
    figure = pq.figure(number, 16, 1.25, 3, digits=12)
    assert "$N_0$ = 16, $j_0$ = 5/4" in words(figure)
    assert {ax.get_yscale() for ax in figure.axes} == {"linear"}
    assert sum(len(ax.child_axes) for ax in figure.axes) == insets


def test_a_rounded_coupling_is_marked_and_rays_that_meet_are_left_out():
    figure = pq.figure(4, 4, T0=2, q="1/1000")  # j0 = 4 log(1/1000)
    assert "$j_0$ \N{ALMOST EQUAL TO} -27.6310" in words(figure)
    assert "rays meet" in words(pq.figure(4, 8, "-1e4", 2, digits=12))


def test_the_magnets_fall_onto_the_limit():
    (ax,) = pq.figure(6, digits=5).axes
    *magnets, limit = (dict(line.get_xydata()) for line in ax.lines)
    gaps = [limit[1] - magnet[1] for magnet in magnets]
    assert len(gaps) == 4 and gaps == sorted(gaps, reverse=True) and 0 < gaps[-1] < gaps[0] / 10


def test_a_figure_belongs_to_pyplot_and_keeps_its_style_to_itself():
    before = dict(pyplot.rcParams)
    figure = pq.figure(3, N0=4)
    assert pyplot.gcf() is figure and dict(pyplot.rcParams) == before
    assert {label.get_fontsize() for label in figure.axes[0].get_xticklabels()} == {8}


def test_a_refusal_leaves_no_figure_open():
    for number in 0, 7, True, "rays", 2.5:
        with pytest.raises(pq.InputError, match="Choose from 1, 2, 3, 4, 5, 6"):
            pq.figure(number)
    with pq.set_limits(seconds=0.1), pytest.raises(pq.LimitError):
        pq.figure(3, N0=10**5, j0=1)
    assert not pyplot.get_fignums()


def test_a_prediction_plots_on_the_scale_of_the_law():
    ax, process = Figure().subplots(), pq.CurieWeiss(2, q=2).quench()
    assert pq.predict_final(process, 1).plot(ax, law=True, color="red") is ax
    rays, law = ax.lines
    # The rays end at 1 + 3/5, and share the mass 1 over the 16/5 between them.
    assert rays.get_xydata().tolist() == [[-1.6, Fraction(5, 16)], [1.6, Fraction(5, 16)]]
    assert list(law.get_ydata()) == [0.2, 0.1, 0.2] and rays.get_color() == "red"
