"""The checks on a chain with a last stage, which visit every site that it can reach."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Element, Raw
from pqexact.arithmetic.enclosures import by_enclosures
from pqexact.checks.defects import Stopped, all_defects, is_surely_reached, observe
from pqexact.checks.dispatch import KINDS, judge_martingale, judge_sampling
from pqexact.checks.survey import Sign
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import UndecidedError, quote
from pqexact.laws.observables import Observable
from pqexact.limits.watch import Computation, watched
from pqexact.numbers.kinds import Given
from pqexact.numbers.rounding import Ledger
from pqexact.numbers.text import brief
from pqexact.process.chain import Chain
from pqexact.process.dynamics import Dynamics, Site, State
from pqexact.process.lattice import NoFreeSpins, read_stage
from pqexact.process.random_start import recorded, starting_masses
from pqexact.process.stopping import Rule, Stopping, check_rule, ending_masses

_RARE = 4096


@judge_martingale.register(Chain)
def _check_every_site(
    chain: Chain,
    observable: Observable | None,
    sign: Sign,
    by: int | None,
    until: Rule | None,
    tolerance: Given | None,
) -> Verdict:
    of_state, name, last = observe(chain, observable, keep_ints=True)
    dynamics, system = chain._dynamics, chain._system
    claim = f"{name} is a {KINDS[sign]}"
    if by is not None:
        last = min(last, read_stage(by, chain.N0, "by", least=1))
        claim += f" up to stage {last}"

    def of_pair(arithmetic: Arithmetic[Raw], T: int, pair: State) -> Raw:
        return of_state(arithmetic, T, pair[0])

    f = of_state
    if until is not None:
        dynamics, f, claim = Stopped(dynamics, until), of_pair, f"{claim} until the rule holds"
    verdict = judge(claim, system, lambda a: all_defects(a, dynamics, f, last), tolerance, sign)
    if not verdict:
        T, state = site = verdict.witness
        verdict = replace(verdict, witness=site if until is None else (T, state[0]))
        with Ledger(judging=True):
            if not system.run(lambda a: is_surely_reached(a, dynamics, site)):
                raise UndecidedError(
                    f"Cannot decide: the claim fails at {quote(verdict.witness)}, but the chance "
                    "of getting there may be zero. Give a probability of 0, or a drift of 1 or -1, "
                    "as an integer."
                )
    return with_assumptions(verdict, chain._dynamics)


@judge_sampling.register(Chain)
def _check_the_mean_at_the_stop(
    chain: Chain,
    rule: Rule,
    observable: Observable | None,
    given: Site | None,
    by: int | None,
    tolerance: Given | None,
) -> Verdict:
    f, name, last = observe(chain, observable)
    dynamics = chain._dynamics
    check_rule(rule, dynamics)
    start = dynamics.read_start(given)
    if by is not None:
        last = min(last, read_stage(by, chain.N0, "by", least=start[0]))

    @lru_cache(maxsize=1)
    def ends(arithmetic: Arithmetic[Element], last: int) -> dict[tuple[Site, Hashable], Element]:
        return ending_masses(arithmetic, dynamics, rule, start, last)

    def gap(arithmetic: Arithmetic[Element], before: Element) -> tuple[Any, ...]:
        ends.cache_clear()  # so that this pass meets the marks and conditions of the steps
        masses = ends(arithmetic, last)
        sites = dict.fromkeys(site for site, _ in masses)
        visited = watched(sites, "The observable at every end", "End at an earlier stage")
        values = {site: f(arithmetic, *site) for site in visited}
        pairs = [(mass, values[site]) for (site, _), mass in masses.items()]
        # Rare values count less towards a tolerance, or one huge value would excuse any defect.
        met = by_enclosures(arithmetic, lambda a: [x * p / (p + a.one / _RARE) for p, x in pairs])
        mean = sum((p * x for p, x in arithmetic.watched(pairs, "The mean")), arithmetic.zero)
        return (start[0], recorded(start[1])), mean - before, before, *(met or ())

    def defects(arithmetic: Arithmetic[Element]) -> Iterator[tuple[Any, ...]]:
        nonlocal last
        starts = starting_masses(arithmetic, start[1])
        before = arithmetic.dot([*starts.values()], [f(arithmetic, start[0], x) for x in starts])
        try:
            yield gap(arithmetic, before)
        except NoFreeSpins:
            if last < chain.N0:
                raise
            last -= 1
            yield gap(arithmetic, before)

    holds = Stopping(dynamics, rule).stops_at_the_end

    def never_held(arithmetic: Arithmetic[Element]) -> Element:
        masses = arithmetic.watched(ends(arithmetic, last).items(), "The mass that is cut off")
        missed = (p for ((T, x), memory), p in masses if last == T and not holds(T, (x, memory)))
        return sum(missed, arithmetic.zero)

    claim = f"{name} keeps its mean at the stopping time"
    with Computation():
        verdict = judge(claim, chain._system, defects, tolerance)
        cut_off = chain._system.value(never_held)
    if brief(cut_off) != "0":
        claim = f"{name} keeps its mean at the stop, or at stage {last} if that comes first"
    return with_assumptions(replace(verdict, claim=claim, cut_off=cut_off), dynamics)


def with_assumptions(verdict: Verdict, dynamics: Dynamics) -> Verdict:
    if not dynamics.has_met_symbols:
        return verdict
    assumption = "assuming that states with symbols are distinct unless written alike"
    return replace(verdict, claim=f"{verdict.claim}, {assumption}")
