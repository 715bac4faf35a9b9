"""Each check accepts what is true, refutes what is false, and says when it cannot tell."""

from fractions import Fraction

import mpmath
import pytest
import sympy
from gmpy2 import mpq
from support import ARITHMETICS, fraction, keeps_promise

import pqexact as pq

STATUS = {"rational": "proved", "symbolic": "proved", "ball": "bounded", "mpmath": "numerical"}
x = sympy.Symbol("x")


@pytest.fixture(params=ARITHMETICS)
def model(request):
    q = x if request.param == "symbolic" else "9/8"
    return pq.CurieWeiss(7, q=q, r="5/4", arithmetic=request.param)


def test_the_canonical_martingales(model):
    process = model.quench()
    wrapped = lambda T, M: model.mean_spin(T, M)  # noqa: E731
    for f, sites in [(None, 21), (model.mean_spin, 21), (wrapped, 21), (process.forecast, 28)]:
        verdict = pq.check_martingale(process, f)
        assert verdict and (verdict.status, verdict.checked) == (STATUS[model.arithmetic], sites)
        assert verdict.bound <= 1e-50


def test_the_magnetization_is_refuted(model):
    process = model.quench()
    verdict = pq.check_martingale(process, lambda T, M: M)
    assert not verdict and (verdict.status, verdict.witness) == ("refuted", (0, 0))
    truth = pq.CurieWeiss(7, q="9/8", r="5/4").mean_spin(0, 0)
    keeps_promise(verdict.value, truth, model.arithmetic, point={x: sympy.Rational(9, 8)})
    assert not pq.check_optional_sampling(process, lambda T, M: M > 1, lambda T, M: M)


@pytest.mark.parametrize("kick", [pq.Kick(4), pq.Kick(4, r="1.000001")])
def test_a_kick_is_refuted_at_the_kick(model, kick):
    process = model.quench(kick)
    assert pq.check_martingale(process, model.mean_spin).witness == (3, -3)
    assert pq.check_martingale(process).witness == (2, -2)  # its own drift changes at stage 3
    assert not pq.check_optional_sampling(process, lambda T, M: M == 3, model.mean_spin)
    assert pq.check_optional_sampling(process, lambda T, M: M == 3, given=(4, 0))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_an_error_of_1e_minus_200_at_one_site_is_refuted(arithmetic):
    exact = pq.CurieWeiss(8, q="9/8")

    def drift(T, M):
        return exact.mean_spin(T, M) + mpq((T, M) == (7, 3), 10**200)

    verdict = pq.check_martingale(pq.Process(8, drift, arithmetic))
    assert verdict.witness == (6, 2) and 1e-201 < float(verdict.value) < 1e-200


def test_a_bound_covers_an_error_too_small_to_see():
    def f(T, M):
        return mpq(1, 3) + mpq((T, M) == (2, 0), 10**2000)

    verdict = pq.check_martingale(pq.Process(4, lambda T, M: 0, "ball"), f)
    assert verdict.status == "bounded" and fraction(verdict.bound) >= Fraction(1, 10**2000)
    assert verdict.value.contains(mpq(1, 10**2000))


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@pytest.mark.parametrize("order", [0, 1])
def test_the_saddle_point_rule_is_refuted(arithmetic, order):
    assert not pq.check_martingale(
        pq.CurieWeiss(32, "0.5", arithmetic=arithmetic).mean_field(order)
    )


def test_the_last_step_is_checked_and_unreachable_sites_are_not():
    fair = pq.Process(4, lambda T, M: 0)
    assert pq.check_martingale(fair, lambda T, M: T == 4).witness == (3, -3)
    assert not pq.check_optional_sampling(fair, lambda T, M: False, lambda T, M: T == 4)
    only_up = pq.Process(4, lambda T, M: 1 if M == T else 7)
    assert pq.check_martingale(only_up).checked == 3 and only_up.law()[4] == 1


def test_an_overridden_mean_spin_is_what_is_checked():
    class Wrong(pq.CurieWeiss):
        def mean_spin(self, T, M):
            return super().mean_spin(T, M) + T

    model = Wrong(4, q=2)
    assert not pq.check_martingale(model.quench(), model.mean_spin)


def test_a_smaller_models_mean_spin_does_not_end_a_check_early():
    with pytest.raises(pq.InputError, match="free"):
        pq.check_martingale(pq.Process(8, lambda T, M: 0), pq.CurieWeiss(3, q=1).mean_spin)


def exponential_martingale(library, theta):
    return lambda T, M: library.exp(theta * M) / library.cosh(theta) ** T


def test_transcendental_observables_are_decided():
    fair = pq.Process(4, lambda T, M: 0)
    for theta in (x, sympy.Rational(1, 3)):
        assert pq.check_martingale(fair, exponential_martingale(sympy, theta)).status == "proved"
    assert pq.check_martingale(fair, lambda T, M: sympy.tanh(x * M)).witness == (1, -1)
    one = lambda T, M: sympy.sin(x * M) ** 2 + sympy.cos(x * M) ** 2  # noqa: E731
    assert pq.check_martingale(fair, one).status == "proved"
    tanh = pq.Process(4, lambda T, M: sympy.tanh(x * M) * sympy.tanh(x), "symbolic")
    assert pq.check_martingale(tanh, lambda T, M: sympy.tanh(x * M)).status == "proved"


