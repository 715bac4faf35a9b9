"""Tables of text, in the forms that people save."""

import pytest
from gmpy2 import mpq

import pqexact as pq
from pqexact.formats.text_tables import TextTable, label


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return TextTable(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "0 1 0.5\n1 2 -0.25\n",
        "  0\t1  0.5 # a remark\r\n\r\n1\t2 -1/4",
        "# u v w\r0,1,50%\r1,2,-25 %\r",
        "0, 1, 0.5,\n,,,\n1,\t2,\t-2.5E-1,\n",
        "sep=;\n0;1;0,5\n1;2;\N{MINUS SIGN}0,25\n",
        "0 1 0,5\n1 2 -0,25\n",
        "0 1 0.5D+00\n1 2 -2.5d-01\n",
        ',"0","1","0,5"\n,"1","2","-0,25"\n',
        "| 0 | 1 | .5 |\n| 1 | 2 | -.25 |\n",
        *("0\t1\t0.5\n1\t2\t-0.25\n".encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-be")),
    ],
)
def test_every_form_gives_the_same_cells(read, content):
    table = read(content)
    rows = [(*map(label, x.cells[:2]), table.number(x, x.cells[2])) for x in table.lines]
    assert rows == [(0, 1, mpq(1, 2)), (1, 2, mpq(-1, 4))]


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("Table 1\nSmith, 2020\nstate 1\tstate 2\t1", ["state 1", "state 2", "1"]),
        ('"wet, cold" "dry; hot" 1', ["wet, cold", "dry; hot", "1"]),
        ("wet, cold;Room #1;1", ["wet, cold", "Room #1", "1"]),
        ("New York, Boston", ["New York", "Boston"]),
        ("a b 0,5", ["a", "b", "0,5"]),
        ("été,hiver,1".encode("cp1252"), ["été", "hiver", "1"]),
    ],
)
def test_labels_stay_whole(read, content, cells):
    assert read(content).lines[-1].cells == cells


def test_a_label_is_an_integer_only_if_nothing_is_lost():
    assert [label(x) for x in ("7", "-7", "007", "+7", "7.0")] == [7, -7, "007", "+7", "7.0"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# c\n\na;b;1,250", "line 3: the mark in '1,250' could part decimals or thousands"),
        ("a;b;0,5\na;b;1.250", "line 2: the mark"),
        ("a,b,nan", "line 1: 'nan' is not a number"),
        ("a,b,1/0", "line 1: .* divides by zero"),
        ("# only this\n", "holds no table"),
        (b"PK\x03\x04\x14\x00\x00\x00", "save it as CSV"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_line(read, content, message):
    with pytest.raises(pq.InputError, match=message):
        table = read(content)
        table.number(table.lines[-1], table.lines[-1].cells[-1])
