"""Matrices in the forms that people have them."""

import math
import pickle
from fractions import Fraction as F

import flint
import mpmath
import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import sympy
from gmpy2 import mpq

import pqexact as pq
from pqexact.markov.matrices import read_matrix

P = [[0.9, 0.1, 0], [0, 0.25, 0.75], [1, 0, 0]]
NUMBERED = {0: {0: mpq(9, 10), 1: mpq(1, 10)}, 1: {1: mpq(1, 4), 2: mpq(3, 4)}, 2: {0: 1}}
NAMED = {"c": {"c": mpq(9, 10), "a": mpq(1, 10)}, "a": {"a": mpq(1, 4), "b": mpq(3, 4)}}
NAMED["b"] = {"c": 1}
FRAME = pd.DataFrame(P, index=list("cab"), columns=list("cab"))
p, q = sympy.symbols("p q")


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.array,
        lambda P: np.array(P, np.float32),
        lambda P: np.array(P, str),
        lambda P: (iter(row) for row in np.array(P)),
        lambda P: flint.fmpq_mat([[flint.fmpq(round(20 * x), 20) for x in row] for row in P]),
        scipy.sparse.csc_matrix,
        scipy.sparse.coo_array,
        lambda P: scipy.sparse.dok_array(np.array(P, np.float32)),
        sympy.Matrix,
        sympy.SparseMatrix,
        pd.DataFrame,
    ],
)
def test_numbered_forms_give_the_typed_decimals(convert):
    rows = read_matrix(convert(P))
    assert rows == NUMBERED and rows.system(None, 50).name == "rational"
    assert list(read_matrix(convert(P), ["c", "a", "b"]).items()) == list(NAMED.items())
    assert read_matrix(convert(P), np.array([2, 1, 0]))[0] == {2: 1}


@pytest.mark.parametrize(
    "matrix",
    [
        {
            "c": {"c": 0.9, "a": "1/10", "b": 0},
            "a": pq.Law({"a": "1/4", "b": "3/4"}),
            "b": {"c": 1},
        },
        FRAME,
        FRAME[["a", "b", "c"]],
        FRAME.reset_index(drop=True),
        networkx.from_pandas_adjacency(FRAME, networkx.DiGraph),
    ],
)
def test_labelled_forms_keep_their_labels(matrix):
    assert list(read_matrix(matrix).items()) == list(NAMED.items())
    assert list(ordered := read_matrix(matrix, ["a", "b", "c"])) == ["a", "b", "c"]
    assert ordered == NAMED


def test_a_header_that_pandas_left_as_text_matches_its_index():
    frame = pd.DataFrame([[0, 1], [0.5, 0.5]], index=[7, 5], columns=["5", "7"])
    assert read_matrix(frame) == {7: {7: 1}, 5: {5: 0.5, 7: 0.5}}


