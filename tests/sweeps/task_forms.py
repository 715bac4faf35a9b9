"""Scripts that define `task`, each with a `$` that an edit turns from 2 to 3.

A line "--- name.py" starts a module of the user's. Run as a program, this sweeps every form into
a store of its own in the given folder, and prints those that had to be computed.
"""

# ruff: noqa: E501

import importlib
import json
import os
import re
import sys
from concurrent.futures import Executor, Future
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import ModuleType

import pytest

import pqexact as pq
from pqexact.sweeps import workers

# For a new process, which must find this very pqexact.
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(pq.__file__).parents[1])}

IMPORTS = """
import collections, contextlib, dataclasses, decimal, enum, functools, logging, math, operator
import os, pathlib, random, re, threading, types, typing
import flint, gmpy2, mpmath, networkx as nx, numpy as np, pandas as pd, sympy, pqexact as pq
from fractions import Fraction as F
from sympy.utilities.lambdify import implemented_function
"""

# The value `v`, and how the task reads it.
VALUES = {
    "integer": ("$", "v"),
    "long integer": ("10**5000 + $", "v % 10"),
    "last bit": ("1 + $ * 2.0**-52", "v"),
    "type of a number": ("1 if $ == 2 else 1.0", "repr(v)"),
    "sign of zero": ("0.0 * (2.5 - $)", "repr(v)"),
    "text": ("'$'", "v"),
    "bytes": ("bytearray(b'$')", "v[0]"),
    "nested": ("{'a': [(1, {'b': $})]}", "v['a'][0][1]['b']"),
    "order of a dict": ("{$: 0, 5 - $: 0}", "list(v)"),
    "set of words": ("{'a', 'bb', 'ccc', 'd' * $}", "sum(map(len, v))"),
    "set of sets": ("{frozenset('ab'), frozenset('c$'), ('x', 'y')}", "frozenset('c2') in v"),
    "view of a dict": ("{'a': $}.values()", "sum(v)"),
    "deque": ("collections.deque([$])", "v[0]"),
    "defaultdict": ("collections.defaultdict(lambda: $)", "v.default_factory()"),
    "Counter": ("collections.Counter('a' * $)", "v['a']"),
    "namespace": ("types.SimpleNamespace(q=$)", "v.q"),
    "namespace with a cache": ("types.SimpleNamespace(_cache={'q': $})", "v._cache['q']"),
    "named tuple": ("collections.namedtuple('P', 'q')($)", "v.q"),
    "range": ("range($)", "len(v)"),
    "pattern": ("re.compile('a{$}')", "v.pattern"),
    "itemgetter": ("operator.itemgetter($)", "v('abcd')"),
    "method of a dict": ("{1: $}.get", "v(1)"),
    "library function": ("math.sin if $ == 2 else math.cos", "v(x)"),
    "ufunc": ("np.sin if $ == 2 else np.cos", "float(v(x))"),
    "mpmath function": ("mpmath.sin if $ == 2 else mpmath.cos", "v(x)"),
    "Fraction": ("F(1, $)", "v"),
    "Decimal": ("decimal.Decimal('1.$')", "v"),
    "mpq": ("gmpy2.mpq(1, $)", "v"),
    "mpfr": ("gmpy2.mpfr(1, 200) / $", "v"),
    "mpf": ("mpmath.mpf(1) / $", "v"),
    "mpmath matrix": ("mpmath.matrix([[$]])", "mpmath.det(v)"),
    "fmpq": ("flint.fmpq(1, $)", "v"),
    "fmpq_mat": ("flint.fmpq_mat([[1, $], [1, 1]])", "v.det()"),
    "arb": ("flint.arb(1) / $", "float(v)"),
    "array": ("np.where(np.arange(5000) == 2500, $, 0)", "int(v.sum())"),
    "array of objects": ("np.array([F(1, $)])", "v[0]"),
    "long double": ("np.ones(2, np.longdouble) / $", "float(v[0])"),
    "masked array": ("np.ma.masked_equal([2, 3], $)", "int(v.sum())"),
    "polynomial": ("np.polynomial.Polynomial([1, $])", "float(v(x))"),
    "vectorize": ("np.vectorize(lambda y: $ * y, otypes=[int])", "int(v(x))"),
    "DataFrame": ("pd.DataFrame({'q': [$], 'name': ['a']})", "int(v.loc[0, 'q'] + v.q.sum())"),
    "index of a Series": ("pd.Series([1, 2], index=[$, 5 - $])", "int(v[2])"),
    "graph": ("nx.path_graph('abc'[:$])", "len(v.edges) + v.degree['a'] + nx.diameter(v)"),
    "sympy Matrix": ("sympy.Matrix([[$, 1], [sympy.Symbol('a'), 1]])", "v.det()"),
    "assumption": ("sympy.Symbol('a', positive=$ == 2)", "v.is_positive"),
    "undefined function": ("sympy.Function('f', positive=$ == 2)(1)", "v.is_positive"),
    "Dummy": ("sympy.Dummy('a') ** $", "v.exp"),
    "Poly": ("sympy.Poly([$, 1], sympy.Symbol('a'))", "v.eval(x)"),
    "lambdify": ("sympy.lambdify(a := sympy.Symbol('a'), $ * sympy.exp(a), 'math')", "v(x)"),
    "lambdify in mpmath": ("sympy.lambdify(a := sympy.Symbol('a'), sympy.exp(a) / $, 'mpmath')", "v(x)"),
    "Ball": ("pq.Ball(1) / $", "float(v)"),
    "model": ("pq.CurieWeiss(4, q=$)", "v.mean_spin(1, 1)"),
    "digits of a model": ("pq.CurieWeiss(4, j0=1, digits=$)", "str(v.mean_spin(1, 1))"),
    "symbolic model": ("pq.CurieWeiss(2, q=$ * sympy.Symbol('q'))", "str(v.mean_spin(1, 1))"),
    "Exchangeable": ("pq.Exchangeable([1, $, 1])", "v.mean_spin(1, 1)"),
    "kick": ("pq.CurieWeiss(4, q=2).quench(pq.Kick($))", "v.law().mean()"),
    "drift": ("pq.Process(3, lambda T, M: F(1, $))", "v.law().mean()"),
    "drift in mpmath": ("pq.Process(2, (lambda f: lambda T, M: f(-$))(mpmath.exp), 'mpmath')", "v.law().mean()"),
    "cached drift": ("pq.Process(3, functools.cache(lambda T, M: F(1, $)))", "v.law().mean()"),
    "implemented function": ("implemented_function('f', lambda y: $)", "v._imp_(x)"),
    "law": ("pq.CurieWeiss(4, j0=$).quench().law()", "float(v.variance() + v.expect(lambda M: M))"),
    "transfer matrix": ("pq.CurieWeiss(3, q=$).quench().transfer_matrix(1)", "v[2, 1]"),
    "recycling": ("pq.CurieWeiss(4, q=$).recycle(2)", "v.stationary()[0]"),
    "prediction": ("pq.predict_final(pq.CurieWeiss(6, q=$).quench(), 2)", "float(v(0))"),
    "stopping rule": ("lambda T, M: T == $", "pq.CurieWeiss(4, q=2).quench().stop(v).expect(lambda T, M: T)"),
    "stopped law": ("pq.CurieWeiss(4, q=2).quench().stop(lambda T, M: T == $)", "v.expect(lambda T, M: T)"),
    "rule with memory": ("pq.StoppingRule(0, lambda n, T, M: n + 1, lambda n, T, M: n > $)", "pq.CurieWeiss(4, q=2).quench().stop(v).expect(lambda T, M: T)"),
    "step of a chain": ("pq.Chain(2, 'a', lambda T, s: {s: F(1, $), 'b' * (T + 1): 1 - F(1, $)})", "v.law()['a']"),
    "start of a chain": ("pq.Chain(2, $, lambda T, s: {s + 1: 1})", "v.law().mean()"),
    "expectation": ("pq.Chain(2, 0, lambda T, s: {s + 1: 1}).expectation(lambda s: $ * s)", "v(0, 0)"),
    "Ising": ("pq.Ising(nx.path_graph('abc'), q=$)", "v.correlation('a', 'c') + v.law().variance() + len(v.density_of_states())"),
    "quench of an Ising": ("pq.Ising(nx.cycle_graph('abc'), J=$).quench()", "(float(v.law().variance()), pq.check_martingale(v).status)"),
    "order of a quench": ("pq.Ising(nx.path_graph('abc'), q=2).quench(order=['a', 'abc'[$ - 1], 'abc'[4 - $]])", "v.law(2).variance()"),
    "Ising made exchangeable": ("pq.Ising([('a', 'b', $), ('b', 'c')], q=2).exchangeable()", "v.mean_spin(1, 1)"),
    "tracked chain": ("pq.Chain(2, 0, lambda T, s: {s + 1: 1}).track(0, lambda m, T, s, t: m + $)", "list(v.law())"),
    "step of a Markov chain": ("pq.MarkovChain(lambda s: {0: F(1, $), 1: 1 - F(1, $)}, 0)", "v.stationary()[0] + v.law(2)[0]"),
    "matrix of a Markov chain": ("pq.MarkovChain([[F(1, $), 1 - F(1, $)], [1, 0]], 0)", "v.stationary()[0] + v.horizon(2).law()[0]"),
    "rates": ("pq.MarkovChain.from_rates([[-$, $], [1, -1]], 0)", "v.stationary()[0] + float(v.law(1)[0])"),
    "passage": ("pq.MarkovChain(lambda s: {s + 1: 1}, 0).until(lambda s: s == $)", "v.mean_time() + v.time_moment(2)"),
    "horizon": ("pq.MarkovChain([[F(1, $), 1 - F(1, $)], [1, 0]], 0).horizon(2)", "v.law()[0]"),
    "walk": ("pq.symbolic.Walk(a := sympy.Symbol('a'), {a + $: 1})", "v.mean(a, 0) + v.chain(2, 0).law().mean()"),
    "exit of a walk": ("pq.symbolic.Walk(a := sympy.Symbol('a'), {a + 1: F(1, 2), a - 1: F(1, 2)}).exit(0, $, 1)", "v.probability() + v.mean_time()"),
    "table": ("pq.CurieWeiss(3, q=$).quench().table()", "v[1, 1]"),
    "method of a model": ("pq.CurieWeiss(4, q=$).mean_spin", "v(1, 1)"),
}  # fmt: skip

