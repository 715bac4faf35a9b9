"""The hidden martingale for every N0 and any positive weights.

With N free spins, and w[k] the weight of the configuration in which k of them are up,

    G = sum of C(N, k) w[k],        G m = sum of (2k - N)/N * C(N, k) w[k].

After one more spin is fixed, G_up gives w[k] the coefficient C(N-1, k-1), and G_down C(N-1, k).
An identity that is linear in the weights holds for all of them if it holds for each coefficient.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import binomial

from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.verdict import Verdict
from pqexact.symbolic.prover import prove_identity

_CLAIM = "for all N0 and weights, the mean spin and the forecast are martingales"


def prove_martingale() -> Verdict:
    """Prove that the canonical defect is zero, and carry that on to optional sampling.

    Every equation in `.steps` is checked on each call. The other steps cite a theorem.

    >>> from pqexact.symbolic import prove_martingale
    >>> verdict = prove_martingale()
    >>> verdict.status, sum(step.checked for step in verdict.steps)
    ('proved', 11)
    """
    return derive(_CLAIM, [*_coefficients(), *_martingales(), *_optional_sampling()])


def derive(claim: str, steps: list[ProofStep]) -> Verdict:
    """Check each step that has an equation, and stop at the first that fails."""
    for number, step in enumerate(steps, 1):
        if step.checked and not (verdict := prove_identity(*step._sides)):
            failed = f"step {number}, {step.text}"
            return replace(verdict, claim=failed, steps=Derivation(steps[:number]))
    checked = sum(step.checked for step in steps)
    return Verdict(
        "proved", claim, checked=checked, bound=0, value=sympy.S.Zero, steps=Derivation(steps)
    )


def _coefficients() -> Iterator[ProofStep]:
    i, j, size = sympy.symbols("i j N", integer=True, positive=True)
    cases = {
        "0 < k < N, as k = i and N = i + j": (i + j, i),
        "k = 0": (size, 0),
        "k = N": (size, size),
    }
    for case, (N, k) in cases.items():
        plus, minus = _C(N - 1, k - 1), _C(N - 1, k)
        yield ProofStep(
            f"G = G_up + G_down: the coefficient of w[k] for {case}.", True, _C(N, k), plus + minus
        )
    for case, (N, k) in cases.items():
        left, right = (2 * k - N) / N * _C(N, k), _C(N - 1, k - 1) - _C(N - 1, k)
        yield ProofStep(
            f"G m = G_up - G_down: the coefficient of w[k] for {case}.", True, left, right
        )
    yield ProofStep("Linearity: sums with equal coefficients are equal, for any weights.", False)


def _C(n: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """Unevaluated, so that the end cases can be read."""
    return binomial(n, k, evaluate=False)


def _martingales() -> Iterator[ProofStep]:
    plus, minus, a, b, c = sympy.symbols("G_up G_down a b c", positive=True)
    m, M, N, m_up, m_down = sympy.symbols("m M N m_up m_down")

    def mean(up: sympy.Expr, down: sympy.Expr) -> sympy.Expr:
        return (up - down) / (up + down)

    def expected(drift: sympy.Expr, up: sympy.Expr, down: sympy.Expr) -> sympy.Expr:
        return (1 + drift) * up / 2 + (1 - drift) * down / 2

    yield ProofStep(
        "So the chance (1 + m)/2 of an up spin is G_up/G.",
        True,
        (1 + mean(plus, minus)) / 2,
        plus / (plus + minus),
    )
    now = mean(a + b, b + c)
    yield ProofStep(
        "For N >= 2, let a, b, c be G two stages on, from the top. Then E[m'] = m.",
        True,
        expected(now, mean(a, b), mean(b, c)),
        now,
    )
    forecast = expected(m, M + 1 + (N - 1) * m_up, M - 1 + (N - 1) * m_down) - (M + N * m)
    yield ProofStep(
        "The defect of the forecast M + N m is N - 1 times that of m, so it is zero for N >= 2.",
        True,
        forecast,
        (N - 1) * (expected(m, m_up, m_down) - m),
    )
    yield ProofStep(
        "For N = 1 the forecast ends as M itself.", True, expected(m, M + 1, M - 1), M + m
    )


def _optional_sampling() -> Iterator[ProofStep]:
    p, f, up, down, stopped = sympy.symbols("p f f_up f_down f_tau")
    going = sympy.Symbol("u")

    def value(if_going: sympy.Expr) -> sympy.Expr:
        return going * if_going + (1 - going) * stopped

    yield ProofStep(
        "Let u be 1 until the stopping time, and then 0. The past fixes u, so the stopped "
        "process has u times the defect of f.",
        True,
        p * value(up) + (1 - p) * value(down) - value(f),
        going * (p * up + (1 - p) * down - f),
    )
    yield ProofStep(
        "The tower property, and induction over the finitely many stages: a stopped martingale "
        "keeps its mean (Doob's optional sampling theorem).",
        False,
    )
