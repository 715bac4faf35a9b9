"""Graphs as people hold them, in a program and in a file. Throughout, q = 2."""

from collections import defaultdict
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pqexact as pq

BONDS = {(0, 1): 2, (1, 2): -1}
WEIGHTED, PLAIN = F(85, 4), F(25, 2)  # a path: 2 times the product of 2**w + 2**-w


def Z(graph, **options):
    return pq.Ising(graph, q=2, **options).partition_function()


def with_attribute(name):
    return nx.Graph((*edge, {name: weight}) for edge, weight in BONDS.items())


def test_weights_under_another_name():
    with pytest.warns(UserWarning, match="weight='bias'") as caught:
        assert Z(with_attribute("bias")) == PLAIN
    assert caught[0].filename == __file__
    assert Z(with_attribute("bias"), weight="bias") == WEIGHTED
    assert Z(with_attribute("bias").edges(data=True), weight="bias") == WEIGHTED
    assert Z(with_attribute("weight"), weight=None) == PLAIN
    with pytest.raises(pq.InputError, match=r"No edge has the attribute 'J'.*weight='bias'"):
        Z(with_attribute("bias"), weight="J")


@pytest.mark.parametrize("bonds", [BONDS, pd.Series(BONDS), dict(with_attribute("weight").edges)])
def test_a_dict_of_bonds(bonds):
    assert Z(bonds) == WEIGHTED


@pytest.mark.parametrize(
    ("graph", "released", "remedy"),
    [
        (BONDS.items(), 25, r"dict\(graph\)"),
        (with_attribute("weight").edges, PLAIN, "the networkx graph itself"),
        (nx.MultiGraph(list(BONDS)).edges, 8, "parallel edges"),  # the key 0 is the weight
        ([(3, 2), (1, 2, 1), (1, 3, -1)], F(49, 4), "Ising.read"),
    ],
)
def test_a_doubtful_input_keeps_its_meaning_and_warns(graph, released, remedy):
    with pytest.warns(UserWarning, match=remedy):
        assert Z(graph) == released


def test_a_defaultdict_has_a_value_for_every_key():
    assert Z(BONDS, r=defaultdict(lambda: 3)) == Z(BONDS, r=3) != WEIGHTED
    for empty in (int, F, list, type(None)):
        assert Z(BONDS, r=defaultdict(empty, {0: 3})) == Z(BONDS, r={0: 3})
    ising = pq.Ising(list(BONDS), q=defaultdict(lambda: 2, {(0, 1): 4}))
    assert ising.partition_function() == WEIGHTED


def test_a_row_from_a_node_to_itself_is_a_field_in_a_file_only(tmp_path):
    with pytest.raises(pq.InputError, match="is a field on that node"):
        Z([(0, 1, 1), (0, 0, 1)])
    # The four configurations weigh 2 * 4, 4 / 2, 1 / (2 * 4) and 2 / 4.
    assert read(tmp_path, "0 1 1\n0 0 2\n").partition_function() == F(85, 8)


def read(folder, text, **options):
    (folder / "edges.txt").write_text(text)
    return pq.Ising.read(folder / "edges.txt", q=2, **options)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2\n1 2 -1",
        "1\t2\t2\r\n2\t3\t-1\r\n\r\n",
        "# a glass\n3 2\n1 2 2\n2 3 -1\n",
        "3\n0,1,2\n1,2,-1\n",
        "Sample 7 of the run\n\nsource,target,weight\na,b,2\nb,c,-1\n",
        "weight;from;to\n2,0;0;1\n-1,0;1;2\n",
        ",source,target,weight\n0,0,1,2\n1,1,2,-1\n",
        "i j J\n1 2 2\n2 3 -1\n",
        "J i j\n2 1 2\n-1 2 3\n",
        "weight,atom1,atom2\n2,1,2\n-1,2,3\n",
        "Spin glass sample 7\n1 2 2\n2 3 -1\n",
        "0 1 {'weight': np.float64(2.0)}\n1 2 {'weight': -1}\n",
    ],
)
def test_the_forms_of_a_file(tmp_path, text):
    assert read(tmp_path, text).partition_function() == WEIGHTED


def test_files_that_other_libraries_write(tmp_path):
    path = tmp_path / "edges.txt"
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(with_attribute("weight"), path)
        assert pq.Ising.read(path, q=2).partition_function() == WEIGHTED
    np.savetxt(path, [(*edge, weight) for edge, weight in BONDS.items()])
    assert pq.Ising.read(path, q=2).nodes == (0, 1, 2)
    assert pq.Ising.read(path, q=2).partition_function() == WEIGHTED


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        ("source target\na b\nb c\n", {}, PLAIN),
        ("u v\nv w\n", {}, PLAIN),
        ("hub 1\nhub 2\n1 2\n", {}, 19),
        ("id,source,target\n0,1,2\n1,2,3\n", {}, PLAIN),
        ("source target\na b\nc d\n", {}, 25),
        ("%%MatrixMarket\n3 3 2\n2 1 2\n3 2 -1\n", {"counts": True}, WEIGHTED),
        ("5 2\n1 2 2\n2 3 -1\n", {}, 4 * WEIGHTED),  # two nodes have no edge
        ("3 2\n1 2\n1 3\n", {"counts": True}, PLAIN),
        ("3 2\n1 2\n1 3\n", {"counts": False}, 19),
        ("0 1 1\n1 0 1\n1 2 -1\n2 1 -1\n", {"repeats": "once"}, PLAIN),
        ("0 1 1\n1 0 1\n1 2 -1\n", {"repeats": "sum"}, WEIGHTED),
    ],
)
def test_headers_counts_and_repeats(tmp_path, text, options, truth):
    assert read(tmp_path, text, **options).partition_function() == truth


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2\n1 3\n", "line 1: .*counts=False.*counts=True"),
        ("0 1 1\n1 0 1\n", "line 2: .*also on line 1.*repeats='once'.*repeats='sum'"),
        ("3 5\n1 2 1\n1 3 1\n", "line 1: this counts 5 edges, and the file has 2"),
        ("2 2\n1 2 1\n1 3 1\n", "line 1: this counts 2 nodes"),
        ("0 1 1\n1 2\n2 3 1\n", "line 2: there are 2 cells"),
        ("0 1 1\n1 2 x\n2 3 1\n", "line 2: 'x' is not a number"),
        ("0 1 x\n1 2 1\n2 3 1\n", "line 1: 'x' is not a number"),
        ("u,v,weight\n0,1,\n1,2,\n", "line 2: there are 2 cells, and the header names 3"),
        ("u,v,weight\na,b,nan\nb,c,1\nc,d,1\n", "line 2: 'nan' is not a number"),
        ("a b\nb c 1\nc d 1\n", "line 1: there are 2 cells"),
        ("L = 4\n1 2 1\n2 3 1\n", "line 1: this may be an edge or a heading"),
        ("person,friend\na,b\nb,c\n", "line 1: this may be an edge or a heading"),
        ("weight left right\n2 0 1\n-1 1 2\n", "line 1: these columns are unclear"),
        ("from to\n1 3 4\n2 4 5\n", "line 2: there are 3 cells, and the header names 2"),
        ("3 3 2\n2 1 2\n3 2 -1\n", "line 1: .*counts=False.*counts=True"),
        ("3 2\n1 2\n2 1\n1 3\n3 1\n", "line 1: .*counts=False.*counts=True"),
        ("0.5 0 1\n0.25 1 2\n", "line 1: '0.5' is no node"),
        ("0 1 1 1\n1 2 1 1\n", "line 1: there are 4 cells"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(pq.InputError, match=message):
        read(tmp_path, text)
