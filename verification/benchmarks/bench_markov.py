"""Chains with no last stage, and a `Chain` whose step is cheap. Both sides explore the states."""

import math
from collections import defaultdict
from fractions import Fraction

import flint
from flint import arb, arb_mat, fmpq
from gmpy2 import mpq
from harness import faster, growth, measure, needs, require, within

import pqexact as pq

RIGHT, LEFT, UP, DOWN = mpq(3, 10), mpq(1, 5), mpq(1, 4), mpq(1, 4)
SPARSE = "scipy.sparse.linalg", "scipy.sparse.csgraph"


def drift(state):
    x, y = state
    return {(x + 1, y): RIGHT, (x - 1, y): LEFT, (x, y + 1): UP, (x, y - 1): DOWN}


def walls(L):
    """A square with L by L states inside, and its middle."""
    return (lambda state: not (0 < state[0] <= L and 0 < state[1] <= L)), ((L + 1) // 2,) * 2


@needs(*SPARSE)
def exit_time(L, arithmetic=None):
    is_outside, start = walls(L)
    return [pq.MarkovChain(drift, start, arithmetic).until(is_outside).mean_time()]


def explored(L):
    """The number of states inside, and the steps (from, to, chance), where outside is None."""
    is_outside, start = walls(L)
    states, numbers, steps = [start], {start: 0}, []
    for i, state in enumerate(states):
        for to, chance in drift(state).items():
            if to not in numbers and not is_outside(to):
                numbers[to] = len(states)
                states.append(to)
            steps.append((i, numbers.get(to), chance))
    return len(states), steps


@needs("stormpy")
def exit_time_by_storm(L):
    import stormpy

    count, steps = explored(L)
    rows, kind = defaultdict(mpq), stormpy.Rational
    for i, j, chance in [*steps, (count, count, 1)]:
        rows[i, count if j is None else j] += chance
    builder = stormpy.datastructures.SparseMatrixBuilder[kind]()
    for (i, j), chance in sorted(rows.items()):
        builder.add_next_value(i, j, kind(Fraction(int(chance.numerator), int(chance.denominator))))
    labels = stormpy.models.StateLabeling(count + 1)
    for label, state in ("init", 0), ("outside", count):
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    time = stormpy.models.SparseRewardModel[kind]([kind(Fraction(1))] * (count + 1))
    parts = stormpy.models.SparseModelComponents[kind](builder.build(), labels, {"time": time})
    (question,) = stormpy.parse_properties('R=? [F "outside"]')
    result = stormpy.model_checking(stormpy.models.SparseDtmc[kind](parts), question)
    return [mpq(str(result.get_value(0)))]


@needs(*SPARSE)
def exit_time_in_floats(L):
    import numpy
    from scipy import sparse

    count, steps = explored(L)
    rows, columns, chances = zip(*(step for step in steps if step[1] is not None), strict=True)
    Q = sparse.csc_matrix(([*map(float, chances)], (rows, columns)), shape=(count, count))
    A = sparse.identity(count, format="csc") - Q
    return sparse.linalg.splu(A, permc_spec="MMD_AT_PLUS_A").solve(numpy.ones(count))[0]


def generation(k, N=100):
    return {j: mpq(math.comb(N, j) * k**j * (N - k) ** (N - j), N**N) for j in range(N + 1)}


@needs(*SPARSE)
def wright_fisher():
    return list(pq.MarkovChain(generation, 30, "ball").law(200).values())


def wright_fisher_by_a_power():
    flint.ctx.prec = 220
    rows = [generation(k).values() for k in range(101)]
    P = arb_mat([[arb(fmpq(int(x.numerator), int(x.denominator))) for x in row] for row in rows])
    return (P**200).tolist()[30]


def plane(T, state):
    return drift(state)


def plane_law(arithmetic=None):
    return list(pq.Chain(60, (0, 0), plane, arithmetic).law().values())


def plane_law_by_hand(in_balls=False):
    flint.ctx.prec = 220
    balls = {x: arb(fmpq(str(x))) for x in (RIGHT, LEFT, UP, DOWN)}
    law = {(0, 0): arb(1) if in_balls else mpq(1)}
    for T in range(60):
        moved = defaultdict(arb if in_balls else mpq)
        for state, mass in law.items():
            for to, chance in plane(T, state).items():
                moved[to] += mass * (balls[chance] if in_balls else chance)
        law = moved
    return [law[state] for state in sorted(law)]


def compensated(T, state):
    return 10 * state[0] - T


def plane_check():
    return pq.check_martingale(pq.Chain(60, (0, 0), plane), compensated).status == "proved"


def plane_check_by_hand():
    values, holds = {(0, 0): compensated(0, (0, 0))}, True
    for T in range(60):
        later = {}
        for state, value in values.items():
            mean = 0
            for to, chance in plane(T, state).items():
                if to not in later:
                    later[to] = compensated(T + 1, to)
                mean += chance * later[to]
            holds &= mean == value
        values = later
    return holds


def markov():
    ours, storm = measure(exit_time, 31), measure(exit_time_by_storm, 31)
    faster("exact exit time, 31 x 31 | Storm", ours, storm, 50, 1000)
    ours, floats = measure(exit_time, 300, "ball"), measure(exit_time_in_floats, 300)
    require(abs(float(ours.result[0]) / floats.result - 1) < 1e-9, "the exit time in floats")
    within("certified exit time, 300 x 300 | SciPy's LU in floats", ours, floats, 3, compare=False)
    small = measure(exit_time, 95, "ball")
    growth("certified exit time, 300 x 300 | 95 x 95", ours, small, 20, 10, 1000)
    small, large = measure(exit_time, 31), measure(exit_time, 98)
    growth("exact exit time, 98 x 98 | 31 x 31", large, small, math.inf, math.inf, math.inf)
    ours, power = measure(wright_fisher), measure(wright_fisher_by_a_power)
    within("Wright-Fisher, 200 generations | a power of an arb_mat", ours, power, 2)


def cheap_steps():
    within("exact law on the plane | a dict", measure(plane_law), measure(plane_law_by_hand), 2)
    ours, by_hand = measure(plane_law, "ball"), measure(plane_law_by_hand, True)
    within("certified law on the plane | a dict of arb", ours, by_hand, 2)
    within("check on the plane | a dict", measure(plane_check), measure(plane_check_by_hand), 2)


GROUPS = markov, cheap_steps
