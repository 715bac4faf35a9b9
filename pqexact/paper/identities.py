"""The paper's identities.

Each is checked on the magnet given, and again in exact rationals on a small one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.checks.martingale import check_martingale, check_optional_sampling, doob
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import UndecidedError
from pqexact.laws.measure import Measure
from pqexact.numbers import text
from pqexact.numbers.kinds import Number
from pqexact.paper import enumeration, tour
from pqexact.paper.finding import Status
from pqexact.paper.setting import Result, Setting, Statements
from pqexact.process.lattice import magnetizations
from pqexact.process.stopping import StoppingRule
from pqexact.symbolic import prove_martingale

identity = Statements("identity")

Sides = Iterator[tuple[Any, Any, Any]]
Checks = dict[str, Verdict]

_ZERO = "Every difference between the two sides is exactly zero, or in a ball around zero."


def _small() -> Setting:
    return Setting(enumeration.N0, None, enumeration.T0, enumeration.Q, 50)


def _require_resolved(verdict: Verdict) -> None:
    """Where a defect is expected, a ball around zero does not show that there is none."""
    if verdict.status == "bounded":
        raise UndecidedError(f"Any defect is below {text.bound(verdict.bound)}. Use more digits.")


def on_both(
    setting: Setting,
    check: Callable[[Setting], Checks],
    success: Status = "holds",
    *,
    on_tour: Sequence[str] = (),
    **more: Any,
) -> Result:
    """`on_tour` names, for each verdict of `check`, the tally that stands for it on this magnet."""
    small = check(_small())
    if on_tour:
        pairs = zip(small.items(), on_tour, strict=True)
        given = {name: tour.toured(setting, tally, v.claim) for (name, v), tally in pairs}
    else:
        given = check(setting)
    exact = {f"{name}, exactly at N0={enumeration.N0}": v for name, v in small.items()}
    evidence = given | exact | more
    verdicts = {name: v for name, v in evidence.items() if isinstance(v, Verdict)}
    for name, verdict in verdicts.items():
        if not verdict:
            return Result("fails", f"refuted: {name}", evidence)
    bounds = [verdict.bound for verdict in verdicts.values() if verdict.status == "bounded"]
    here = f"0 within {text.bound(max(filter(None, bounds)))}" if any(bounds) else "exactly 0"
    return Result(success, f"{here}; exactly 0 in rationals, N0={enumeration.N0}", evidence)


@identity(
    "The law at any stage is a product of transfer matrices, with one replaced by a kick.",
    "Setup of model and protocol",
    _ZERO,
)
def transfer_matrix(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def sides() -> Sides:
            stepped: Measure = s.kicked.law(0)
            crossed = s.kicked.law()
            for T in range(s.N0):
                stepped = s.kicked.transfer_matrix(T) @ stepped
            return ((M, stepped[M], crossed[M]) for M in crossed)

        return {"product": s.agree("the product of matrices is the one-move law", sides)}

    hamiltonian = enumeration.against_hamiltonian(_small())
    return on_both(setting, check, on_tour=["product"], hamiltonian=hamiltonian)


@identity(
    "The free spins' mean is a martingale, up to O(1/N0^2) for each step.",
    "Setup of model and protocol",
    "Sharpened if the defect is zero at every site, and the proof for all N0 goes through.",
)
def martingale(setting: Setting) -> Result:
    return on_both(
        setting,
        lambda s: {"defects": check_martingale(s.process, s.model.mean_spin)},
        "sharpened",
        on_tour=["mean_spin"],
        proof=prove_martingale(),
    )


@identity(
    "Given M at T0, the mean at T is M + (T - T0) m, with an error of O(1) at the end.",
    "Mean response of the final magnetization; Appendix A",
    "Sharpened if the error is zero, from each site at T0 to the next, a middle and the last T.",
)
def mean_increment(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        start = min(s.T0, s.N0 - 1)

        def sides() -> Sides:
            for M in magnetizations(start):
                for T in sorted({start + 1, (start + s.N0 + 1) // 2, s.N0}):
                    predicted = M + (T - start) * s.model.mean_spin(start, M)
                    yield (start, M, T), s.process.law(T, given=(start, M)).mean(), predicted

        return {"means": s.agree("E[M_T | M] = M + (T - T0) m", sides)}

    return on_both(setting, check, "sharpened")


@identity(
    "At a stopping time, the mean spin and the forecast M + (N0 - T) m keep their first values.",
    "Setup of model and protocol",
    _ZERO + " The rules are a level of sqrt(N0), and a drawdown of 3, from (1, 1).",
)
def optional_sampling(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        level, start = tour.level(s.N0), tour.stopping_start(s.N0)
        rules = {
            "level": StoppingRule(None, lambda _, T, M: None, lambda _, T, M: level <= M),
            "drawdown": StoppingRule(
                0, lambda top, T, M: max(top, M), lambda top, T, M: top - M >= tour.DRAWDOWN
            ),
        }
        return {
            f"{f.__name__} at a {name}": check_optional_sampling(s.process, rule, f, start)
            for name, rule in rules.items()
            for f in (s.model.mean_spin, s.process.forecast)
        }

    tallies = [f"{f} at a {name}" for name in ("level", "drawdown") for f in tour.OBSERVABLES]
    return on_both(setting, check, on_tour=tallies)


@identity(
    "The martingale is hidden: the magnetization itself is not one.",
    "Setup of model and protocol",
    "The check refutes M if the spins interact, and only then.",
)
def not_martingale(setting: Setting) -> Result:
    verdict = check_martingale(setting.process, lambda T, M: M)
    if setting.interacts:
        _require_resolved(verdict)
    if verdict:
        summary = "M is a martingale" + ", as the spins do not interact" * (not setting.interacts)
    else:
        summary = f"M has the defect {text.brief(verdict.value, 4)} at {verdict.witness}"
    return Result.of(bool(verdict) != setting.interacts, summary, {"M": verdict})


@identity(
    "A kick interrupts the martingale for one step, after which it holds again.",
    "Setup of model and protocol",
    "The first defect is at T0 - 1, if later spins feel spin T0. From T0 on, the mean is kept.",
)
def interrupted(setting: Setting) -> Result:
    T0, m = setting.T0, setting.model.mean_spin
    evidence = {"up to the kick": (verdict := check_martingale(setting.kicked, m))}
    if T0 < setting.N0:
        start, last = (T0, 2 - T0 % 2), setting.N0 - 1
        mean = setting.kicked.law(last, given=start).expect(lambda M: m(last, M))
        evidence["after the kick"] = setting.agree(
            "mean_spin keeps its mean up to the last free spin", lambda: [(start, mean, m(*start))]
        )
    is_felt = setting.interacts and T0 < setting.N0
    if is_felt:
        _require_resolved(verdict)
    as_stated = not verdict and verdict.witness[0] == T0 - 1 if is_felt else bool(verdict)
    if not (as_stated and evidence.get("after the kick", True)):
        return Result("fails", "the defects are not at the kick alone", dict(evidence))
    summary = f"broken at T={T0 - 1}, restored from T={T0}" if is_felt else "no later spin feels it"
    return Result("holds", summary, dict(evidence))


@identity(
    "M is a martingale plus the sum of the drifts so far.",
    "Conclusion",
    _ZERO + " The path is drawn from the kicked process.",
)
def doob_(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def sides() -> Sides:
            (spins,) = s.kicked.sample(1, seed=0)
            parts = doob(s.kicked, spins, lambda T, M: M)
            remainder: Number = mpq(0)
            for T, spin in enumerate(spins):
                remainder += spin - s.kicked.drift(T, sum(spins[:T]))
                yield T + 1, parts.martingale[T + 1], remainder

        return {"path": s.agree("the martingale part of M is the sum of s - m", sides)}

    return on_both(setting, check)


def _kicked_steps(s: Setting) -> Iterator[tuple[int, int, Any, Any]]:
    """For each step that leaves T0 - 1: its M and spin, P(T0 - 1, M), and the mean final M."""
    for M, mass in s.process.law(s.T0 - 1).items():
        for spin in (-1, 1):
            yield M, spin, mass, s.process.forecast(s.T0, M + spin)


@identity(
    "A weak field shifts the transfer weights by chi/2, and the later matrices carry that on.",
    "Sensitivity of final-state distribution",
    _ZERO + " The whole response is also compared with a symbolic derivative.",
)
def linear_response(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def sides() -> Sides:
            response, chi = s.model.response(s.T0), s.model.susceptibility
            shift = (P * spin * chi(s.T0 - 1, M) / 2 * end for M, spin, P, end in _kicked_steps(s))
            yield "mean", response.mean(), sum(shift)

        return {"mean": s.agree("the response's mean follows from chi and the forecast", sides)}

    return on_both(setting, check, derivative=enumeration.against_derivative(_small()))


@identity(
    "An infinite field moves the law at T0 - 1 up by one, and the process goes on from there.",
    "Sensitivity of final-state distribution",
    _ZERO,
)
def infinite_response(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def sides() -> Sides:
            before, after, final = s.process.law(s.T0 - 1), s.kicked.law(s.T0), s.kicked.law()
            yield from (((s.T0, M), after[M], before.get(M - 1, 0)) for M in after)
            later = [(P, s.process.law(given=(s.T0, M + 1))) for M, P in before.items()]
            yield from (((s.N0, M), final[M], sum(P * law[M] for P, law in later)) for M in final)

        return {"laws": s.agree("the kicked law is the shifted law, carried on", sides)}

    change = setting.kicked.law() - setting.process.law()
    return on_both(setting, check, change_at_the_centre=change[setting.N0 % 2])


@identity(
    "The sensitivity of a path functional A is E[q A], with q the Malliavin weight.",
    "Appendix B",
    _ZERO + " A is 1, the final M, and on the small magnet the running maximum.",
)
def malliavin(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def sides() -> Sides:
            of_one = of_final = 0
            for M, spin, mass, end in _kicked_steps(s):
                up = (s.T0 - 1 + M) // 2
                q = s.model.malliavin_weight([1] * up + [-1] * (up - M) + [spin], s.T0)
                weighted = mass * s.process.transfer_weights(s.T0 - 1, M)[spin > 0] * q
                of_one, of_final = of_one + weighted, of_final + weighted * end
            yield "1", of_one, 0
            yield "the final M", of_final, s.model.response(s.T0).mean()

        return {"weights": s.agree("E[q A] is the derivative of E[A]", sides)}

    return on_both(setting, check, maximum=enumeration.against_path_derivative(_small()))


@identity(
    "The total molecular field, (j0/N0) (M + (N0 - T) m), is invariant on average.",
    "Conclusion",
    "The defect of M + (N0 - T) m is zero at every site.",
)
def molecular_field(setting: Setting) -> Result:
    return on_both(
        setting,
        lambda s: {"defects": check_martingale(s.process, s.process.forecast)},
        on_tour=["forecast"],
    )


@identity(
    "Behind the conservation is an invariance: up then down weighs the same as down then up.",
    "Conclusion, and the authors' next paper",
    _ZERO + " Every site is compared.",
)
def local_invariance(setting: Setting) -> Result:
    def check(s: Setting) -> Checks:
        def differences(arithmetic: Arithmetic[Raw]) -> Iterator[tuple[Any, Raw]]:
            weights = lru_cache(maxsize=2 * s.N0)(s.process._dynamics.weights)
            for T in range(s.N0 - 1):
                for M in magnetizations(T):
                    down, up = weights(arithmetic, T, M)
                    back_down, back_up = (weights(arithmetic, T + 1, M + d)[d < 0] for d in (1, -1))
                    yield (T, M), up * back_down - down * back_up

        return {
            "loops": judge("the order of two steps is immaterial", s.model._system, differences)
        }

    return on_both(setting, check, on_tour=["loops"])
