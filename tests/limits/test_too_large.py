"""Work that is too large is refused, and never aborts the process."""

import os
import sys

import pytest
from gmpy2 import mpz
from support import run_python

import pqexact as pq
from pqexact.arithmetic.rationals import RATIONALS
from pqexact.models.exchangeable.cache import Cache
from pqexact.models.exchangeable.triangle import CACHE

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
pq.CurieWeiss(10**12, j0=1).recycle(10**11).stationary()
pq.CurieWeiss(10**12, j0=1).quench().sample(1, 0)
pq.CurieWeiss(10**12, j0=1).quench().transfer_matrix(10**11).to_sympy()
pq.CurieWeiss(10**12, j0=1).quench().transfer_matrix(1).to_sympy(full=True)
pq.CurieWeiss(10**18, j0=-1, digits=10**5).mean_spin(1, 1)
pq.CurieWeiss(10**12, j0=1, digits=10**5).mean_spin(1, 1)
pq.check_martingale(pq.CurieWeiss(10**6, j0=1).quench())
pq.CurieWeiss(10**5, q=q).mean_spin(1, 1)
pq.CurieWeiss(200, q=1 + q).quench(pq.Kick(100)).law()
pq.CurieWeiss(100, q=q, r=r).quench(pq.Kick(50)).law()
pq.Exchangeable(sympy.symbols("w:61")).quench(pq.Kick(30)).law()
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
pq.sweep(print, {"a": range(10**6), "b": range(10**6)})
"""


# Only a watch can refuse these, so they get a short limit.
TOO_LONG = """
pq.check_martingale(pq.CurieWeiss(2000, q=q).quench())
pq.check_martingale(pq.CurieWeiss(1000, q="1001/1000").quench())
pq.CurieWeiss(10**12, j0=1).mean_response()
pq.CurieWeiss(10**12, j0=1).malliavin_weight(repeat(1), 1)
pq.CurieWeiss(3 * 10**8, q=1, r="3/2").mean_spin(1, 1)
pq.Exchangeable(repeat(1))
pq.predict_final(pq.CurieWeiss(8, j0=1).quench(), 2)(repeat(0))
pq.verify(10**6, 1)
"""

UNDER_A_CAP = """
import resource
from decimal import Decimal
from itertools import repeat
import mpmath, sympy, pqexact as pq
from pqexact.limits import memory
q, r = sympy.symbols("q r")
never_merging = pq.StoppingRule(0, lambda x, T, M: 3 * x + M, lambda *_: False)

def refuse(lines, words):
    for line in lines.strip().splitlines():
        print(line, flush=True)
        try:
            exec(line)
        except pq.LimitError as error:
            assert words in str(error), error
        else:
            raise SystemExit("not refused")

resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
refuse({large!r}, "needs about")
with pq.set_limits(seconds=0.05):
    refuse({long!r}, "needs about")
# Each mass of this law is a little longer than the last, and GMP would abort at the cap.
resource.setrlimit(resource.RLIMIT_AS, (memory.usage().reserved + (150 << 20), 4 << 30))
step = lambda T, x: {{1: "1e-100", 0: "0." + "9" * 100}}
refuse("pq.Chain(200_000, 0, step).stop(lambda T, x: x == 1)", "ulimit -v")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_work_that_cannot_fit_is_refused_under_a_cap():
    result = run_python(UNDER_A_CAP.format(large=TOO_LARGE, long=TOO_LONG))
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


def test_a_kicked_law_whose_denominators_multiply_is_refused():
    with pytest.raises(pq.LimitError, match="A kicked law"):
        pq.CurieWeiss(300, q="301/300").quench(pq.Kick(250)).law()


def test_one_long_gcd_is_refused_before_it_starts():
    top, bottom = mpz(3) ** 10**6, mpz(7) ** 10**6
    with pq.set_limits(seconds=0.01), pytest.raises(pq.LimitError, match="Reducing a fraction"):
        RATIONALS.fraction(top, bottom)
