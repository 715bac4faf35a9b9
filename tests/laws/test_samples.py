"""Files of format version 2, as a release wrote them, open whole."""

import json
from collections import Counter
from fractions import Fraction as F
from itertools import product
from pathlib import Path

import pytest

import pqexact as pq

SAMPLES = Path(__file__).parents[1] / "samples"


def load(name):
    return pq.load(SAMPLES / f"law-v2-{name}.json")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("law-v2-*.json")), ids=lambda path: path.stem)
def test_no_field_is_lost_in_saving_again(path, tmp_path):
    pq.load(path).to_json(tmp_path / "again.json")
    before, after = (json.loads(file.read_text()) for file in (path, tmp_path / "again.json"))
    for field in before.keys() - {"version", "sha256"}:
        assert after[field] == before[field], field


def test_the_weather():
    # Rain follows sun with 1/4, and rain with 1/2.
    law, stopped = load("states"), load("stopped")
    assert dict(law) == {"rain": F(5, 16), "sun": F(11, 16)} and law.names == ("state",)
    first_rain = {(T, "rain"): F(3, 4) ** (T - 1) / 4 for T in (1, 2, 3)}
    assert dict(stopped) == first_rain | {(3, "sun"): F(27, 64)}
    assert stopped.cut_off == F(27, 64) and stopped.given_hit()[1, "rain"] == F(16, 37)


def test_a_stopped_law_on_a_ring_of_four():
    weights = Counter()
    for s in product((-1, 1), repeat=4):
        stop = (2, 2) if s[0] + s[1] == 2 else (4, sum(s))
        weights[stop] += F(2) ** sum(s[i] * s[i - 1] for i in range(4))
    law, Z = load("graph"), weights.total()
    assert {(T, state.M): p for (T, state), p in law.items()} == {
        stop: weight / Z for stop, weight in weights.items()
    }
    assert all(type(state) is pq.GraphState for _, state in law)
    assert law.cut_off == sum(weight for (_, M), weight in weights.items() if M < 2) / Z


def test_balls_remember_that_floats_went_in():
    law = load("rounded")
    truth = {(0, "b"): F(4, 9), (1, "a"): F(2, 9), (1, "b"): F(2, 9), (2, "a"): F(1, 9)}
    assert law.digits == 20 and law.isclose(truth, rel_tol=1e-11)
    chain = pq.Chain(1, 0, lambda T, x: {2: law[0, "b"], -F(8, 5): 1 - law[0, "b"]}, "ball", 20)
    assert pq.check_martingale(chain).status == "numerical"
