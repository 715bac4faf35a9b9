"""A sweep equals the loop: in precision, in what the task sees, and in the types of results."""

import collections
import dataclasses
import decimal
import enum
import importlib
import json
import re
import sys
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from multiprocessing import get_context

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from support import run_python
from task_forms import ENVIRONMENT, Inline

import pqexact as pq
from pqexact.formats import codec, pickling, storage
from pqexact.sweeps import precision

SCRIPT = """
import dataclasses, decimal, functools, flint, gmpy2, mpmath, pqexact as pq, own, late
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from mpmath import exp, iv, mp

mp.dps, iv.dps, flint.ctx.dps, flint.ctx.cap = 40, 30, 45, 3
gmpy2.get_context().precision, decimal.getcontext().prec = 200, 60
own.q, own.Settings.h, late.q = 3, 7, 2**10**6

@dataclasses.dataclass
class Row:
    n: int
    def scaled(self): return scale * self.n
    @functools.cached_property
    def double(self): return 2 * self.n

@functools.cache
def factorial(n): return n * factorial(n - 1) if n else 1

def task(n):
    with mp.workdps(60):
        fine = mpmath.mpf(1) / n
    thirds = [1 / kind(n) for kind in (mpmath.mpf, gmpy2.mpfr, decimal.Decimal)]
    texts = str(1 / iv.mpf(n)), str(1 / flint.arb(n)), flint.ctx.cap
    from late import q
    return thirds, texts, fine, exp(n), own.f(), Row(n), Row(n).double, factorial(n), q % 7

scale = 1
for _ in range(2):
    swept = pq.sweep(task, {"n": [3, 7]}, store="s", workers=1)
    assert swept == [task(3), task(7)] and type(swept[0][3]) is mpmath.mpf, swept
scale = 10
assert swept[0][5].scaled() == 30

if "fork" in __import__("multiprocessing").get_all_start_methods():
    with ProcessPoolExecutor(1, get_context("fork")) as forked:
        for mp.dps in (40, 15):
            assert pq.sweep(lambda: mp.dps, {}, forked) == [mp.dps]
        assert forked.submit(own.digits).result() == 40
        assert pq.sweep(lambda x: x, {"x": flint.arb(1) / 3}, forked)[0].rad() < 1e-45
    with ProcessPoolExecutor(1, get_context("fork"), own.set_digits) as prepared:
        assert pq.sweep(lambda: mp.dps, {}, prepared) == [25]
print("same")
"""

OWN = """
import mpmath
def set_digits(): mpmath.mp.dps = 25
def digits(): return mpmath.mp.dps
class Settings: h = 0
def f(): return q, Settings.h
q = 2
set_digits()
"""


def test_other_processes_see_what_the_script_sees(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "late.py").write_text("import own\nown.set_digits()\nq = 1")
    done = run_python(SCRIPT, cwd=tmp_path, env=ENVIRONMENT)
    assert done.stdout == "same\n", done.stderr


def test_threads_inherit_the_contexts_that_belong_to_a_thread():
    def task(n):
        return 1 / gmpy2.mpfr(n), 1 / decimal.Decimal(n)

    with gmpy2.context(precision=200), decimal.localcontext() as context:
        context.prec = 60
        with ThreadPoolExecutor(1) as executor:
            assert pq.sweep(task, {"n": [3]}, executor) == [task(3)]


def wrapped(threads):
    """Threads that a sweep does not know for such, so that it submits all points at once."""
    return type("Wrapped", (Inline,), {"submit": threads.submit})()


@contextmanager
def switching_often():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)


def test_threads_keep_their_digits():
    def task(n):
        pq.CurieWeiss(n, j0=1, arithmetic="mpmath", digits=5).quench().law().variance()
        return [time.sleep(0.001) or 1 / mpmath.mpf(k) for k in range(3, 9)]

    with switching_often(), mpmath.workdps(100), ThreadPoolExecutor(2) as executor:
        assert pq.sweep(task, {"n": range(4, 16)}, wrapped(executor)) == [task(4)] * 12
        assert mpmath.mp.dps == 100