def test_transcendental_observables_in_rounded_arithmetic():
    in_balls, in_mpmath = (pq.Process(6, lambda T, M: 0, name) for name in ("ball", "mpmath"))
    assert pq.check_martingale(in_balls, exponential_martingale(sympy, 1)).status == "bounded"
    exponential = exponential_martingale(mpmath, 1)
    assert pq.check_martingale(in_mpmath, lambda T, M: (exponential(T, M) + 9999 - 9999) / 3)
    assert pq.check_martingale(in_mpmath, exponential_martingale(mpmath, 1)).status == "numerical"


@pytest.mark.parametrize(
    "zero",
    [
        sympy.atan(x**2 + 1) + sympy.atan(1 / (x**2 + 1)) - sympy.pi / 2,
        sympy.Function("f")(x) - sympy.Function("g")(x),
        sympy.sin(sympy.pi * sympy.Symbol("n", integer=True) ** 2 / 2) ** 3
        - sympy.sin(sympy.pi * sympy.Symbol("n", integer=True) ** 2 / 2),
    ],
)
def test_what_cannot_be_decided_is_neither_proved_nor_refuted(zero):
    with pytest.raises(pq.UndecidedError, match="Cannot decide"):
        pq.check_martingale(pq.Process(2, lambda T, M: 0, "symbolic"), lambda T, M: T * zero)


def test_symbolic_weights_and_couplings():
    assert pq.check_martingale(pq.Exchangeable(sympy.symbols("w:6")).quench()).status == "proved"
    j0, h = sympy.symbols("j0 h")
    model = pq.CurieWeiss(5, j0, h=h)
    assert (
        pq.check_martingale(model.quench(), lambda T, M: model.mean_spin(T, M)).status == "proved"
    )
    assert pq.check_martingale(model.quench(pq.Kick(2, j0 / 3)), model.mean_spin).witness == (1, -1)


def test_doob_decomposition_of_a_square():
    parts = pq.doob(pq.Process(4, lambda T, M: 0), [1, 1, -1, 1], lambda T, M: M * M)
    assert parts == ([0, 0, 2, -2, 0], [0, 1, 2, 3, 4])
    urn = pq.Exchangeable([6, 2, 2, 6]).quench()
    assert pq.doob(urn, [1, 1, 1]) == ([0, mpq(1, 3), mpq(1, 2)], [0, 0, 0])


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_general_theorem(arithmetic):
    def urn(history):
        return {s: Fraction(1 + history.count(s), 3 + len(history)) for s in (-1, 0, 2)}

    def spoiled(history):
        return {0: 1} if history == (2, 0) else urn(history)

    result = pq.check_hidden_martingale(4, urn, arithmetic)
    assert result and result.martingale.status == result.conservation.status == STATUS[arithmetic]
    assert (result.martingale.checked, result.conservation.checked) == (13, 3 + 3 * 2 + 9)
    result = pq.check_hidden_martingale(3, spoiled, arithmetic)
    assert not result and result.martingale.witness == (2,)
    assert result.conservation.witness == ((2,), 3)
    keeps_promise(result.conservation.value, Fraction(-3, 20), arithmetic)
    for no_law in ({1: Fraction(1, 2)}, {1: 2, -1: -1}, [1]):
        with pytest.raises(pq.InputError, match="probabilit"):
            pq.check_hidden_martingale(2, lambda history, law=no_law: law, arithmetic)


@pytest.mark.parametrize("j0", [1, "1e-70"])
def test_mpmath_does_not_refute_its_own_rounding(j0):
    model = pq.CurieWeiss(6, j0, arithmetic="mpmath")
    verdict = pq.check_martingale(model.quench(), lambda T, M: 2 * model.mean_spin(T, M) / 3)
    table = {(T, M): model.mean_spin(T, M) for T in range(6) for M in range(-T, T + 1, 2)}
    from_table = pq.check_martingale(pq.Process(6, lambda T, M: table[T, M], "mpmath"))
    assert verdict.status == from_table.status == "numerical"


@pytest.mark.parametrize(
    ("one", "arithmetic"),
    [(3 * pq.Ball("1/3"), "ball"), (sympy.sin(x) ** 2 + sympy.cos(x) ** 2, "symbolic")],
)
def test_a_site_that_may_be_unreachable_is_no_witness(one, arithmetic):
    with pytest.raises(pq.UndecidedError, match="chance of getting there"):
        pq.check_martingale(pq.Process(4, lambda T, M: one, arithmetic), lambda T, M: T * (M != T))

    def increments(history):
        return {len(history): 1} if 1 in history else {0: one, 1: 1 - one}

    with pytest.raises(pq.UndecidedError, match="may be zero"):
        pq.check_hidden_martingale(3, increments, arithmetic)


@pytest.mark.parametrize("late", [7, Fraction(15, 2)])
def test_whole_values_under_probabilities_that_come_again(late):
    chances = Fraction(1, 6), Fraction(1, 2), Fraction(1, 3)
    chain = pq.Chain(6, 0, lambda T, x: dict(zip((x - 1, x, x + 1), chances, strict=True)))
    assert pq.check_martingale(chain, lambda T, x: 6 * x - T).status == "proved"
    verdict = pq.check_martingale(chain, lambda T, x: 6 * x - T + (late if x == 5 else 0))
    assert (verdict.witness, verdict.value) == ((4, 4), Fraction(late, 3))
    assert type(verdict.value) is type(chain.law().mean())
