"""Users' functions mean what they seem to, or are refused."""

import itertools
import math
import sys
from collections import namedtuple
from dataclasses import dataclass, field
from fractions import Fraction as F
from functools import cached_property, partial

import numpy as np
import pytest
import sympy
from support import run_python

import pqexact as pq


def walk(N0, start=0):
    return pq.Chain(N0, start, lambda T, x: {x + 1: F(1, 2), x - 1: F(1, 2)})


def draw(T, urn):
    red, blue = urn
    return {(red + 1, blue): F(red, red + blue), (red, blue + 1): F(blue, red + blue)}


URN = pq.Chain(10, (1, 1), draw)  # red ends uniform on 1..11


@pytest.mark.parametrize(
    "call",
    [
        lambda: URN.expectation(lambda red, blue: red)(0, (1, 1)),
        lambda: URN.expectation(lambda red, blue: red + blue)(0, (1, 1)),
        lambda: URN.stop(lambda red, blue: red >= 3),
        lambda: URN.stop(lambda red, blue: blue == 3),
        lambda: pq.check_martingale(URN, lambda red, blue: F(red, red + blue)),
        lambda: pq.doob(URN, [(1, 1), (2, 1)], lambda red, _: red),
    ],
)
def test_a_function_of_the_two_parts_of_a_state_is_refused(call):
    with pytest.raises(pq.InputError, match="two parts of the state"):
        call()


def test_a_function_that_takes_the_pair_whole_may_have_any_names():
    for f in (lambda T, s: s[0], lambda n, urn: urn[0], lambda urn: urn[0]):
        assert URN.expectation(f)(0, (1, 1)) == 6 == URN.law().expect(lambda red, blue: red)
    assert URN.expectation(lambda T, urn: T)(0, (1, 1)) == 10
    assert URN.stop(lambda _, urn: urn == (2, 2))[2, (2, 2)] == F(1, 3)
    assert URN.stop(lambda n, urn: n > 2 and urn[0] == 4)[3, (4, 1)] == F(1, 4)
    three = pq.Chain(1, (0, 0, 0), lambda T, x: {(1, 2, 3): 1})
    assert three.expectation(lambda a, b, c: a + b * c)(0, (0, 0, 0)) == 7


@pytest.mark.parametrize(
    "call",
    [
        lambda: walk(4).stop(lambda x, level=2: x >= level),
        lambda: walk(4).stop(partial(lambda x, level=2: x >= level)),
        lambda: pq.check_martingale(walk(4), lambda x, a=2: a * x),
        lambda: pq.Chain(4, 0, lambda x, p=F(1, 2): {x + 1: p, x: 1 - p}),
        lambda: pq.Process(4, lambda M, a=0: a * M),
        lambda: pq.StoppingRule(0, lambda m, x, a=1: m + a * x, lambda m, T, x: m > 1),
    ],
)
def test_an_argument_never_takes_the_place_of_a_default(call):
    with pytest.raises(pq.InputError, match="take the place of its default"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: pq.check_martingale(walk(4), lambda x, t: x * x - t),
        lambda: walk(4).stop(lambda M, T: M >= 2),
        lambda: walk(4).stop(lambda T, x: x >= 2).expect(lambda x, T: T),
        lambda: pq.Chain(2, 0, lambda state, T: {state: 1}),
        lambda: pq.Process(2, lambda M, T: 0),
        lambda: pq.StoppingRule(0, lambda T, M, peak: peak, lambda peak, T, M: False),
        lambda: walk(4).track(0, lambda T, memory, x, y: y),
    ],
)
def test_a_function_that_names_the_stage_in_another_place_is_refused(call):
    with pytest.raises(pq.InputError, match="in that order"):
        call()


def test_a_state_may_be_a_temperature():
    assert pq.check_martingale(walk(4), lambda n, T: T * T - n).status == "proved"


def test_a_default_after_the_arguments_is_the_functions_own():
    assert walk(4).stop(lambda T, x, level=2: x >= level)[2, 2] == F(1, 4)
    assert walk(4).expectation(lambda x, n=2: x**n)(0, 0) == 4
    assert walk(4).law().expect(lambda x, n=2: x**n) == 4


def test_a_function_named_for_half_a_site_is_not_given_the_whole():
    with pytest.raises(pq.InputError, match="whole pair"):
        walk(4).stop(lambda T, x: x == 2).probability(lambda T: T == 2)


def test_a_bug_in_a_function_is_raised():
    with pytest.raises(NameError):
        walk(4).stop(lambda T, x: x >= 4 and mathh.sqrt(x) > 1)  # noqa: F821
    rule = pq.StoppingRule(0, lambda m, T, x: x, lambda m, T, x: T == 4 and m.size > 1)
    with pytest.raises(AttributeError):
        walk(4).stop(rule)
    process = pq.Process(3, lambda T, M: 1 if M == T else mathh.tanh(M))  # noqa: F821
    with pytest.raises(NameError):
        process.transfer_matrix(1).to_dict()


