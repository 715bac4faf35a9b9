"""A watch refuses by the real time and memory, and lets through what fits."""

from fractions import Fraction
from itertools import count
from types import SimpleNamespace

import networkx
import pytest

import pqexact as pq
from pqexact.limits import memory, watch
from pqexact.limits.watch import Computation, watched


@pytest.fixture
def clock(monkeypatch):
    """Time passes only when a test says so."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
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
        for _ in watched(range(10), "This"):
            clock.now += 2000
    assert clock.now <= 6000  # one item past the hour, and the one that started the watch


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
        assert pq.Process(3000, lambda T, M: 1).sample(1, seed=0) == [(1,) * 3000]


def test_a_confined_walk_is_not_taken_to_spread(clock):
    def ehrenfest(T, M):
        clock.now += 1e-3
        return Fraction(-M, 2)

    # Its 5,000 sites take 5 seconds. A walk that spread would have 400 times as many.
    with pq.set_limits(seconds=20):
        assert pq.check_martingale(pq.Process(2000, ehrenfest), lambda T, M: 1)


def test_a_loop_that_may_end_is_given_time_to(clock):
    def ends_after_five_seconds(**how):
        start = clock.now
        for _ in watched(range(10**15), "This", **how):
            clock.now += 0.02
            if clock.now > start + 5:
                return

    ends_after_five_seconds(may_end=True)
    with pytest.raises(pq.LimitError, match=r"This needs about 2e\+13 seconds"):
        ends_after_five_seconds()


def test_short_loops_share_the_allowance_of_their_computation(clock):
    def many_short_loops():
        for _ in range(1000):
            for _ in watched(range(2), "This"):
                clock.now += 0.001

    with pq.set_limits(seconds=1):
        many_short_loops()
        with pytest.raises(pq.LimitError, match="as far as it has got"), Computation():
            many_short_loops()
    assert 3 < clock.now < 3.1


def test_the_memory_that_a_loop_really_takes_is_counted(clock):
    if not memory.usage().resident:
        pytest.skip("the system does not say")
    held = []
    with pq.set_limits(memory=3e7), pytest.raises(pq.LimitError, match="GB of memory"):
        for _ in watched(range(500), "This"):
            held.append(b"x" * 10**6)
            clock.now += 0.02
    assert len(held) >= 25


def test_memory_that_was_held_before_is_not_counted(clock, monkeypatch):
    monkeypatch.setattr(memory, "usage", lambda: memory.Usage(10**11, 0))
    for _ in watched(range(10), "This"):
        clock.now += 1
    assert clock.now == 10


def test_a_loop_stops_some_steps_short_of_the_cap(clock, monkeypatch):
    monkeypatch.setattr(memory, "cap", lambda: 4e9)
    monkeypatch.setattr(memory, "usage", lambda: memory.Usage(0, int(5e8 * clock.now)))
    with pytest.raises(pq.LimitError, match="ulimit -v"):
        for _ in watched(count(), "This"):
            clock.now += 1
    assert clock.now == 5


def test_an_allocation_that_fails_is_a_refusal():
    def drift(T, M):
        raise MemoryError

    with pytest.raises(pq.LimitError, match="ran out of memory"):
        pq.Process(2, drift).law()


def test_a_large_graph_is_refused_while_its_sum_is_still_planned(monkeypatch):
    lattice = pq.Ising(networkx.grid_2d_graph(40, 40), J="0.44")
    monkeypatch.setattr(watch, "monotonic", count().__next__)  # each step takes a second
    with pytest.raises(pq.LimitError, match="search"):
        lattice.log_partition_function()
