"""Chains in files, as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq

import pqexact as pq
from pqexact.markov.matrix_files import read_file


@pytest.fixture
def read(tmp_path):
    def read(content, name="chain.csv", **options):
        (tmp_path / name).write_text(content, "utf-8")
        return read_file(tmp_path / name, **options)

    return read


def weather(dry, wet):
    return {dry: {dry: mpq(9, 10), wet: mpq(1, 10)}, wet: {dry: 1}}


def saved(array, **options):
    np.savetxt(file := io.StringIO(), array, **options)
    return file.getvalue()


P = pd.DataFrame([[0.9, 0.1], [1, 0]])


@pytest.mark.parametrize(
    ("content", "states"),
    [
        ("0.9,0.1\n1,0", (0, 1)),
        ("0.9,0.1,\n1,,\n", (0, 1)),
        ("The weather in Oz\n2\n90% 10%\n100% 0%\nAfter Kemeny and Snell 1960", (0, 1)),
        (saved(P), (0, 1)),
        (P.to_csv(), (0, 1)),
        (P.to_csv(index=False), (0, 1)),
        (P.to_csv(header=False), (0, 1)),
        (P.to_string(), (0, 1)),
        ("from/to,2,1\n1,.1,.9\n2,0,1", (1, 2)),
        ("dry,wet\n9/10,1/10\n1,0", ("dry", "wet")),
        ("dry,0.9,0.1\nwet,1,0", ("dry", "wet")),
        ('"wet" "dry"\n"dry" 0.1 0.9\n"wet" 0 1', ("dry", "wet")),
        ("Weather;;\nYear;2020;\n\n;dry;wet\ndry;0,9;0,1\nwet;1;0", ("dry", "wet")),
        (',"dry, hot",wet,\n"dry, hot",0.9,0.1,\nwet,1,0,', ("dry, hot", "wet")),
        (",01,10\n01,0.9,0.1\n10,1,0", ("01", "10")),
        ("# Transitions (DTMC)\n2 3\n0 0 9/10\n0 1 0.1\n1 0 1", (0, 1)),
        ("dtmc\n1 0 1 go\n0 0 0.9 go\n0 1 0.05 go\n0 1 0.05 run", (0, 1)),
        ("from,to,probability\ndry,dry,0.9\ndry,wet,0.1\nwet,dry,1", ("dry", "wet")),
        (",p,To state,From state\n0,0.9,1,1\n1,0.1,2,1\n2,1,1,2", (1, 2)),
        ("next,current,p\ndry,dry,0.9\nwet,dry,0.1\ndry,wet,1", ("dry", "wet")),
        ("```\n| | a | b |\n|---|:--|--:|\n| a | .9 | .1 |\n| b | 1 | 0 |\n```", ("a", "b")),
        ("0 0 0.9\n0 1 0.1\n1 0 1", (0, 1)),
        (saved([[0, 0, 0.9], [0, 1, 0.1], [1, 0, 1]]), (0, 1)),
    ],
)
def test_every_form_gives_the_same_chain(read, content, states):
    rows = read(content)
    assert rows == weather(*states) and tuple(rows) == states and not rows.rounding


def test_a_state_with_no_line_stays_where_it_is(read):
    assert read("3 1\n0 1 1", "a.tra") == {0: {1: 1}, 1: {1: 1}, 2: {2: 1}}
    assert read("3 1\n0 1 5", rates=True) == {0: {1: 5}, 1: {}, 2: {}}
    assert read("2 2\n0 1 5\n1 1 1", "a.tra", rates=True) == {0: {1: 5}, 1: {}}
    assert read("2 1\n0 1 1", states=["a", "b"]) == {"a": {"b": 1}, "b": {"b": 1}}


def test_two_spellings_of_a_state(read):
    assert read("\xe9 b 1\nb e\N{COMBINING ACUTE ACCENT} 1") == {"\xe9": {"b": 1}, "b": {"\xe9": 1}}
    with pytest.warns(UserWarning, match="'Dry' has no line.*means 'dry'"):
        read("dry wet 1\nwet Dry 1")


def test_three_columns_of_integers_are_told_apart_by_their_sums(read):
    ring = {0: {1: 1}, 1: {2: 1}, 2: {0: 1}}
    assert read("0 1 0\n0 0 1\n1 0 0") == read("0 1 1\n1 2 1\n2 0 1") == ring
    assert read("-1 1 0\n0 -1 1\n1 0 -1", rates=True) == ring
    assert read("5 3 2\n1 8 1\n2 2 6", normalize=True)[1][1] == mpq(4, 5)
    triangle = "0 1 1\n1 0 1\n1 1 0"
    assert read(triangle, normalize=True)[2] == {0: 0.5, 1: 0.5}
    assert read(triangle, rates=True)[2] == {0: 1, 1: 1}
    counts = "0 1 3\n1 2 1\n2 0 2"
    with pytest.raises(pq.InputError, match="form='matrix'"):
        read(counts, normalize=True)
    with pytest.raises(pq.InputError, match="form='matrix'"):
        read("10 20 5\n20 10 3\n20 20 1", normalize=True)
    assert read(counts, normalize=True, form="transitions") == ring
    assert read(counts, normalize=True, form="matrix")[0] == {1: 0.25, 2: 0.75}


def test_four_decimals_need_normalize_and_floats_in_full_do_not(read):
    with pytest.raises(pq.InputError, match=r"line 2: The row 'a' sums to 0\.9999.*normalize"):
        read("a,b,c\n" + "0.3333,0.3333,0.3333\n" * 3)
    thirds = dict.fromkeys(range(3), dict.fromkeys(range(3), mpq(1, 3)))
    assert read("0.3333,0.3333,0.3333\n" * 3, normalize=True) == thirds
    for spelling in "%.15g", "%.18e":
        rows = read(saved(np.full((3, 3), 1 / 3), fmt=spelling))
        assert rows == thirds and rows.rounding


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.9,1\n0.1,0", "line 1: The row 0 sums to 1.9.*transposed"),
        (",a,b\na,1,0\nB,0,1", "line 1: The labels do not match: the row 'B'"),
        (",a,b\na,1,0\na,0,1", "Two rows are labelled 'a'"),
        ("b,a\na,1,0,0\nb,0,1,0\nc,0,0,1", "line 1: the header has 2 cells"),
        ("0.5,0.5,0\n0.2,0.3,0.5", "line 1: the matrix is not square"),
        ("0.5,0.5,0\n0.5,0.5\n0,0,1", "line 2: the matrix is not square"),
        ("0.5,0.5,0\n0.5,0.5,0\n0,1", "line 3: the matrix is not square"),
        ("0.5,0.5,0\n0.5,x,0.5\n0,0,1", "line 2: 'x' is not a number"),
        ("NaN,0.5,0.2\n0.5,0.5,0\n0.3,0,0.7", "line 1: 'NaN' is not a number"),
        (',a,b\n"a\nnote",1,0\nb,0,1', "line 2: a quote is not closed"),
        ("a b O.5\nb a 1", "line 1: 'a b O.5' is not a transition"),
        ("1,0\n-0.5,1.5", "line 2: The row 1 has the negative entry"),
        ("a b 0.5\na b 0.5", "line 2: 'a' to 'b' occurs twice"),
        ("a b 0.5\na c 0.5\nb c", "line 3: 'b c' is not a transition"),
        ("a b 0.5\nb a 1\nc a 1\na c 0.4", "line 1: The row 'a' sums to 0.9"),
        ("2 3\n0 1 1\n1 0 1", "announces 3 transitions, and 2 follow"),
        ("2 2\n0 5 1\n1 0 1", "announces 2 states"),
        ("# Transitions (CTMC)\n2 1\n0 1 1", "rates=True"),
        ("# Transitions (MDP)\n2 1 1\n0 0 1 1", "no Markov chain"),
        ("#DIV/0!,0.5,0.2\n0.5,0.5,0\n0.3,0,0.7", "line 1: '#DIV/0!' is not a number"),
        ("0.5,0.5,a\n0.2,0.8,b", "line 2: .*holds 'b'.*labels on its left"),
        ("Dear reader,\nnothing here", "no row of numbers"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(pq.InputError, match=message):
        read(content)
