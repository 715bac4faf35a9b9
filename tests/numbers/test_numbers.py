"""Reading numbers, `Ball`, rising precision, and the traps of the libraries underneath."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq, mpz
from hypothesis import example, given
from hypothesis import strategies as st
from support import ARITHMETICS, close, fraction, keeps_promise, run_python

import pqexact as pq
from pqexact.cli.quantities import read_kick


def read(value):
    """The number as the library reads it: G at the last stage is the weight itself."""
    return pq.Measure({0: value})[0]


@pytest.mark.parametrize(
    "value",
    [
        *[1.25, "1.25", " 5/4 ", "+125E-2", ".125e1", Fraction(5, 4), Decimal("1.25"), mpq(5, 4)],
        *[
            Fraction(mpq(5, 4)),
            gmpy2.mpfr(1.25),
            flint.fmpq(5, 4),
            flint.arb(1.25),
            mpmath.mpf(1.25),
        ],
        *[np.float64(1.25), np.float32(1.25), sympy.Rational(5, 4), sympy.Float(1.25)],
    ],
)
def test_every_usual_type_is_read(value):
    keeps_promise(read(value), Fraction(5, 4), "rational")


@pytest.mark.parametrize("kind", [np.int64, np.uint8, mpz, flint.fmpz, sympy.Integer, str, float])
def test_every_integer_type_names_a_site(kind):
    assert pq.CurieWeiss(kind(2), q=kind(2)).mean_spin(kind(1), kind(1)) == mpq(3, 5)


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), np.float64(0.1), sympy.Float(0.1)])
def test_a_float_means_its_decimal(tenth):
    assert read(tenth) == mpq(1, 10) and pq.Ball(tenth).contains(Fraction(1, 10))


@pytest.mark.parametrize(
    "value",
    [
        *[
            "1,03",
            "1 000",
            "1.0.3",
            "10²",
            "",
            ".",
            "e5",
            "1/0",
            "1/-2",
            "0x10",
            "exit()",
            "2**3",
            "inf",
        ],
        *[
            math.nan,
            "nan",
            mpmath.nan,
            sympy.nan,
            gmpy2.nan(),
            Decimal("nan"),
            np.nan,
            flint.arb("nan"),
        ],
        *[
            math.inf,
            mpmath.inf,
            sympy.oo,
            sympy.zoo,
            1j,
            sympy.I,
            mpmath.mpc(1, 1),
            True,
            [1],
            b"1",
        ],
    ],
)
def test_what_is_no_number_is_refused_by_name(value):
    with pytest.raises(pq.InputError, match="j0"):
        pq.CurieWeiss(4, j0=value)


def test_a_unicode_minus_is_a_minus():
    assert read("\N{MINUS SIGN}1.5e\N{MINUS SIGN}1") == mpq(-3, 20)


@given(st.text() | st.text("0123456789+-./e, _:=rinf", max_size=9))
@example("1e99999999999")
def test_any_text_is_read_rightly_or_refused(text):
    try:
        assert isinstance(read_kick(text), pq.Kick)
    except (pq.InputError, pq.LimitError) as error:
        assert str(error)
    try:
        value = read(text)
    except (pq.InputError, pq.LimitError):
        return
    assert fraction(value) == Fraction(text.replace("\N{MINUS SIGN}", "-").replace(" ", ""))


@pytest.mark.parametrize("first", ["sympy", "pqexact"])
def test_rationals_stay_exact_in_sympy(first):
    code = f"""import {first}, sympy, pqexact, sys
