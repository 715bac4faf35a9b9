"""The martingale for every N0 and any weights."""

import sympy
from claims import claim

import pqexact as pq

verdict = pq.symbolic.prove_martingale()
print(verdict.steps)
claim(verdict.status == "proved", verdict)

i, j = sympy.symbols("i j", integer=True, positive=True)
wrong = pq.symbolic.prove_identity(sympy.binomial(i + j, i), 2 * sympy.binomial(i + j - 1, i))
claim(not wrong, f"the same machinery refutes a wrong Pascal's rule, at {wrong.witness}")
