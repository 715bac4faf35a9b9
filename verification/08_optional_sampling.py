"""The optional-sampling identities, as identities between rational functions."""

import sympy
from claims import claim

import pqexact as pq

q, r = sympy.symbols("q r")
rules = {
    "M first reaches 3": lambda T, M: M >= 3,
    "M falls 2 below its maximum": pq.StoppingRule(
        0, lambda peak, T, M: max(peak, M), lambda peak, T, M: peak - M >= 2
    ),
}

for model in (pq.CurieWeiss(8, q=q, r=r), pq.Exchangeable(sympy.symbols("w:7"))):
    print(model)
    process = model.quench()
    for name, rule in rules.items():
        for observable in (model.mean_spin, process.forecast):
            verdict = pq.check_optional_sampling(process, rule, observable)
            claim(verdict.status == "proved", f"when {name}, {verdict.claim}")
        verdict = pq.check_optional_sampling(process, rule, lambda T, M: M)
        claim(not verdict, f"when {name}, M itself does not")