def test_the_edges_of_a_graph():
    walk = read_matrix(networkx.path_graph(3), normalize=True)
    assert walk == {0: {1: 1}, 1: {0: 0.5, 2: 0.5}, 2: {1: 1}}
    parallel = networkx.MultiDiGraph([(0, 1, {"weight": 0.7}), (0, 1, {"weight": 0.3})])
    assert read_matrix(parallel) == {0: {1: 1}, 1: {1: 1}}
    assert read_matrix(parallel, rates=True) == {0: {1: 1}, 1: {}}


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.array(P).T, {}, "row 0 sums to 1.9.*transposed"),
        ([[0, 0], [1, 1]], {}, "row 0 is all zero.*transposed"),
        ([[0.3333, 0.3333], [0.6666, 0.6666]], {}, "transposed"),
        ([[1, 0], [0.3333, 0.6665]], {}, r"row 1 sums to 0.9998, which misses 1 by 0.0002.*normal"),
        ([[0.3333] * 3] * 3, {}, "normalize=True"),
        ([[F(1, 3), 2 * F(1, 3) + F(1, 10**30)], [0, 1]], {}, "misses 1 by 1.00e-30"),
        ([[1 / 3, 2 / 3 + 1e-9], [0, 1]], {}, "misses 1 by 1.00e-9"),
        ([[1, 0], [1.5, -0.5]], {"normalize": True}, "row 1 has the negative entry -1/2"),
        ([[1e-20, -1e-20], [0, 1]], {"normalize": True}, "negative"),
        ([[-1, 1], [2, -2]], {}, "from_rates"),
        ([[1, 0], [0, 0]], {"normalize": True}, "row 1 is all zero.*1 on the diagonal"),
        ([[p, q], [0, 1]], {}, r"row 0 sums to p \+ q"),
        ([[pq.Ball("0.5", "1e-9"), "0.4"], [0, 1]], {}, "row 0 sums to 0.9"),
        ([[1, math.nan], [0, 1]], {}, r"entry \[0, 1\] is nan"),
        ([[1, 0], [1]], {}, "row 1 has 1 entries"),
        (np.ones((2, 3)), {}, "not square"),
        ([], {}, "empty"),
        ("weather.csv", {}, "MarkovChain.read"),
        ({"a": {"B": 1}, "b": {"a": 1}}, {}, "row 'a' leads to 'B', which has no row"),
        (FRAME.rename(columns={"a": "A"}), {}, "row 'a' has no column, and the column 'A'"),
        (FRAME.reset_index(), {}, "index_col=0"),
        (FRAME, {"states": [1, 2, 3]}, "lacks the row 'c'"),
        (P, {"states": [1, 2]}, "2 names"),
        (P, {"states": [1, 2, 1]}, "Two rows are labelled 1"),
        (P, {"states": {1, 2, 3}}, "not a list"),
        (networkx.DiGraph([(0, 1, {"rate": 2})]), {"rates": True}, "no 'weight'"),
        ([[-1, 2], [1, -2]], {"rates": True}, "row 0 of a generator sums to 1.*transposed"),
        ([[1, -1], [-2, 2]], {"rates": True}, "negative entry -1 in the column 1"),
        ([[-1e-20, 2e-20], [1, -1]], {"rates": True}, "row 0 of a generator"),
        (P, {"rates": True}, "row 0 of a generator sums to 1, not 0"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_row_and_a_remedy(matrix, options, message):
    with pytest.raises(pq.InputError, match=message):
        read_matrix(matrix, **options)


def test_normalize_rescales_rows_and_warns_of_a_transposed_matrix():
    assert read_matrix([[3, 1], [0, 0.2]], normalize=True) == {0: {0: 0.75, 1: 0.25}, 1: {1: 1}}
    assert read_matrix([[p, q], [0, 1]], normalize=True)[0][1] == q / (p + q)
    with pytest.warns(UserWarning, match="columns"):
        read_matrix(np.array(P).T, normalize=True)


def test_counts_from_a_path():
    with pytest.warns(UserWarning, match="'All'.*totals"):
        read_matrix(pd.crosstab([*"abab"], [*"baab"], margins=True), normalize=True)
    with pytest.raises(pq.InputError, match="column 'c' has no row"):
        read_matrix(pd.crosstab([*"aba"], [*"bac"]), normalize=True)


def test_a_generator_may_leave_out_its_diagonal():
    expected = {0: {1: mpq(1, 10)}, 1: {0: 2}}
    assert read_matrix([[-0.1, 0.1], [2, -2]], rates=True) == expected
    assert read_matrix([[0, 0.1], [2, 0]], rates=True) == expected
    assert read_matrix([[5, 0.1], [2, 0]], rates=True, normalize=True) == expected
    assert read_matrix({"on": {"off": p}}, rates=True) == {"on": {"off": p}, "off": {}}
    assert read_matrix([[-(1e9 + 1) / 3, 1e9 / 3, 1 / 3], [0] * 3, [0] * 3], rates=True).rounding


def test_symbols_and_balls_are_kept():
    rows = read_matrix([[1 / (1 + p), p / (1 + p)], [sympy.sin(q) ** 2, sympy.cos(q) ** 2]])
    assert rows[0][1] == p / (1 + p) and rows.system(None, 50).name == "symbolic"
    x = pq.Ball(-1).exp()
    rows = read_matrix([[x, 1 - x], [0, 1]])
    assert rows[0][0] is x and str(rows.system(None, 30)) == "certified balls, 30 digits"


@pytest.mark.parametrize(
    ("matrix", "digits"),
    [
        ([[1 / 3] * 3] * 3, 12),
        ([[1.0, 1e-20], [0.5, 0.5]], 12),
        ([[0.9, 1 - 0.9], [0.5, 0.5]], 12),
        ([[0.9, 0.1, 1 - 0.9 - 0.1], [0, 0, 1], [1, 0, 0]], 12),  # the last is -3e-17
        (scipy.linalg.expm(np.array([[-1, 1], [2, -2]])), 12),
        (mpmath.matrix([[0.1, 0.9], [0.5, 0.5]]), 12),
        (np.full((3, 3), 1 / 3, np.float32), 5),
    ],
)
def test_computed_floats_sum_to_one_and_show_only_their_digits(matrix, digits):
    rows = pickle.loads(pickle.dumps(read_matrix(matrix)))
    assert all(sum(row.values()) == 1 and min(row.values()) > 0 for row in rows.values())
    system = rows.system(None, 50)
    assert (system.name, system.digits, bool(system.rounding)) == ("ball", digits, True)
    assert "rests on rounded input" in repr(pq.MarkovChain(matrix, 0).law(3))


def test_rounding_noise_that_joins_two_classes_is_pointed_out():
    with pytest.warns(UserWarning, match="5.6e-17 lead from 0 to 2"):
        read_matrix([[0.7, 0.3, 1 - 0.7 - 0.3], [1, 0, 0], [0, 0, 1]])
    assert read_matrix([[1.0, math.exp(-40)], [0, 1]])[0][1] > 4e-18  # a true rare step
    rows = [{0: 0.7, 1: 0.3, 2: 1 - 0.7 - 0.3}, {0: 1}, {2: 1}]
    with pytest.warns(UserWarning, match="5.6e-17 lead from 0 to 2"):
        pq.MarkovChain(lambda x: rows[x], 0).limit()
    rows[1] = {2: 1}  # now the noise changes nothing
    assert pq.MarkovChain(lambda x: rows[x], 0).until({2}).probability() == 1


def test_a_sparse_matrix_stays_sparse():
    rows = read_matrix(scipy.sparse.identity(20_000))
    assert len(rows) == 20_000 and rows[19_999] == {19_999: 1}
