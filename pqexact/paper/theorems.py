"""The paper's identities that reach beyond one magnet."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import sympy
from gmpy2 import mpq

from pqexact import symbolic
from pqexact.checks.general import History, check_hidden_martingale
from pqexact.checks.martingale import defect
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers.ball import Ball, evaluate
from pqexact.paper.setting import Result, Setting, Statements

theorem = Statements("identity")


@theorem(
    "For any discrete process whose mean increment is a martingale, the mean grows linearly.",
    "Conclusion",
    "Premise and conclusion hold at every history of a three-colour urn and of the first steps of "
    "this magnet, and both are refuted for a walk that tends to repeat its last step.",
)
def general_discrete(setting: Setting) -> Result:
    def urn(history: History) -> dict[int, Any]:
        return {s: mpq(1 + history.count(s), 3 + len(history)) for s in (-1, 0, 2)}

    def gibbs(history: History) -> dict[int, Any]:
        down, up = setting.process.transfer_weights(len(history), sum(history))
        return {-1: down, 1: up}

    def persistent(history: History) -> dict[int, Any]:
        last = history[-1] if history else 1
        return {last: mpq(2, 3), -last: mpq(1, 3)}

    how = setting.model.arithmetic, setting.digits
    results = {
        "urn": check_hidden_martingale(5, urn),
        "magnet": check_hidden_martingale(min(setting.N0, 6), gibbs, *how),
        "persistent walk": (control := check_hidden_martingale(4, persistent)),
    }
    holds = (
        results["urn"] and results["magnet"] and not (control.martingale or control.conservation)
    )
    evidence = {name: [r.martingale, r.conservation] for name, r in results.items()}
    return Result.of(bool(holds), "tried on an urn, this magnet and a control", evidence)


@theorem(
    "The same holds for dM = a dt + b dW, if the drift a is a martingale.",
    "Conclusion",
    "The generator sends a = tanh(M) and a = M/(t + c) to zero, and a = -M not. Only the first, "
    "being bounded, is shown to be a true martingale.",
)
def general_continuous(setting: Setting) -> Result:
    t, M, b = sympy.symbols("t M b")
    cases = {
        "tanh(M)": (sympy.tanh(M), 1),
        "M/(t + c)": (M / (t + sympy.Symbol("c", positive=True)), b),
        "-M": (-M, 1),
    }
    verdicts = {name: symbolic.check_continuous(*case, t, M) for name, case in cases.items()}
    holds = list(map(bool, verdicts.values())) == [True, True, False]
    return Result.of(holds, "tried on two drifts and a control", dict(verdicts))


@theorem(
    "An O(1/N0^2) defect exists, and belongs to the saddle-point rule.",
    "Setup of model and protocol",
    "With k corrections the defect's series starts at order k + 2, for k up to 2. As a trend, at "
    "T = N0/2 and M = N0/8, N0^2 times the defect nears the series' coefficient as 1/N0.",
)
def correction(setting: Setting) -> Result:
    leading = {
        k: next((n for n, c in enumerate(symbolic.defect_series(k + 2, k)) if c != 0), None)
        for k in range(3)
    }
    # Outside this range the coefficient is too small to be seen at a fixed number of digits.
    j0 = setting.j0 if 0.001 < abs(Ball(setting.j0).mid) < 10 else mpq(1)
    rules = {N0: CurieWeiss(N0, j0, digits=20).mean_field() for N0 in (10**6, 10**9, 10**12)}
    point = {symbolic.m: rules[10**6].drift(10**6 // 2, 10**6 // 8), symbolic.j0: Ball(j0)}
    coefficient = evaluate(symbolic.defect_series(2)[2].subs(symbolic.t, mpq(1, 2)), point)
    scaled = {N0: N0**2 * defect(rule, N0 // 2, N0 // 8) for N0, rule in rules.items()}
    gaps = [abs(value - coefficient) for value in scaled.values()]
    holds = leading == {0: 2, 1: 3, 2: 4} and all(500 * b < a for a, b in pairwise(gaps))
    evidence = {
        "leading order": leading,
        "j0": j0,
        "coefficient": coefficient,
        "N0^2 defect": scaled,
    }
    return Result.of(holds, f"saddle point: {coefficient:.4g}/N0^2 at j0={Ball(j0):.4g}", evidence)
