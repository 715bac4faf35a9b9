"""How results read in a terminal, in a notebook and in LaTeX."""

import pytest
import sympy

import pqexact as pq
from pqexact.numbers.factoring import factored

p, q, r, h = sympy.symbols("p q r h")


def test_a_short_symbolic_law_prints_factored():
    law = pq.Chain(12, 0, lambda T, k: {k + 1: p, k: 1 - p}, "symbolic").law()
    assert " 1  12*p*(1 - p)**11\n" in repr(law)
    for latex in sympy.latex(law), law._repr_html_():
        assert r"12 p \left(1 - p\right)^{11}" in latex


def test_what_is_printed_is_the_mass():
    law = pq.CurieWeiss(4, q=q).quench(pq.Kick(2, r=r)).law()
    for line in repr(law).splitlines()[2:]:
        M, formula = line.split(maxsplit=1)
        assert sympy.sympify(formula).subs({q: 2, r: 3}) == law[int(M)].subs({q: 2, r: 3})
    assert "<a long expression in q>" in repr(pq.CurieWeiss(26, q=q).quench(pq.Kick(9)).law())


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        (2 * p + 2, "2*(p + 1)"),
        (p - 1, "p - 1"),
        (p**2 / 4 - p + 1, "(2 - p)**2/4"),
        (1 / (2 * q**2 + 2), "1/(2*(q**2 + 1))"),
        (sympy.exp(2 * h) + 2 * sympy.exp(h) + 1, "(exp(h) + 1)**2"),
        (sympy.sqrt(p**2 - 1), "sqrt(p**2 - 1)"),
        (p**-2 + 1 / p, "1/p + p**(-2)"),
        (q**32 - 1, "q**32 - 1"),
        (q**10**9 - 1, "q**1000000000 - 1"),
    ],
)
def test_factors(expression, shown):
    assert str(factored(expression)) == shown


def test_a_small_matrix_is_a_grid():
    W = pq.CurieWeiss(2, q=2).quench().transfer_matrix(1)
    assert "<tr><td>0</td><td>1/5</td><td>1/5</td></tr>" in W._repr_html_()
    assert r"{cc}\frac{4}{5} & 0 \\ \frac{1}{5} & \frac{1}{5} \\ 0 &" in sympy.latex(W)
    large = pq.CurieWeiss(12, j0=0).quench().transfer_matrix(11)
    assert "..." in large._repr_html_() and sympy.latex(large).count("0.5") == 24


def test_other_results_print_in_a_notebook_and_in_latex():
    assert sympy.latex(pq.Ball("1.5e-70", "1e-73")) == r"1.5 \times 10^{-70}"
    assert pq.Ball(2, digits=3).sqrt()._repr_latex_() == "$1.41$"
    process = pq.CurieWeiss(2, q=2).quench()
    assert sympy.latex(pq.check_martingale(process)).startswith(r"\textbf{proved}\text{: the drift")
    parts = pq.doob(process, [1, 1], lambda T, M: M)
    assert r"2 & \frac{7}{5} & \frac{3}{5}" in sympy.latex(parts)
    assert "<td>2</td><td>7/5</td><td>3/5</td>" in parts._repr_html_()
    matrix = pq.MarkovChain([[0.5, 0.5], [1, 0]]).matrix()
    assert r"\frac{1}{2} & \frac{1}{2} \\ 1 & 0" in sympy.latex(matrix)