SCRIPTS = {
    "constant": "task = lambda x: $ * x",
    "operator": "task = eval('lambda x: x %s 5' % '+-'[$ - 2])",
    "constant set": "task = lambda x: '2' in {'a', 'b', 'c', '$'}",
    "keyword": "task = lambda x: list(dict(a$=x))",
    "default": "def task(x, q=$): return q",
    "keyword default": "def task(x, *, q=$): return q",
    "closure": "task = (lambda q: lambda x: q)($)",
    "partial": "task = functools.partial(lambda x, q: q, q=$)",
    "comprehension": "q = $\ntask = lambda x: [[q for _ in 'a'] for _ in 'b']",
    "helper": "def f(): return g()\ndef g(): return $\ntask = lambda x: f()",
    "recursion": "def f(n): return g(n - 1) if n else $\ng = lambda n: f(n)\ntask = lambda x: f(x)",
    "swapped lambdas": "f = [lambda: 0, lambda: 1][::5 - 2 * $]\ntask = lambda x: f[0]()",
    "attribute of a function": "def task(x): return task.q\ntask.q = $",
    "decorator": "def by(q): return lambda f: functools.wraps(f)(lambda x: q * f(x))\ntask = by($)(lambda x: x)",
    "cached function": "@functools.cache\ndef f(n): return f(n - 1) if n else $\ntask = lambda x: f(x)",
    "context manager": "@contextlib.contextmanager\ndef f(): yield $\ndef task(x):\n with f() as q: return q",
    "singledispatch": "f = functools.singledispatch(lambda y: 0)\nf.register(int, lambda y: $)\ntask = lambda x: f(x)",
    "__init__": "class A:\n def __init__(self): self.q = $\ntask = lambda x: A().q",
    "property": "class A:\n @property\n def q(self): return $\na = A()\ntask = lambda x: a.q",
    "cached property": "class A:\n @functools.cached_property\n def q(self): return $\na = A()\ntask = lambda x: a.q",
    "base class": "class A: q = $\nclass B(A): pass\ntask = lambda x: B().q",
    "inner class": "q = $\ndef task(x):\n class A: r = q\n return A.r",
    "super": "class A:\n def f(self): return $\nclass B(A):\n def f(self): return super().f()\ntask = lambda x: B().f()",
    "metaclass": "class M(type): q = $\nclass A(metaclass=M): pass\ntask = lambda x: A.q",
    "static method": "class A:\n f = staticmethod(lambda: $)\ntask = lambda x: A.f()",
    "class method": "class A:\n f = classmethod(lambda cls: $)\ntask = lambda x: A.f()",
    "__getitem__": "class A:\n def __getitem__(self, key): return $\na = A()\ntask = lambda x: a[x]",
    "callable": "class A:\n def __call__(self, x): return self.q\ntask = A()\ntask.q = $",
    "bound method": "class A:\n def f(self, x): return self.q\na = A()\na.q = $\ntask = a.f",
    "slots": "class A: __slots__ = ('q',)\na = A()\na.q = $\ntask = lambda x: a.q",
    "slots dataclass": "@dataclasses.dataclass(slots=True, frozen=True)\nclass A: q: int\na = A($)\ntask = lambda x: a.q",
    "default of a field": "@dataclasses.dataclass\nclass A: q: list = dataclasses.field(default_factory=lambda: [$])\ntask = lambda x: A().q",
    "typed named tuple": "class A(typing.NamedTuple): q: int = $\ntask = lambda x: A().q",
    "enum": "class A(enum.Flag):\n P = 8\n Q = 2**($ - 2)\ns = {A.P, A.Q}\ntask = lambda x: len(s) + (A.P | A.Q).value",
    "heir of a model": "class A(pq.CurieWeiss):\n def f(self): return $\na = A(2, q=2)\ntask = lambda x: a.f()",
    "cycle": "class A: pass\ns = {A(), A(), A()}\nfor a in s: a.s, a.q = s, $\ntask = lambda x: max(a.q for a in s)",
    "beside row.q = q": "q = $\ndef task(x):\n row = types.SimpleNamespace()\n row.q = q\n return row.q",
    "setdefault": "d = {'q': $}\ntask = lambda x: d.setdefault('q', 0)",
    "appended and read": "log = [$]\ndef task(x):\n log.extend([])\n return log[0]",
    "rebound global": "q = $\ndef task(x):\n global q\n q = +q\n return q",
    "beside a lock": "lock, log = threading.Lock(), logging.getLogger('a')\ndef task(x):\n with lock: log.debug('')\n return $",
    "beside a path": "here = pathlib.Path(__file__).parent\ntask = lambda x: here and __file__ and $",
    "seeded generator": "import copy\nrng = np.random.default_rng($)\ntask = lambda x: copy.deepcopy(rng).random()",
    "seeded Random": "rng = random.Random($)\ntask = lambda x: rng.getstate()[1][1]",
    "environment": "os.environ['PQEXACT_TEST_Q'] = '$'\nget = lambda name: os.environ[name]\ntask = lambda x: get('PQEXACT_TEST_Q')",
    "variable of a module": "import own\ntask = lambda x: own.q\n--- own.py\nq = $",
    "set in a module": "import own\nown.q = $\ntask = own.f\n--- own.py\nq = 0\nf = lambda x: q",
    "function of a module": "from own import task\n--- own.py\ndef task(x): return $",
    "class of a module": "from own import A\ntask = lambda x: A().q\n--- own.py\nclass A:\n def __init__(self): self.q = $",
    "module of a module": "from own import task\n--- own.py\nimport far\ndef task(x): return far.f()\n--- far.py\nf = lambda: $",
    "module by getattr": "import own\ntask = lambda x: getattr(own, f'q{x}')\n--- own.py\nq1 = $",
    "import in the task": "def task(x):\n import own\n return own.q\n--- own.py\nq = $",
    "from in the task": "def task(x):\n from own import f\n return f()\n--- own.py\nf = lambda: $",
    "relative import": "import own.a\ntask = lambda x: own.a.f()\n--- own/a.py\ndef f():\n from . import b\n return b.q\n--- own/b.py\nq = $",
}  # fmt: skip