value, x = pqexact.CurieWeiss(20, q="21/20").mean_spin(1, 1), sympy.Symbol("x")
exact = sympy.Rational(int(value.numerator), int(value.denominator))
assert value * x == x * value == exact * x and sympy.QQ.to_sympy(sympy.QQ.convert(value)) == exact
assert not {{"matplotlib", "hypothesis", "dask", "distributed", "pandas"}} & set(sys.modules)"""
    result = run_python(code)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("arithmetic", ["rational", "symbolic"])
@pytest.mark.parametrize(
    "value", [0.5, mpz(1) / 3, mpmath.mpf(0.5), np.float32(0.5), sympy.Float(0.5)]
)
def test_no_float_enters_exact_work(arithmetic, value):
    with pytest.raises(pq.InputError, match=r"drift\(0, 0\) returned the float"):
        pq.Process(2, lambda T, M: value, arithmetic).law()
    fair = pq.Process(2, lambda T, M: 0, arithmetic)
    assert pq.check_martingale(fair, lambda T, M: value).status == "numerical"


def test_a_rounded_float_in_balls_is_pointed_out():
    assert pq.Process(1, lambda T, M: 0.1, "ball").law()[1].contains("0.55")
    law = pq.Process(1, lambda T, M: 1 / 3, "ball").law()
    assert law.rounding == law[1].rounding == "float64" and law[1].contains("2/3")


@given(st.fractions(), st.fractions(), st.integers(1, 40))
def test_ball_arithmetic_encloses(a, b, digits):
    x, y = pq.Ball(a, digits=digits), pq.Ball(b)
    pairs = [(x + y, a + b), (b - x, b - a), (x - b, a - b), (x * y, a * b), (-x, -a)]
    pairs += [(abs(x), abs(a)), (x**3, a**3)] + ([(x / y, a / b), (a / y, a / b)] if b else [])
    for ball, truth in pairs:
        assert abs(fraction(ball.mid) - truth) <= fraction(ball.rad) and ball.contains(truth)


@given(st.fractions(), st.integers(-400, 400), st.integers(1, 30), st.integers(0, 40))
def test_only_true_digits_are_printed(mantissa, exponent, digits, known):
    centre = mantissa * Fraction(10) ** exponent
    ball = pq.Ball(centre, abs(centre) / 10**known, digits=digits)
    for text in (str(ball), f"{ball:.45e}", f"{ball:.45f}", f"{ball:.3g}", f"{ball:.0f}"):
        printed, _, radius = text.partition(" +/- ")
        unit = Fraction(10) ** Decimal(printed).as_tuple().exponent
        error = abs(Fraction(Decimal(printed)) - fraction(ball.mid)) + fraction(ball.rad)
        assert error <= (Fraction(Decimal(radius)) if radius else Fraction(61, 100) * unit)


def test_a_ball_formats_converts_and_keeps_its_digits():
    third = pq.Ball("1/3")
    assert str(third) == "0." + "3" * 50 and f"{third:8.5f}|{third:.1%}" == " 0.33333|33.3%"
    assert float(third) == 1 / 3 and mpmath.mpf(third) == mpmath.mpf(1) / 3
    assert str(-(third * 2)) == "-0." + "6" * 49 + "7"
    assert [str(pq.Ball(x)) for x in (0, 1200, "0.5")] == ["0", "1200", "0.5"]
    assert close(third.exp().log().sqrt() ** 2, "0." + "3" * 70)


def test_contains_is_exact_at_the_edge():
    ball, hair = pq.Ball("1/3"), Fraction(1, 10**500)
    for side in (-1, 1):
        edge = fraction(ball.mid) + side * fraction(ball.rad)
        assert ball.contains(edge) and not ball.contains(edge + side * hair)
    assert pq.Ball(1, 1).contains(ball) and not ball.contains(pq.Ball(1, 1))
    assert ball.overlaps(pq.Ball(1, 1)) and not ball.overlaps(pq.Ball(1))


def test_an_undecided_comparison_raises_and_no_nan_comes_out():
    third, near_zero = pq.Ball("1/3"), pq.Ball(0, "1e-20")
    questions = [
        lambda: third == third,
        lambda: third != Fraction(1, 3),
        lambda: third <= mpq(1, 3),
        lambda: third > pq.Ball("1/3", digits=9),
        lambda: bool(near_zero),
        lambda: 1 / near_zero,
        near_zero.log,
    ]
    for question in questions:
        with pytest.raises(pq.UndecidedError):
            question()
    with pytest.raises(ZeroDivisionError):
        third / 0
    assert (near_zero**2).contains(0) and (near_zero**2).rad < 1e-39
    assert 0 < third < math.inf and third != 1 and third >= 0.25 and pq.Ball(0) == 0
    assert not pq.Ball(0)


def test_modes_do_not_guess_at_a_tie():
    with pytest.raises(pq.UndecidedError, match="modes"):
        pq.CurieWeiss(4, j0=pq.bimodality_threshold(4)).quench().law().modes()
    exactly_there = 2 * sympy.log(sympy.Rational(3, 2))
    assert pq.CurieWeiss(4, j0=exactly_there).quench().law().modes() == [-2, 0, 2]
    assert pq.CurieWeiss(256, "critical").quench(pq.Kick(16)).law(16).modes() == [0, 2]
    assert pq.CurieWeiss(5, j0="0.3").quench().law().modes() == [-1, 1]
    assert pq.CurieWeiss(4, j0=0).quench(pq.Kick(1)).law().modes() == [0, 2]


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@pytest.mark.parametrize("j0", ["1e-70", "-1e-900", "100", "-100", "1e6"])
def test_precision_rises_to_meet_cancellation(arithmetic, j0):
    model = pq.CurieWeiss(2, j0, arithmetic=arithmetic)
    with mpmath.workdps(90):
        a = mpmath.mpf(j0) / 2
        assert close(model.mean_spin(1, 1), mpmath.tanh(a))
        assert close(model.quench().transfer_weights(1, 1)[0], 1 / (1 + mpmath.exp(2 * a)))
        assert close(model.susceptibility(1, 1), mpmath.sech(a) ** 2)
        assert close(model.susceptibility(0, 0), 2 / (1 + mpmath.exp(-2 * a)))


def test_precision_rises_in_differences_and_through_a_users_function():
    model = pq.CurieWeiss(12, j0=1)
    slope = (model.quench(pq.Kick(3, "1e-60")).law() - model.quench().law()) / "1e-60"
    assert close(slope[4], model.response(3)[4]) and slope[4].rad < 1e-50 * slope[4].mid
    tiny = pq.defect(model.quench(), 3, 1, lambda T, M: model.mean_spin(T, M) + mpq(T, 10**100))
    keeps_promise(tiny, mpq(1, 10**100), "ball")


def test_zero_is_exact_by_symmetry_and_otherwise_a_small_ball():
    model = pq.CurieWeiss(300, j0="1.1")
    law, kicked = model.quench().law(), model.quench(pq.Kick(5))
    zeros = [model.mean_spin(10, 0), law.mean(), law.moment(3), law.expect(lambda M: M**5)]
    zeros += [kicked.law()[-300], kicked.law(4).mean(), model.response(9)[0], (law - law)[2]]
    zeros += [pq.CurieWeiss(999, j0=0).mean_spin(5, 3), pq.defect(model.quench(), 4, 0)]
    zeros += [pq.defect(model.quench(), 4, 0, model.mean_spin)]
    assert all(zero.mid == zero.rad == 0 for zero in zeros)
    unknown = pq.defect(model.quench(), 5, 3)
    assert unknown.mid == 0 < unknown.rad < 1e-200 and str(unknown).startswith("0 +/- ")


def test_digits_that_a_rounded_input_cannot_give_are_refused():
    with pytest.raises(pq.PrecisionError, match="input is itself rounded"):
        pq.CurieWeiss(8, j0=pq.Ball(1, "1e-20")).mean_spin(1, 1)
    wide = pq.CurieWeiss(8, j0=pq.Ball(1, "1e-20"), digits=10).mean_spin(1, 1)
    assert wide.contains(pq.CurieWeiss(8, j0="1.000000000000000000009").mean_spin(1, 1))


def test_a_function_that_changes_its_answers_is_caught():
    drift = [mpq(1, 3)]
    law = pq.Process(2, lambda T, M: drift[0], "ball").law()
    drift[0] = mpq(1, 5)
    with pytest.raises(pq.InputError, match="other answers"):
        law.expect(lambda M: M - mpq(2, 3))
    level = [2]
    stopped = pq.CurieWeiss(6, j0=1).quench().stop(lambda T, M: level[0] <= M)
    level[0] = 3
    assert stopped.expect(pq.CurieWeiss(6, j0=1).quench().forecast).contains(0)


def test_threads_get_their_own_digits_and_global_precision_is_left_alone():
    before, truth = (mpmath.mp.prec, flint.ctx.prec), pq.CurieWeiss(30, q="9/8").mean_spin(3, 1)

    def work(i):
        arithmetic, digits = ("ball", "mpmath")[i % 2], 5 + 37 * i % 300
        model = pq.CurieWeiss(30, q="9/8", arithmetic=arithmetic, digits=digits)
        keeps_promise(model.mean_spin(3, 1), truth, arithmetic, digits)
        with pytest.raises(ZeroDivisionError):
            pq.Process(3, lambda T, M: 1 // T, arithmetic, digits).law()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(80)))
    assert (mpmath.mp.prec, flint.ctx.prec) == before


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("clone", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy])
def test_everything_pickles(arithmetic, clone):
    q = sympy.Symbol("q") if arithmetic == "symbolic" else "5/4"
    model = pq.CurieWeiss(4, q=q, arithmetic=arithmetic)
    process, rule = model.quench(pq.Kick(2, r=2)), pq.Process(2, lambda T, M: 0, arithmetic)
    assert repr(clone(model).mean_spin(1, 1)) == repr(model.mean_spin(1, 1))
    assert repr(clone(process).law()) == repr(process.law()) and clone(rule).law().mean() == 0
    results = process.law(), process.law()[2], process.transfer_matrix(1), pq.check_martingale(rule)
    for result in (*results, process.stop(lambda T, M: M > 0)):
        assert repr(clone(result)) == repr(result)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_hundred_thousand_digits_print_briefly_and_export_whole(arithmetic, tmp_path):
    weight = mpz(7) ** 118_400
    law = pq.Exchangeable([weight, 1], arithmetic=arithmetic, digits=100_000).quench().law()
    assert len(repr(law)) < 300 and len(law._repr_html_()) < 600
    law.to_csv(tmp_path / "law.csv")
    law.to_json(tmp_path / "law.json")
    assert (tmp_path / "law.csv").stat().st_size > 100_000
    keeps_promise(pq.load(tmp_path / "law.json")[1], mpq(1, weight + 1), arithmetic, 100_000)


def test_arrays_only_when_asked():
    law = pq.CurieWeiss(2, q=2).quench().law()
    with pytest.raises(TypeError, match="to_numpy"):
        np.asarray(law)
    assert [list(array) for array in law.to_numpy()] == [[-2, 0, 2], [0.4, 0.2, 0.4]]
    assert type(law.to_numpy(object)[1][0]) is mpq and law.to_pandas()[0] == 0.2
    stopped = pq.CurieWeiss(2, q=2).quench().stop(lambda T, M: M == 1).to_pandas()
    assert stopped.index.names == ["T", "M"] and stopped[1, 1] == 0.5
    assert (np.float64(2) * pq.Ball("1/3")).contains("2/3")


def test_matrices_convert_with_their_digits():
    W = pq.CurieWeiss(3, q=2, arithmetic="ball").quench().transfer_matrix(1)
    keeps_promise(W.to_mpmath()[2, 1], mpq(17, 19), "mpmath")
    assert abs(W.to_sympy()[2, 1] - sympy.Rational(17, 19)) < 1e-49
    full = pq.CurieWeiss(3, q=2).quench().transfer_matrix(1).to_sympy(full=True)
    assert full.shape == (7, 7) and full[3 + 2, 3 + 1] == sympy.Rational(17, 19)
    assert sorted(W.to_dict()) == [(-2, -1), (0, -1), (0, 1), (2, 1)]


def test_a_long_chain_of_products_can_still_raise_its_precision():
    process = pq.Process(400, lambda T, M: mpq(1, 3) if T < 2 else 1, "ball", digits=5)
    law = process.law(0)
    for T in range(400):
        law = process.transfer_matrix(T) @ law
    assert law.expect(lambda M: M - 398 - mpq(2, 3)).contains(0)


@pytest.mark.parametrize(("mid", "rad"), [(-2, 1), (-30, 14), ("0.55", "0.005"), (60, 1)])
def test_a_ball_with_no_true_digit_prints_an_enclosure(mid, rad):
    centre, radius = map(Fraction, str(pq.Ball(mid, rad)).split(" +/- "))
    assert abs(centre - Fraction(mid)) + Fraction(rad) <= radius


def test_stored_mpmath_values_remember_that_they_are_rounded():
    model = pq.CurieWeiss(8, 1, arithmetic="mpmath")
    laws = model.quench(pq.Kick(2, "1e-40")).law(), model.quench().law()
    kicked, plain = pickle.loads(pickle.dumps(laws))
    with pytest.raises(pq.PrecisionError):
        (kicked - plain)[4]


@pytest.mark.parametrize("N0", [64, 4000])
def test_enormous_couplings_and_fields(N0):
    assert pq.CurieWeiss(N0, "1e40", digits=5).quench(pq.Kick(1)).law(9)[9].contains(1)
    down = pq.CurieWeiss(N0, 1, h="1e12").quench().transfer_weights(1, 1)[0]
    assert (down.log() + 2 * 10**12 + mpq(2 * (N0 - 1), N0)).contains(0)


def test_narrow_laws_and_weak_factors_keep_their_digits():
    model = pq.CurieWeiss(64, 1, h=2000)
    assert close(model.quench().law().variance(), 64 * model.susceptibility(0, 0))
    exact, ball = (pq.CurieWeiss(8, q="1e-200", arithmetic=a) for a in ("rational", "ball"))
    keeps_promise(ball.susceptibility(0, 0), exact.susceptibility(0, 0), "ball")


def test_a_ball_meets_sympy_numpy_and_floats_without_false_digits():
    third = pq.Ball("1/3")
    assert str(sympy.N(third, 40)) == "0." + "3" * 40
    assert all(x.contains("2/3") for x in np.array([2.0, 2.0]) * third)
    with pytest.raises(OverflowError, match="log"):
        math.log(pq.CurieWeiss(4096, j0=1).partition_function())


def test_a_whole_float_is_a_key():
    law = pq.CurieWeiss(2, q=2).quench().law()
    assert [law.get(M) for M in (2.0, np.float64(0), 0.5, "2")] == [
        mpq(2, 5),
        mpq(1, 5),
        None,
        None,
    ]


def test_a_negative_fraction_keeps_its_sign():
    assert read("-3/4") == mpq(-3, 4)


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
@pytest.mark.parametrize("lost", [10, 25, 40, 60, 150])
def test_any_amount_of_cancellation_is_made_up(arithmetic, lost):
    law = pq.Process(1, lambda T, M: 0, arithmetic).law()
    keeps_promise(law.expect(lambda M: mpq(M, 3) + mpq(1, 10**lost)), mpq(1, 10**lost), arithmetic)


@pytest.mark.parametrize("arithmetic", ["ball", "mpmath"])
def test_a_zero_between_huge_terms_is_still_small(arithmetic):
    model = pq.CurieWeiss(5, q="7/5", r=3, arithmetic=arithmetic)
    zero = pq.defect(model.quench(), 1, 1, lambda T, M: 10**400 * model.quench().forecast(T, M))
    keeps_promise(zero, 0, arithmetic)
    keeps_promise(pq.defect(model.quench(), 2, 0), 0, arithmetic)


def test_a_sum_of_an_even_and_an_uneven_law_is_uneven():
    model = pq.CurieWeiss(2, q=2)
    mixture = sum([model.quench().law(), model.quench(pq.Kick(1)).law()]) / 2
    assert mixture == {-2: mpq(1, 5), 0: mpq(1, 5), 2: mpq(3, 5)} and mixture.mean() == mpq(4, 5)


def test_a_users_mpmath_code_may_lose_a_few_bits():
    def centred_square(M):  # its sum loses 18 bits, and the last division hides that
        return (mpmath.mpf(M * M - 4) / 3 + 2**18 - 2**18) / 7

    coins = pq.CurieWeiss(4, q=1, arithmetic="mpmath").quench().law()
    assert coins.expect(centred_square) == 0


@pytest.mark.parametrize("lost", [40, 60])
def test_an_inner_mpmath_model_gives_the_digits_that_the_outer_one_needs(lost):
    q = 1 + Fraction(1, 10**lost)
    inner = pq.CurieWeiss(2, q=q, arithmetic="mpmath", digits=15)
    coins = pq.CurieWeiss(4, q=1, arithmetic="mpmath").quench().law()
    mean = coins.expect(lambda M: inner.mean_spin(1, 1))
    assert abs(fraction(mean) * (q**2 + 1) / (q**2 - 1) - 1) < Fraction(1, 10**50)
