"""Bad input, and work that is too large, get a quick and clear refusal."""

import os
import sys
from fractions import Fraction
from types import SimpleNamespace

import pytest
import sympy
from support import ARITHMETICS, run_python

import pqexact as pq
from pqexact.limits import budget, watch
from pqexact.models.exchangeable.cache import Cache
from pqexact.models.exchangeable.triangle import CACHE

model = pq.CurieWeiss(6, q="5/4")
process = model.quench()
x = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model.mean_spin(4, 3), "M=3 cannot occur at stage T=4.*Try M=2 or M=4"),
        (lambda: model.mean_spin(2, 4), "M=4 cannot occur"),
        (lambda: model.mean_spin(6, 0), "T=6 leaves none"),
        (lambda: model.susceptibility(6, 0), "T=6 leaves none"),
        (lambda: model.partition_function(7, 1), "T=7 is outside"),
        (lambda: model.mean_spin(1.5, 1), "T=1.5 is not an integer"),
        (lambda: pq.Kick(0), "T0=0"),
        (lambda: pq.Kick(1, "inf", r=2), "Both h and r"),
        (lambda: pq.Kick(1, r=0), "r=0 is not positive"),
        (lambda: model.quench(pq.Kick(7)), "T0=7 is outside the stages 1..6"),
        (lambda: model.quench(pq.Kick(2), pq.Kick(2, r=2)), "Two kicks"),
        (lambda: model.quench(3), "not a kick"),
        (lambda: pq.CurieWeiss(4, j0=1, q=2), "Both j0 and q"),
        (lambda: pq.CurieWeiss(4, j0="critical", q=2), "Both j0 and q"),
        (lambda: pq.CurieWeiss(4), "coupling is missing"),
        (lambda: pq.CurieWeiss(4, q=-1), "q=-1 is not positive"),
        (lambda: pq.CurieWeiss(0, j0=1), "N0=0"),
        (lambda: pq.CurieWeiss(4, j0=1, digits=0), "digits=0"),
        (lambda: pq.CurieWeiss(4, j0=1, arithmetic="float"), "arithmetic='float'"),
        (
            lambda: pq.CurieWeiss(4, j0=1, arithmetic="rational"),
            "j0=1 makes the weights irrational",
        ),
        (lambda: pq.CurieWeiss(4, q=x, arithmetic="ball"), "q=x holds a symbol"),
        (lambda: pq.Exchangeable([1, 0, 1]), r"weights\[1\]=0"),
        (lambda: pq.Exchangeable("121"), "weights="),
        (lambda: pq.Exchangeable([1, 2]).mean_field(), "CurieWeiss"),
        (lambda: pq.CurieWeiss(4, x).mean_field(), "needs numbers"),
        (lambda: pq.Process(4, lambda T: 0), r"not a function of \(T, M\)"),
        (lambda: pq.Process(4, lambda T, M: x, "rational").law(), "arithmetic='symbolic'"),
        (lambda: pq.Process(4, lambda T, M: None).law(), r"drift\(0, 0\)=None"),
        (lambda: process.law(2, given=(3, 1)), "T=2 is outside the stages 3..6"),
        (lambda: process.law(given=3), "given=3"),
        (lambda: process.law()[1], "1 cannot occur"),
        (lambda: process.path_weight([1, 0]), "spins holds 0"),
        (lambda: process.path_weight([1] * 7), "more than N0=6"),
        (lambda: process.stop(lambda T, M: None), "returned None"),
        (lambda: process.stop(lambda T, M: M > 0).mean(), "marginal"),
        (lambda: pq.StoppingRule([], lambda *_: 0, lambda *_: True), "not hashable"),
        (
            lambda: process.transfer_matrix(0) @ process.transfer_matrix(1),
            "later stages on the left",
        ),
        (lambda: process.transfer_matrix(0) @ process.law(2), "acts on stage 0"),
        (lambda: process.sample(-1, seed=0), "count=-1"),
        (lambda: pq.defect(process, 5, 1), "T=5 is too late"),
        (lambda: pq.check_martingale(model), "not a process"),
        (lambda: model.malliavin_weight([1], 2), "spins ends before"),
        (lambda: model.mean_field(-1), "order=-1"),
        (lambda: pq.symbolic.defect_series(2, -1), "truncation=-1"),
        (lambda: pq.Law({1: "1/2"}), "sum to 1"),
        (lambda: pq.Law({1: 2, 3: -1}), "negative"),
        (lambda: process.law() / 0, "divisor"),
        (lambda: pq.sweep(lambda N0: 1, {"n0": [1]}), "grid does not fit"),
        (lambda: pq.Kick("2:1"), "T0=.2:1. is not an integer"),
        (lambda: pq.bimodality_threshold(1), "N0=1"),
        (lambda: pq.set_limits(speed=1), "no limit 'speed'"),
        (lambda: pq.set_limits(memory=-1), "positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pq.InputError, match=message):
        call()


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("drift", [Fraction(-11, 10), 1 + Fraction(1, 10**40)])
def test_a_drift_outside_the_range(arithmetic, drift):
    with pytest.raises(pq.InputError, match=r"drift\(0, 0\) = .* is outside \[-1, 1\]"):
        pq.Process(3, lambda T, M: drift, arithmetic).law()


TOO_LARGE = """
pq.CurieWeiss(10**6, q="1000001/1000000").quench().law()
pq.CurieWeiss(10**6, q=2).mean_spin(1, 1)
pq.CurieWeiss(10**12, q=1, r=2).partition_function()
pq.CurieWeiss(10**12, q=1).partition_function()
pq.CurieWeiss(10**12, j0=1).quench().law()
pq.CurieWeiss(10**12, j0=1).quench(pq.Kick(10**11)).law()
pq.CurieWeiss(10**12, j0=1).response(5)
pq.CurieWeiss(10**12, j0=1).free_law(0, 0)
pq.CurieWeiss(10**12, j0=0).free_law(0, 0)
pq.CurieWeiss(10**12, j0=1).mean_response()
pq.CurieWeiss(10**12, j0=1).recycle(10**11).stationary()
pq.CurieWeiss(10**12, j0=1).quench().sample(1, 0)
pq.CurieWeiss(10**12, j0=1).quench().transfer_matrix(10**11).to_sympy()
pq.CurieWeiss(10**12, j0=1).quench().transfer_matrix(1).to_sympy(full=True)
pq.CurieWeiss(10**18, j0=-1, digits=10**5).mean_spin(1, 1)
pq.CurieWeiss(10**12, j0=1, digits=10**5).mean_spin(1, 1)
pq.check_martingale(pq.CurieWeiss(10**6, j0=1).quench())
pq.check_martingale(pq.CurieWeiss(1000, q="1001/1000").quench())
with pq.set_limits(seconds=2): pq.check_martingale(pq.CurieWeiss(2000, q=q).quench())
pq.CurieWeiss(10**5, q=q).mean_spin(1, 1)
pq.CurieWeiss(200, q=1 + q).quench(pq.Kick(100)).law()
pq.CurieWeiss(100, q=q, r=r).quench(pq.Kick(50)).law()
pq.Exchangeable(sympy.symbols("w:61")).quench(pq.Kick(30)).law()
pq.CurieWeiss(400, q="401/400").quench(pq.Kick(200)).law()
pq.Process(10**6, lambda T, M: 0).law()
pq.CurieWeiss(4, j0=1, digits=10**12)
pq.CurieWeiss(10, j0=sympy.exp(10**12)).mean_spin(1, 1)
pq.CurieWeiss(4, q="1e99999999999")
pq.CurieWeiss(4, q=Decimal("1e-99999999999"))
pq.CurieWeiss(4, q=mpmath.mpf(2) ** 10**12)
pq.CurieWeiss(4, q=2).quench().law().moment(10**12)
pq.CurieWeiss(64, j0=1).sensitivity(sum, 1)
with pq.set_limits(states=1e4): pq.CurieWeiss(64, 1).quench().stop(never_merging)
pq.symbolic.mean_spin_series(10**6)
pq.CurieWeiss(4, j0=1).mean_field(10**6)
pq.verify(10**6, 1)
pq.sweep(print, {"a": range(10**6), "b": range(10**6)})
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_work_that_cannot_fit_is_refused_under_a_4_GiB_cap():
    code = f"""
import resource
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
from decimal import Decimal
import mpmath, sympy, pqexact as pq
q, r = sympy.symbols("q r")
never_merging = pq.StoppingRule(0, lambda x, T, M: 3 * x + M, lambda *_: False)
for line in {TOO_LARGE!r}.strip().splitlines():
    print(line, flush=True)
    try:
        exec(line)
    except pq.LimitError as error:
        assert "needs about" in str(error) and "raise" in str(error)
    else:
        raise SystemExit("not refused")
"""
    result = run_python(code)
    assert result.returncode == 0, result.stdout[-200:] + result.stderr


def test_a_user_can_move_the_limits():
    with pq.set_limits(memory=1000):
        with pytest.raises(pq.LimitError, match=r"arithmetic='ball'.*set_limits"):
            pq.CurieWeiss(50, q=2).quench().law()
        with pq.set_limits(memory=1e9):
            assert pq.CurieWeiss(50, q=2).quench().law().total() == 1
    code = "import pqexact; print(pqexact.get_limits()['order'])"
    assert run_python(code, env=os.environ | {"PQEXACT_LIMITS": "order=77"}).stdout == "77.0\n"


def test_the_cache_is_bounded(monkeypatch):
    cache = Cache(10)
    for key in "abcb":
        cache.put(key, key, 4)
    cache.put("huge", "huge", 11)
    assert [cache.get(key) for key in ("a", "b", "c", "huge")] == [None, "b", "c", None]
    monkeypatch.setattr(CACHE, "capacity", 20_000)
    assert pq.check_martingale(pq.CurieWeiss(40, j0=1).quench()) and CACHE.size <= 20_000


def test_one_value_does_not_cost_the_triangle():
    process = pq.CurieWeiss(10**9, j0="0.9", digits=10).quench(pq.Kick(2))
    assert process.law(3).total().contains(1)
    assert process.transfer_matrix(5 * 10**8)[1, 0].contains(0.5)
    assert process.stop(lambda T, M: T == 4).total().contains(1)
    assert pq.defect(process, 10**8, 10**4).contains(0)


@pytest.fixture
def clock(monkeypatch):
    """Time passes only when a test says so."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(budget, "time", clock)
    monkeypatch.setattr(watch, "monotonic", clock.monotonic)
    return clock


SLOW = {
    "law": lambda f: pq.Process(100, f).law(),
    "check": lambda f: pq.check_martingale(pq.Process(100, f)),
    "path": lambda f: pq.Process(5000, f).path_weight([1] * 5000),
    "doob": lambda f: pq.doob(pq.Process(5000, f), [1] * 5000),
    "matrix": lambda f: pq.Process(5000, f).transfer_matrix(4999).to_dict(),
    "expect": lambda f: pq.CurieWeiss(5000, 0).quench().law().expect(lambda M: f(0, M)),
    "map": lambda f: pq.CurieWeiss(5000, 0).quench().law().map(lambda M: f(0, M)),
}


@pytest.mark.parametrize("job", SLOW)
def test_a_slow_function_is_refused_early(clock, job):
    def takes_a_second(T, M):
        clock.now += 1
        return 0

    with pytest.raises(pq.LimitError, match="seconds"):
        SLOW[job](takes_a_second)
    assert clock.now < 400


def test_a_slow_start_is_not_taken_for_the_pace(clock):
    def fills_a_cache(T, M):
        clock.now += 10 if T < 3 else 1e-3
        return 0

    assert pq.check_martingale(pq.Process(60, fills_a_cache))


def test_a_few_slow_items_are_held_to_the_limit(clock):
    with pytest.raises(pq.LimitError, match="as far as it has got"):
        for _ in budget.paced(range(10), "items", "This", "Do less"):
            clock.now += 2000
    assert clock.now == 4000


def test_the_time_that_a_reader_takes_is_not_counted(clock):
    for _ in pq.CurieWeiss(60, q=2).quench().law().values():
        clock.now += 2000


def test_work_that_ends_early_or_stays_small_is_not_refused(clock):
    assert pq.check_martingale(pq.CurieWeiss(10**6, 1).quench(pq.Kick(3))).status == "refuted"
    assert pq.CurieWeiss(4000, q=1).quench(pq.Kick(2000)).law(2000).mean() == 1

    def ehrenfest(T, M):
        clock.now += 1e-5
        return Fraction(-M, 2)

    with pq.set_limits(seconds=1):
        confined = pq.Process(2000, ehrenfest)
        assert confined.law()[2] == Fraction(1, 8)  # M = 1 half of the time, and then 1 in 4
        assert pq.check_martingale(confined, lambda T, M: 1)
        assert pq.Process(3000, lambda T, M: 1).sample(1, seed=0) == [(1,) * 3000]


def test_a_kicked_law_whose_denominators_multiply_is_refused():
    with pytest.raises(pq.LimitError, match="A kicked law"):
        pq.CurieWeiss(300, q="301/300").quench(pq.Kick(250)).law()