FORMS = {name: f"v = {v}\ntask = lambda x: {read}" for name, (v, read) in VALUES.items()} | SCRIPTS


class Inline(Executor):
    """Runs each point at once, in this thread, and counts them."""

    count = 0

    def submit(self, function):
        self.count += 1
        future = Future()
        future.set_result(function())
        return future


@pytest.fixture
def no_new_processes(monkeypatch):
    """Confirmations run here, since a process takes a second to start. Gives their executor."""
    inline = Inline()
    monkeypatch.setattr(workers, "_pool", lambda count: nullcontext(inline))
    return inline


@contextmanager
def script(name, q, folder):
    """The task that a form defines, when it is run as a script in the folder."""
    main, *rest = re.split(r"\n--- (\S+)\n", FORMS[name].replace("$", str(q)))
    for file, text in zip(rest[::2], rest[1::2], strict=True):
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    module, real = ModuleType("__main__"), sys.modules["__main__"]
    module.__file__, sys.modules["__main__"] = str(folder / "script.py"), module
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        exec(compile(IMPORTS + main, module.__file__, "exec"), vars(module))
        yield module.task
    finally:
        sys.modules["__main__"] = real
        sys.path.remove(str(folder))
        os.environ.pop("PQEXACT_TEST_Q", None)
        for loaded in [x for x in sys.modules if x.partition(".")[0] in ("own", "far")]:
            del sys.modules[loaded]


if __name__ == "__main__":
    computed = []
    for number, name in enumerate(FORMS):
        folder = Path(sys.argv[1], str(number))
        is_rerun = folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        with script(name, 2, folder) as task:
            if is_rerun:
                task(1)  # fills any cache
            try:
                pq.sweep(task, {"x": [1]}, executor := Inline(), folder / "s.jsonl", confirm=False)
            except pq.InputError as error:
                computed.append(f"{name}: {error}")
            computed += [name] * executor.count
    print(json.dumps(computed))
