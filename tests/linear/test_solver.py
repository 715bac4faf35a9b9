"""The fast way and the sure way, against each other and against FLINT's dense solver."""

from fractions import Fraction as F
from random import Random

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from gmpy2 import mpq
from support import keeps_promise

import pqexact as pq
from pqexact.arithmetic.enclosures import Balls
from pqexact.arithmetic.rationals import RATIONALS
from pqexact.limits import costs
from pqexact.linear import guesses, solver
from pqexact.linear.network import Network
from pqexact.linear.refinement import Refinement


def forbid(monkeypatch, way):
    monkeypatch.setattr(solver, way, lambda *_: pytest.fail(f"{way} was used"))


def random_system(seed, bits):
    """30 nodes on a line that leads outside, with edges at random. Returns it with b and x."""
    random, size = Random(seed), 30

    def number():
        return mpq(random.getrandbits(bits) + 1, random.getrandbits(bits) + 1)

    edges = [(i, j) for i in range(size) for j in (i + 1, *random.choices(range(size + 1), k=3))]
    edges = [(i, j) for i, j in edges if i != j]
    weights, b = [number() for _ in edges], [number() * random.randint(0, 1) for _ in range(size)]
    A = fmpq_mat(size, size)
    for (i, j), weight in zip(edges, weights, strict=True):
        A[i, i] += fmpq(str(weight))
        if j < size:
            A[j, i] -= fmpq(str(weight))
    x = A.solve(fmpq_mat([[fmpq(str(entry))] for entry in b])).entries()
    network = Network(size, *np.array(edges).T, np.arange(len(edges)))
    return network, weights, b, [mpq(str(entry)) for entry in x]


@pytest.mark.parametrize("error", [0, 1e-4])
def test_every_approximation_holds_the_solution(monkeypatch, error):
    solve = guesses.Guesser.solve
    monkeypatch.setattr(guesses.Guesser, "solve", lambda self, b: solve(self, b) * (1 + error))
    network, weights, b, truth = random_system(1, 2)  # the denominators of b divide 12
    fast = Refinement(network, weights, "")
    refined = fast.approximations(np.array([int(12 * x) for x in b], object))
    for bits in 10, 50, 200:
        middles, errors, exponent = refined(bits)
        for middle, bound, scale, x in zip(middles, errors, fast.scales, truth, strict=True):
            assert abs(12 * x / scale / mpq(2) ** exponent - middle) <= bound


def test_a_guess_that_proves_no_bound_is_not_used(monkeypatch):
    monkeypatch.setattr(guesses.Guesser, "solve", lambda self, b: -b)
    network, weights, *_ = random_system(1, 2)
    with pytest.raises(guesses.GuessesFail):
        Refinement(network, weights, "").approximations(np.ones(network.size, object))


@pytest.mark.parametrize("way", ["fast", "sure", "iterated"])
@pytest.mark.parametrize(("seed", "bits"), [(0, 1), (1, 2), (2, 9), (3, 20)])
def test_each_way_against_a_dense_solver(monkeypatch, way, seed, bits):
    forbid(monkeypatch, "Refinement" if way == "sure" else "StateReduction")
    monkeypatch.setattr(costs, "FEW_NODES", 99 if way == "sure" else 0)
    monkeypatch.setattr(guesses, "_NARROW", 0 if way == "iterated" else 99)
    network, weights, b, truth = random_system(seed, bits)
    assert list(solver.solver_for(RATIONALS, network, weights).visits(b)) == truth
    balls = Balls(90)  # so coarse that a bound which is too small would show
    with balls.active():
        for given in weights, [balls.convert(x) for x in weights]:
            found, inflow = solver.solver_for(balls, network, given), [*map(balls.convert, b)]
            pairs = [
                *zip(found.visits(inflow), truth, strict=True),
                (found.total(inflow), sum(truth)),
            ]
            for x, true in pairs:
                keeps_promise(balls.export(x, 20), true, "ball", digits=20)


@pytest.mark.parametrize("spoil", [lambda x: x * (1 + 1e-4), lambda x: -x, lambda x: x * np.nan])
def test_bad_guesses_never_give_a_wrong_answer(monkeypatch, spoil):
    solve = guesses.Guesser.solve
    monkeypatch.setattr(guesses.Guesser, "solve", lambda self, b: spoil(solve(self, b)))
    network, weights, b, truth = random_system(4, 3)
    assert list(solver.solver_for(RATIONALS, network, weights).visits(b)) == truth
    with (balls := Balls(90)).active():
        visits = solver.solver_for(balls, network, weights).visits([*map(balls.convert, b)])
        for x, true in zip(visits, truth, strict=True):
            keeps_promise(balls.export(x, 20), true, "ball", digits=20)


def strip(up):
    """Along x it is a walk that moves half the time, and y is a ring that it ignores."""

    def step(state):
        x, y = state
        ring = {(x, (y + 1) % 4): F(1, 3), (x, (y - 1) % 4): F(1, 6)}
        return {(x + 1, y): up / 2, (x - 1, y): (1 - up) / 2, **ring}

    return step


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
@pytest.mark.parametrize(("up", "wall"), [(F(1, 2), 40), (F(1, 5), 100), (F(1, 10**30), 60)])
def test_tiny_probabilities_keep_their_digits(arithmetic, up, wall):
    passage = pq.MarkovChain(strip(up), (1, 0), arithmetic).until(lambda s: s[0] in (0, wall))
    truth = 1 / sum(((1 - up) / up) ** k for k in range(wall))
    keeps_promise(passage.law().marginal(0)[wall], truth, arithmetic)


@pytest.mark.parametrize("arithmetic", ["rational", "ball"])
def test_a_stationary_law_far_from_the_start_needs_no_sure_way(monkeypatch, arithmetic):
    def step(state):
        return [((min(max(x, 0), 59), y), p) for (x, y), p in strip(F(3, 4))(state).items()]

    forbid(monkeypatch, "StateReduction")
    law = pq.MarkovChain(step, (0, 0), arithmetic).stationary()
    for x in 0, 59:
        keeps_promise(law[x, 2], F(2 * 3**x, 4 * (3**60 - 1)), arithmetic)


def test_the_sure_way_loses_no_digits_along_a_line():
    """Balls would lose a bit at each state, and have to start again at a higher precision."""
    network = Network(
        3000,
        np.arange(3000).repeat(2),
        np.array([j for i in range(3000) for j in (i + 1, i - 1 if i else 1)]),
        np.array([0, 1] * 3000),
    )
    with (balls := Balls(100)).active():
        inflow = [balls.one] + [balls.zero] * 2999
        time = solver.solver_for(balls, network, [mpq(1, 3), mpq(2, 3)]).total(inflow)
        keeps_promise(balls.export(time, 20), 2**3002 - 3 * 3000 - 4, "ball", digits=24)
