"""What the paper reads off its curves, each put as a criterion on certified numbers."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from pqexact.models.curie_weiss.couplings import bimodality_threshold
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.paper.near_critical import leading_scatter, share_fixed, shares_at_larger_sizes
from pqexact.paper.prediction import predict_final
from pqexact.paper.setting import DoesNotApply, Result, Setting, Statements
from pqexact.process.kick import Kick

observation = Statements("observation")


def _peaks(modes: list[int]) -> int:
    """A tie between neighbours is one peak."""
    return 1 + sum(b - a > 2 for a, b in pairwise(modes))


def _short(value: Any) -> str:
    return text.brief(Ball(value), 4)


def _require_interaction(setting: Setting) -> None:
    if not setting.interacts:
        raise DoesNotApply("the spins do not interact")


def _require_free_spins(setting: Setting) -> None:
    if setting.T0 == setting.N0:
        raise DoesNotApply("no spin is free at T0 = N0")


@observation(
    "Above a threshold coupling, a law that starts with one peak ends with two.",
    "Unperturbed evolution; Fig. 2a",
    "The law has one peak at stage N0/16, or 1, and at N0 it has two just if j0 is past threshold.",
)
def bimodality(setting: Setting) -> Result:
    _require_interaction(setting)
    N0, early = setting.N0, max(setting.N0 // 16, 1)
    modes = {T: setting.process.law(T).modes() for T in sorted({early, setting.T0, N0 // 2, N0})}
    threshold = bimodality_threshold(N0, digits=setting.digits)
    holds = _peaks(modes[early]) == 1 and _peaks(modes[N0]) == 1 + (threshold < setting.j0)
    summary = f"modes {modes[early]} at T={early}, {modes[N0]} at T={N0}"
    return Result.of(holds, summary, {"modes": modes, "threshold": threshold})


@observation(
    "The earlier a kick, the more it moves the final magnetization.",
    "Sensitivity of final-state distribution; Fig. 3",
    "The mean final M after an infinite kick falls strictly with T0, from 1 to N0.",
)
def early_is_stronger(setting: Setting) -> Result:
    _require_interaction(setting)
    means = setting.model.mean_response()
    holds = all(earlier > later for earlier, later in pairwise(means.values()))
    summary = f"mean M {_short(means[1])} at T0=1, {_short(means[setting.N0])} at T0={setting.N0}"
    return Result.of(holds, summary, {"mean final M": dict(means)})


@observation(
    "The mean response for each spin falls as the magnet grows.",
    "Mean response of the final magnetization; Fig. 3",
    "A trend over three sizes at this T0/N0 and this j0. For a critical j0, a size that has a "
    "published value of its own takes that.",
)
def size_dependence(setting: Setting) -> Result:
    N0, T0 = setting.N0, setting.T0
    if N0 % 4 == T0 % 4 == 0:
        N0, T0 = N0 // 4, T0 // 4
    per_spin = {
        n * N0: setting.at_size(n * N0).quench(Kick(n * T0)).law().mean() / (n * N0)
        for n in (1, 2, 4)
    }
    holds = all(smaller > larger for smaller, larger in pairwise(per_spin.values()))
    summary = f"trend {', '.join(map(_short, per_spin.values()))} to N0={4 * N0}"
    return Result.of(holds, summary, {"mean final M / N0": per_spin})


@observation(
    "The linear response looks like the slope of the law at the time of the kick.",
    "Sensitivity of final-state distribution; Fig. 2b",
    "With p peaks at T0, the final response changes sign 2p - 1 times.",
)
def profile_memory(setting: Setting) -> Result:
    modes = setting.process.law(setting.T0).modes()
    signs = [mass > 0 for mass in setting.model.response(setting.T0).values() if mass != 0]
    changes = sum(a != b for a, b in pairwise(signs))
    summary = f"peaks at T0: {_peaks(modes)}; sign changes: {changes}"
    evidence = {"modes at T0": modes, "sign changes": changes}
    return Result.of(changes == 2 * _peaks(modes) - 1, summary, evidence)


@observation(
    "Rays drawn from stage T0 find the peaks of the final law.",
    "Hidden martingale property predicts final distribution; Fig. 4; Appendix C",
    "Each true mode lies between the two neighbours of a peak ray, and each peak ray has one. "
    "Rays carry only the share of the final variance that stage T0 has fixed. Near j0 = 1 that "
    "share depends on T0 / sqrt(N0), and nears 1 only if this is large, as a trend shows.",
)
def ray_prediction(setting: Setting) -> Result:
    _require_free_spins(setting)
    prediction, modes = predict_final(setting.process, setting.T0), setting.process.law().modes()
    peaks, fences = prediction.peaks(), [-setting.N0, *prediction.positions, setting.N0]
    near = [
        [M for M in modes if fences[i] <= M <= fences[i + 2]]
        for i, position in enumerate(prediction.positions)
        if any(position is peak for peak in peaks)
    ]
    holds = all(near) and {M for found in near for M in found} == set(modes)
    evidence = {"peaks": peaks, "modes": modes, "rays": prediction.positions}
    evidence["total variation"] = prediction.distance()
    evidence["T0 / sqrt(N0)"] = setting.T0 / Ball(setting.N0, digits=setting.digits).sqrt()
    evidence["share of the variance fixed"] = share_fixed(setting.model, setting.T0)
    evidence["that share by N0, at j0 = 1 and this T0"] = shares_at_larger_sizes(setting.T0)
    return Result.of(holds, f"peak ray at {_short(peaks[-1])}, true mode at {modes[-1]}", evidence)


@observation(
    "Given M at T0, the final M scatters by about sqrt(N0).",
    "Hidden martingale property predicts final distribution",
    "The standard deviation is at most 2 sqrt(N0) from every site at T0. Its growth with N0 at "
    "j0 = 1 and this T0 is given as a trend. Near j0 = 1, and for T0 much less than N0, it is "
    "N0^(3/4) sqrt(y2 - y1^2) to leading order, which is given for the site nearest M = 0.",
)
def scatter(setting: Setting) -> Result:
    _require_free_spins(setting)
    T0 = setting.T0

    def deviation(model: CurieWeiss, M: int) -> Ball:
        return Ball((model.N0 - T0) * model.susceptibility(T0, M), digits=model.digits).sqrt()

    deviations = {M: deviation(setting.model, M) for M in range(T0 % 2, T0 + 1, 2)}
    root = Ball(setting.N0, digits=setting.digits).sqrt()
    small, large = (deviation(CurieWeiss(n * T0**2, 1, digits=10), T0 % 2) for n in (10**3, 10**5))
    exponent = (large / small).log() / Ball(100, digits=10).log()
    evidence = {"deviation": deviations, "sqrt(N0)": root, "growth exponent at j0 = 1": exponent}
    evidence |= leading_scatter(setting, T0 % 2)
    summary = f"deviation {_short(max(deviations.values(), key=float))}, sqrt(N0) = {_short(root)}"
    return Result.of(all(value <= 2 * root for value in deviations.values()), summary, evidence)


@observation(
    "Once a spin is fixed, the law of the free spins always has one peak.",
    "Unperturbed evolution",
    "One peak at every site with T >= 1. Stages are scanned until the N free spins are below their "
    "own threshold, where every law is log-concave; or to T = 16, once a second peak is found.",
)
def free_spins_unimodal(setting: Setting) -> Result:
    bimodal: dict[tuple[int, int], list[int]] = {}
    N0, T = setting.N0, 1
    while N0 - T > 1 and not (bimodal and T > 16):
        if (N0 - T) * setting.j0 / N0 < bimodality_threshold(N0 - T, digits=setting.digits):
            break
        for M in range(T % 2, T + 1, 2):
            if _peaks(modes := setting.model.free_law(T, M).modes()) > 1:
                bimodal[T, M] = modes
        T += 1
    stages = [str(stage) for stage in sorted({stage for stage, _ in bimodal})]
    listed = ", ".join(stages if len(stages) < 6 else [*stages[:4], "..."])
    summary = f"two peaks at T = {listed}" if bimodal else "one peak at every site"
    return Result.of(not bimodal, summary, {"modes where bimodal": bimodal, "scanned below T": T})