def test_storing_a_law_takes_no_digits_from_a_running_point(tmp_path):
    law = pq.CurieWeiss(20, j0=1, arithmetic="mpmath", digits=5).quench().law()

    def task(n):
        stored = (tmp_path / "s").read_text().count('"point"')
        return min(mpmath.mp.dps for _ in range(5000)), stored == n, law

    with switching_often(), mpmath.workdps(100), ThreadPoolExecutor(2) as threads:
        results = pq.sweep(task, {"n": range(4)}, threads, tmp_path / "s")
    assert {result[:2] for result in results} == {(100, True)}


def test_on_any_executor_a_result_is_stored_in_a_turn_of_its_own(tmp_path, monkeypatch):
    held = []
    monkeypatch.setattr(codec, "decode", lambda data: held.append(precision.turn().locked()))
    pq.sweep(lambda: mpmath.mp.dps, {}, Inline(), tmp_path / "s")
    assert held == [True]


def test_threads_that_set_their_own_digits_take_turns():
    def task(digits):
        with mpmath.workdps(digits):
            time.sleep(0.02)
            return mpmath.mp.dps

    with ThreadPoolExecutor(2) as executor:
        assert pq.sweep(task, {"digits": [20, 30, 40, 50]}, wrapped(executor)) == [20, 30, 40, 50]


def test_an_import_in_the_worker_does_not_lower_its_digits(tmp_path):
    module = "import mpmath\nmpmath.mp.dps = 20\ndef digits(): return mpmath.mp.dps"
    (tmp_path / "coarse.py").write_text(module)
    code = (
        "import coarse, mpmath, multiprocessing, pqexact as pq\n"
        "from concurrent.futures import ProcessPoolExecutor\n"
        "mpmath.mp.dps = 50\n"
        "with ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as pool:\n"
        " print(pq.sweep(coarse.digits, {}, pool))"
    )
    done = run_python(code, cwd=tmp_path, env=ENVIRONMENT)
    assert done.stdout == "[50]\n", done.stderr


def test_a_precision_that_the_tasks_own_import_sets_holds_at_every_point(tmp_path, monkeypatch):
    def task(n):
        import fine

        return fine.mpmath.mp.dps

    (tmp_path / "fine.py").write_text("import mpmath\nmpmath.mp.dps = 50")
    monkeypatch.syspath_prepend(tmp_path)
    with mpmath.workdps(15):
        assert pq.sweep(task, {"n": [1, 2]}, Inline()) == [50, 50]
    del sys.modules["fine"]


def test_a_result_belongs_to_its_precision(tmp_path):
    def sweep(store, **options):
        return pq.sweep(lambda: 1 / mpmath.mpf(3), {}, Inline(), tmp_path / store, **options)

    assert sweep("a") == sweep("b", task_id="third") == [1 / 3]
    with mpmath.workdps(40):
        with pytest.raises(pq.InputError, match="working precision has changed"):
            sweep("a")
        assert sweep("b", task_id="third") == [1 / mpmath.mpf(3)]
    assert sweep("b", task_id="third") == [1 / 3]


def test_a_module_that_was_edited_since_its_import_is_refused(tmp_path, monkeypatch):
    (tmp_path / "edited.py").write_text("def f(x): return 2")
    monkeypatch.syspath_prepend(tmp_path)
    task = __import__("edited").f
    (tmp_path / "edited.py").write_text("def f(x): return 3")
    with pytest.raises(pq.InputError, match="Reload edited"):
        pq.sweep(task, {"x": [1]})
    del sys.modules["edited"]