def test_a_table_that_ends_early_gives_a_warning():
    levels = [9, 1, 9, 9]
    with pytest.warns(UserWarning, match="no answer at the last stage.*IndexError"):
        assert walk(4).stop(lambda T, x: x >= levels[T]).cut_off == F(1, 2)


class Box:
    def __init__(self, n=0):
        self.n = n


@dataclass(unsafe_hash=True)
class Counter:
    n: int = 0


@dataclass(frozen=True)
class Log:
    seen: list = field(default_factory=list, compare=False)


class Slotted:
    __slots__ = ("n",)


class Grid:
    def __init__(self):
        self.spins = np.zeros(2)


CHANGES = [
    (Box, lambda box: setattr(box, "n", box.n + 1)),
    (Counter, lambda counter: setattr(counter, "n", counter.n + 1)),
    (Slotted, lambda slotted: setattr(slotted, "n", 1)),
    (Log, lambda log: log.seen.append(1)),
    (Grid, lambda grid: grid.spins.fill(1)),
    (lambda: (0, Box()), lambda pair: setattr(pair[1], "n", 1)),
]


@pytest.mark.parametrize(("make", "change"), CHANGES)
def test_a_change_in_place_is_refused(make, change):
    def still():
        return pq.Chain(2, make(), lambda T, x: {x: 1})

    for call in (
        lambda: walk(3).stop(pq.StoppingRule(make(), lambda m, T, x: change(m) or m, max)),
        lambda: pq.Chain(2, make(), lambda T, x: change(x) or {x: 1}).law(),
        lambda: still().stop(lambda T, x: bool(change(x))),
        lambda: still().law().expect(lambda x: change(x) or 0),
        lambda: pq.check_martingale(still(), lambda T, x: change(x) or 0),
    ):
        with pytest.raises(pq.InputError, match="in place"):
            call()


def test_a_generator_may_not_hand_out_one_object_twice():
    def step(T, x):
        counter = Counter()
        for counter.n in (1, 2):
            yield counter, F(1, 2)

    with pytest.raises(pq.InputError, match="in place"):
        pq.Chain(1, 0, step).law()


def test_objects_that_never_change_are_good_states():
    class Room:
        @cached_property
        def area(self):
            return 12

    hall, attic = Room(), Room()
    hall.door, attic.door = attic, hall
    chain = pq.Chain(2, hall, lambda T, room: {room: F(1, room.area), room.door: F(11, 12)})
    assert chain.law()[attic] == F(22, 144)
    Point = namedtuple("Point", "x y")
    for state in (Point(1, 2.5), frozenset({1}), np.int64(3), 1j, math.inf, sympy.sqrt(2), abs):
        assert pq.Chain(2, state, lambda T, x: {x: 1}).law()[state] == 1


@pytest.mark.parametrize("nan", [math.nan, (1, math.nan), np.float32("nan")])
@pytest.mark.parametrize("N0", [1, 2])
def test_nan_is_no_state_and_no_memory(nan, N0):
    chain = pq.Chain(N0, 0, lambda T, x: {nan: 1})
    for call in (
        chain.law,
        lambda: chain.expectation(lambda x: 1)(0, 0),
        lambda: pq.check_martingale(chain, lambda T, x: 1),
        lambda: walk(N0, nan),
        lambda: walk(N0).stop(pq.StoppingRule(0, lambda m, T, x: nan, lambda m, T, x: False)),
    ):
        with pytest.raises(pq.InputError, match="holds nan"):
            call()


def test_a_step_without_end_is_refused():
    chain = pq.Chain(2, 0, lambda T, x: ((k, F(1, k * k + k)) for k in itertools.count(1)))
    with pq.set_limits(states=1000), pytest.raises(pq.LimitError, match="finitely many"):
        chain.law()
    with pq.set_limits(seconds=0.05), pytest.raises(pq.LimitError, match="finitely many"):
        chain.sample(1)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_fractions_that_outgrow_the_memory_do_not_abort_the_process():
    result = run_python("""
import resource, pqexact as pq
from fractions import Fraction as F
from pqexact.limits.memory import usage
resource.setrlimit(resource.RLIMIT_AS, (usage().reserved + (100 << 20),) * 2)
pq.Chain(200_000, 0, lambda T, x: {1: F(1, 1000), 0: F(999, 1000)}).stop(lambda T, x: x == 1)
""")
    assert result.returncode == 1 and "LimitError" in result.stderr


def test_a_series_that_is_cut_says_by_how_much_it_misses():
    def poisson(T, x):
        return {k: sympy.exp(-1) / sympy.factorial(k) for k in range(40)}

    # The tail is exp(-1) / 40! * (1 + 1/41 + ...).
    with pytest.raises(pq.InputError, match=r"miss 1 by 4\.62e-49"):
        pq.Chain(1, 0, poisson, "ball").law()


def test_a_law_over_symbolic_states_says_that_it_assumed_them_distinct():
    k = sympy.Symbol("k")
    for law in (walk(2, k).law(), walk(2, k).stop(lambda T, x: x == 0), walk(2, k).law(of=str)):
        assert "assumed distinct" in repr(law)
    assert "assumed" not in repr(walk(2, sympy.Integer(1)).law())
