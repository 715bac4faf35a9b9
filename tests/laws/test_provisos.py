"""`subs` refuses what the model or the chain would have refused."""

import json
import pickle
from fractions import Fraction as F
from math import comb
from pathlib import Path

import pytest
import sympy

import pqexact as pq
from pqexact.formats import storage

q, r, p, x = sympy.symbols("q r p x")


def walk(up, steps=2):
    return pq.Chain(steps, 0, lambda T, k: {k + 1: up, k - 1: 1 - up}, "symbolic")


def magnet(*kicks, q=q):
    return pq.CurieWeiss(2, q=q).quench(*kicks)


# At the bad values no mass is negative or undefined, so only a proviso can tell.
OF_MODELS = {
    "coupling": (lambda: magnet().law(), {q: -1}, {q: 2}),
    "zero": (lambda: magnet().law(), {q: 0}, {q: 2}),
    "cancelled": (lambda: magnet().law(1), {q: -1}, {q: 2}),
    "by name": (lambda: magnet().law(), {"q": -sympy.sqrt(2)}, {"q": sympy.sqrt(2)}),
    "ball": (lambda: magnet().law(), {q: pq.Ball(-2)}, {q: pq.Ball(2)}),
    "expression": (lambda: magnet(q=1 + x).law(), {x: -3}, {x: F(-1, 2)}),
    "field": (lambda: pq.CurieWeiss(2, q=2, r=r).quench().law(), {r: -1}, {r: 1}),
    "kick": (lambda: magnet(pq.Kick(1, r=r)).law(), {r: -2}, {r: 2}),
    "weights": (lambda: pq.Exchangeable([x, x, x]).quench().law(), {x: -1}, {x: 1}),
    "graph": (lambda: pq.Ising([(0, 1)], q=q).quench().law(), {q: -2}, {q: 2}),
    "response": (lambda: pq.CurieWeiss(2, q=q).response(1), {q: -2}, {q: 2}),
    "difference": (lambda: magnet(q=2).law() - magnet().law(), {q: -2}, {q: 2}),
    "in two goes": (lambda: magnet().law().subs({q: x - 1}), {x: 0}, {x: 2}),
    "hits": (lambda: magnet().stop(lambda T, M: M == 1).given_hit(), {q: -1}, {q: 1}),
}
OTHERS = {
    "step": (lambda: walk(p).law().map(lambda k: 0), {p: 2}, {p: 1}),
    "scaled": (lambda: 2 * walk(p).law(), {p: -1}, {p: 0}),
    "drift": (lambda: 2 * pq.Process(2, lambda T, M: x, "symbolic").law(), {x: 3}, {x: -1}),
    "pole": (lambda: walk(1 / (1 + 1 / x)).law(), {x: 0}, {x: 1}),
    "root": (lambda: walk(sympy.sqrt(x)).law().map(lambda k: 0), {x: -1}, {x: F(1, 4)}),
    "event": (lambda: walk(p).law().conditioned(lambda k: k == 2), {p: 0}, {p: 1}),
    "no hit": (lambda: walk(p).stop(lambda T, k: k == 1).given_hit(), {p: 0}, {p: 1}),
    "given": (lambda: pq.Law({0: p, 1: 1 - p}).map(lambda k: 0), {p: 2}, {p: 1}),
    "mixture": (lambda: pq.Law((magnet().law() + walk(p).law()) / 2), {q: -1}, {q: 1}),
}


@pytest.mark.parametrize("name", [*OF_MODELS, *OTHERS])
def test_values_that_are_ruled_out(name, tmp_path):
    make, bad, good = (OF_MODELS | OTHERS)[name]
    law, path = make(), tmp_path / "law.json"
    law.to_json(path)
    forms = [law, pickle.loads(pickle.dumps(law)), pq.load(path)]
    if name in OF_MODELS:  # as 0.1.0 wrote it
        document = json.loads(path.read_text())
        del document["provisos"]
        path.write_text(json.dumps(storage.sealed(document)))
        forms.append(pq.load(path))
    for form in forms:
        with pytest.raises(pq.InputError, match="and must"):
            form.subs(bad)
        assert list(form.subs(good)) == list(law)


def test_the_refusal_names_the_factor_and_the_values():
    law = pq.load(Path(__file__).parents[1] / "samples" / "law-v1-symbolic.json")
    assert law.subs({q: 2})[2] == F(68, 95)
    with pytest.raises(pq.InputError, match=r"factor x \+ 1 is -2 at x=-3, and must be positive"):
        magnet(q=1 + x).law().subs({x: -3})


def test_a_step_from_a_state_that_is_no_longer_reached_rules_nothing_out():
    def draw(T, red):  # without replacement, from x red balls and 6 others
        return {red + 1: (x - red) / (x + 6 - T), red: (6 - T + red) / (x + 6 - T)}

    law = pq.Chain(5, 0, draw, "symbolic").law().subs({x: 2})
    assert dict(law) == {k: F(comb(2, k) * comb(6, 5 - k), comb(8, 5)) for k in range(6)}


def test_a_measure_is_not_bound_by_the_law_that_is_made_of_it():
    measure = pq.Measure({0: p, 1: 1 - p})
    pq.Law(measure)
    assert measure.subs({p: 2})[1] == -1