@pytest.fixture
def lasting():
    """One worker that outlives a sweep, as Dask's do. It is forked, since that is quick."""
    if sys.platform != "linux":
        pytest.skip("forks")
    with ProcessPoolExecutor(1, get_context("fork")) as executor:
        yield executor


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A module of the user's."""
    source = "import functools\nq = 1\n@functools.cache\ndef f(x): return q * x\ndef g(): return 2"
    (tmp_path / "own.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("own")
    del sys.modules["own"]


def test_a_variable_that_is_found_by_a_computed_name_is_sent(own, lasting):
    for own.q in (1, 2):
        assert pq.sweep(lambda name: getattr(own, name.lower()), {"name": "Q"}, lasting) == [own.q]


def test_a_lasting_worker_serves_no_stale_cache(own, lasting):
    for own.q in (1, 2):
        assert pq.sweep(own.f, {"x": [3]}, lasting) == [3 * own.q]


def test_a_lasting_worker_runs_no_code_from_before_a_reload(own, lasting, tmp_path):
    assert pq.sweep(own.g, {}, lasting) == [2]
    (tmp_path / "own.py").write_text("def g(): return 3")
    with pytest.raises(pq.SweepError, match="Restart the executor's workers"):
        pq.sweep(importlib.reload(own).g, {}, lasting)


def test_a_lasting_worker_sees_a_class_as_it_is_now(lasting):
    for _ in "12":  # the worker inherits the first class, and is sent the second

        class Model:
            def f(self):
                return scale * self.k  # noqa: B023

        pickling.dumps(Model)  # as an earlier sweep would
        for scale, Model.k in [(1, 1), (2, 1), (2, 5)]:
            method = Model.f
            (result,) = pq.sweep(lambda: (Model().f(), Model()), {}, lasting)
            assert result[0] == scale * Model.k and type(result[1]) is Model and Model.f is method


Pair = collections.namedtuple("Pair", "a b")


@dataclasses.dataclass(frozen=True, slots=True)
class Slotted:
    q: Fraction


class Colour(enum.IntEnum):
    RED = 1


class Kelvin(float):
    pass


x = sympy.Symbol("x", positive=True)
process = pq.CurieWeiss(2, q=2).quench()
with mpmath.workdps(40), flint.ctx.workdps(40):
    FINE = [
        mpmath.mpc(1, 2) / 3,
        mpmath.matrix([[1, 2]]) / 3,
        flint.arb(1) / 3,
        flint.acb(1, 2) / 3,
    ]
VALUES = [
    *FINE,
    *(flint.fmpq_mat([[1, 2]]) / 3, flint.fmpz_poly([1, 2]), flint.arb_mat([FINE[2:3]])),
    *(np.arange(6, dtype=kind).reshape(2, 3) for kind in "i1 u8 f2 f4 >f8 c8 g G O m8[s]".split()),  # noqa: SIM905
    *(kind(1) / kind(3) for kind in (np.float32, np.float64, np.longdouble, np.clongdouble)),
    *(np.int64(3), np.bool_(True), np.str_("é"), np.datetime64("2020-01-14"), np.array(0.5)),
    *(np.zeros((0, 2)), np.array(["a", "bc"]), np.array([np.nan, -0.0, np.inf], "g")),
    *(np.array([(1, 0.5)], [("n", "i4"), ("m", "f8")]), np.array([[1], None], object)),
    pq.doob(process, [1, -1], lambda T, M: M),
    *(Pair(1, Pair((), [])), Slotted(Fraction(1, 3)), types.SimpleNamespace(q=2), Colour.RED),
    *(collections.Counter("aab"), collections.OrderedDict(b=1, a=2), Kelvin(0.1)),
    *(collections.defaultdict(list, a=[1]), {1, 2}, frozenset({(1, 2)}), b"\0a", range(1, 9, 2)),
    *(flint.fmpz(3), flint.fmpq(1, 3), flint.arb("nan"), flint.arb("inf"), flint.arb(1, "inf")),
    *(gmpy2.mpfr("0.1", 200), gmpy2.mpfr("-inf"), gmpy2.mpc("0.1+3j", (70, 90))),
    *(sympy.Function("f", positive=True)(x), sympy.Matrix([[x, 1 / x]]), x * sympy.I, -sympy.oo),
    *(sympy.ImmutableMatrix([x]), sympy.binomial(x, 2) * sympy.exp(-x) / 3, pq.Ball(1 / 3)),
]


def read_back(value, store):
    runs = [pq.sweep(lambda: value, {}, executor := Inline(), store, task_id="v") for _ in "12"]
    assert executor.count == 0
    return [run[0] for run in runs]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_result_is_the_same_computed_and_read_back(tmp_path, value):
    for result in read_back(value, tmp_path / "s"):
        with mpmath.workdps(60), flint.ctx.workdps(60), np.printoptions(floatmode="unique"):
            assert type(result) is type(value) and repr(result) == repr(value)
        assert not isinstance(value, sympy.Basic) or result == value
        assert not isinstance(value, pq.Ball) or result.__reduce__() == value.__reduce__()


def test_a_named_tuple_made_inside_the_task_keeps_its_fields(tmp_path):
    for _ in range(2):
        task = lambda: collections.namedtuple("Row", "mean")(2)  # noqa: E731
        assert pq.sweep(task, {}, Inline(), tmp_path / "s", confirm=False)[0].mean == 2


def test_a_result_that_holds_itself_fails_alone(tmp_path):
    (loop := []).append(loop)
    with pytest.raises(pq.SweepError, match="holds itself") as caught:
        pq.sweep(lambda n: n or loop, {"n": [0, 1]}, Inline(), tmp_path / "s")
    assert caught.value.results[1] == 1


@pytest.mark.parametrize(
    "result",
    [
        {"instance": {"class": ["this", "A"], "fields": [], "content": None, "attributes": []}},
        {"instance": {"class": ["pathlib", "Path"], "fields": [], "content": None}},
        {"Matrix": [1, 1, "1 + 1"]},
    ],
)
def test_a_store_cannot_ask_for_code_to_be_run(tmp_path, result):
    read_back(0, store := tmp_path / "s")
    header, line = store.read_text().splitlines()
    line = json.dumps(storage.sealed(json.loads(line) | {"result": result}))
    store.write_text(f"{header}\n{line}\n")
    with pytest.warns(UserWarning, match="computed again"):
        assert pq.sweep(lambda: 5, {}, Inline(), store, task_id="v") == [5]
    assert "this" not in sys.modules


def test_the_results_are_a_list_with_a_table():
    def task(N0, q):
        law = pq.CurieWeiss(N0, q=q).quench().law()
        return {"q": 1 / (N0 - 1), "variance": law.variance(), "law": law, "big": gmpy2.mpq(9**999)}

    with pytest.raises(pq.SweepError) as caught:
        pq.sweep(task, {"N0": [1, 2], "q": [1, 2]}, Inline())
    results = caught.value.results
    assert isinstance(results, list) and results[:2] == [None, None]
    results.reverse()
    table = results.to_pandas()
    assert list(table) == ["N0", "q", "result_q", "variance", "law", "big"]
    assert list(table.N0) == [1, 1, 2, 2] and list(table.variance.fillna(0)) == [0, 0, 2, 3.2]
    assert table.variance.dtype == float and table.big[3] == 9**999 and table.law[3][0] * 5 == 1
    assert results.to_pandas(object).variance[3] == Fraction(16, 5)
    assert list(pq.sweep(lambda n: Pair(n, 1), {"n": [2]}, Inline()).to_pandas()) == ["n", "a", "b"]


def test_a_table_of_laws_has_a_law_in_each_cell():
    law = process.law()
    table = pq.sweep(
        lambda start, name: start, {"start": [law, law], "name": "a"}, Inline()
    ).to_pandas()
    assert table.shape == (2, 3) and table.result[1] is table.start[0] is law


def test_the_results_print_as_a_table_in_a_notebook_and_in_latex():
    def task(N0, name):
        return {"mean": Fraction(1, N0), "ball": pq.Ball(Fraction(1, 3), 1e-5), "f": x**N0}

    results = pq.sweep(task, {"N0": [2], "name": "<b>&%"}, Inline())
    assert sympy.latex(results).splitlines()[2] == (
        r"2 & \text{'\textless{}b\textgreater{}\&\%'} & \frac{1}{2} & 0.333 & x^{2}"
    )
    cells = re.findall("<td>(.*?)</td>", results._repr_html_())
    assert cells == ["2", "&lt;b&gt;&amp;%", "1/2", "0.333", "$x^{2}$"]
    long = pq.sweep(lambda n: process.law(), {"n": range(99)}, Inline())
    assert long._repr_html_().count("<tr>") == 12 and sympy.latex(long).count("\n") == 101


def test_dicts_in_two_orders_are_two_points(tmp_path):
    grid = {"h": [{"a": 1, "b": 2}, {"b": 2, "a": 1}], "x": [1]}
    for count in (2, 0):
        results = pq.sweep(
            lambda h, x: list(h), grid, inline := Inline(), tmp_path / "s", task_id="keys"
        )
        assert results == [["a", "b"], ["b", "a"]] and inline.count == count
        grid = dict(reversed(grid.items()))
