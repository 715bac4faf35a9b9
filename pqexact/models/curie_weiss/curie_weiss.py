"""`CurieWeiss`: the paper's magnet."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, cast, overload

from gmpy2 import mpq
from mpmath import mpf

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.irrational import Functions, irrational, without_rationals
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.models.curie_weiss import energy
from pqexact.models.curie_weiss.couplings import critical_value, is_critical
from pqexact.models.curie_weiss.expansion import read_order
from pqexact.models.curie_weiss.gibbs import CurieWeissWeights
from pqexact.models.curie_weiss.mean_field import SaddlePoint
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Plain, Rational, Value
from pqexact.numbers.parameters import has_symbols
from pqexact.process.lattice import read_site, read_size
from pqexact.process.process import Process, new_process


class CurieWeiss(ExchangeableModel[Value]):
    """N0 spins with the energy H = -(j0 / N0) * sum over pairs of s_i s_j - h * sum of s_i.

    Give the coupling as `j0` or as q = exp(j0 / N0), and a standing field as `h` or as r = exp(h).
    Rational q and r give exact rationals, a real j0 or h gives certified balls, and a symbol
    gives sympy expressions. `j0="critical"` is explained under `critical_coupling`.

    >>> import pqexact as pq, sympy
    >>> pq.CurieWeiss(2, q="3/2").mean_spin(1, 1)
    mpq(5,13)
    >>> pq.CurieWeiss(2, j0=1, digits=20).mean_spin(1, 1)
    0.46211715726000975850
    >>> pq.CurieWeiss(2, q=sympy.Symbol("q")).mean_spin(1, 1)
    (q**2 - 1)/(q**2 + 1)
    """

    _gibbs: CurieWeissWeights

    @overload
    def __init__(
        self: CurieWeiss[Ball],
        N0: int,
        j0: Plain | Ball,
        *,
        h: Plain | Ball | None = None,
        r: Plain | Ball | None = None,
        arithmetic: Literal["ball"] | None = None,
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: CurieWeiss[Rational],
        N0: int,
        *,
        q: Plain,
        r: Plain | None = None,
        arithmetic: Literal["rational"] | None = None,
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: CurieWeiss[Ball],
        N0: int,
        j0: Given | None = None,
        *,
        q: Given | None = None,
        h: Given | None = None,
        r: Given | None = None,
        arithmetic: Literal["ball"],
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: CurieWeiss[Number],
        N0: int,
        j0: Given | None = None,
        *,
        q: Given | None = None,
        h: Given | None = None,
        r: Given | None = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self,
        N0: int,
        j0: Given | None = None,
        *,
        q: Given | None = None,
        h: Given | None = None,
        r: Given | None = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        size = read_size(N0)
        if is_critical(j0) and q is None:
            j0 = critical_value(size)
        coupling = Factor.either(("j0", j0), ("q", q), divisor=size)
        if coupling is None:
            raise InputError("The coupling is missing. Give j0, or q = exp(j0 / N0).")
        field = Factor.either(("h", h), ("r", r))
        gibbs = CurieWeissWeights(size, (field,) if field else (), coupling)
        super().__init__(gibbs, arithmetic, digits)

    @property
    def j0(self) -> Number:
        """The coupling: exactly as given, or else N0 log q to the model's digits.

        >>> import pqexact as pq
        >>> model = pq.CurieWeiss(2, q="3/2", digits=10)
        >>> model.j0, model.q, model.h, model.r
        (0.8109302162, mpq(3,2), mpq(0,1), mpq(1,1))
        """
        return self._parameter(self._gibbs.coupling, as_log=True)

    @property
    def q(self) -> Number:
        """exp(j0 / N0)."""
        return self._parameter(self._gibbs.coupling, as_log=False)

    @property
    def h(self) -> Number:
        """The standing field, which is 0 unless given."""
        return self._parameter(*self._gibbs.fields or [None], as_log=True)

    @property
    def r(self) -> Number:
        """exp(h)."""
        return self._parameter(*self._gibbs.fields or [None], as_log=False)

    def _parameter(self, factor: Factor | None, *, as_log: bool) -> Number:
        if factor is None or factor.is_one:
            return cast("Number", mpq(0 if as_log else 1))
        if factor.is_log == as_log:
            return factor.given
        n = self.N0 if factor is self._gibbs.coupling else 1
        return irrational(
            self._system,
            lambda arithmetic: [arithmetic.convert(factor.given)],
            lambda functions, x: n * functions.log(x[0]) if as_log else functions.exp(x[0] / n),
        )

    def mean_energy(self, T: int = 0, M: int = 0) -> Number:
        """<H>, in units of kT. At a site (T, M), it leaves out the fixed spins' own energy.

        For a rational model it is a `Ball`.

        >>> import pqexact as pq, sympy
        >>> pq.CurieWeiss(10**12, j0="1/2", digits=10).mean_energy()
        -0.2500000000
        >>> pq.CurieWeiss(2, q=sympy.Symbol("q")).mean_energy()
        -(q**2 - 1)*log(q)/(q**2 + 1)
        """
        return self._energy_cumulant(energy.means, T, M)

    def heat_capacity(self, T: int = 0, M: int = 0) -> Number:
        """Var(H), which is the heat capacity of all the free spins in units of k.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(10**12, j0="1/2", digits=10).heat_capacity()
        0.5000000000
        """
        return self._energy_cumulant(energy.covariances, T, M)

    def _energy_cumulant(
        self,
        cumulants: Callable[[Arithmetic[Element], GibbsWeights, int, int], Row[Element]],
        T: int,
        M: int,
    ) -> Number:
        """A cumulant of H = -a A - h S, from the joint `cumulants` of A and S of that order."""
        site, inputs = read_site(T, M, self.N0), self._gibbs.inputs
        # An ordered magnet's variance is as small as exp(-2 j0), and q alone does not show that.
        strength = [Factor("j0", self.j0, True)] if inputs[0].is_rational else []
        system = without_rationals(self._system, [*inputs, *strength])

        def ingredients(arithmetic: Arithmetic[Element]) -> Row[Element]:
            given = [arithmetic.convert(factor.given) for factor in inputs]
            return [*given, *cumulants(arithmetic, self._gibbs, *site)]

        def formula(functions: Functions[Raw], x: Row[Raw]) -> Raw:
            a, *fields = (
                y / factor.divisor if factor.is_log else functions.log(y)
                for factor, y in zip(inputs, x, strict=False)
            )
            h, joint = functions.sum(fields), x[len(inputs) :]
            if len(joint) == 2:
                return -a * joint[0] - h * joint[1]
            return a * a * joint[0] + 2 * a * h * joint[1] + h * h * joint[2]

        return irrational(system, ingredients, formula)

    def mean_field(self, order: int = 0) -> Process[Ball | mpf]:
        """The process whose drift is the stable root of m = tanh(j0 (M + (N0 - T) m) / N0 + h),
        plus `order` corrections in 1/N0. It runs in balls, or in mpmath if the model does.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(64, j0=1, digits=20).mean_field().drift(32, 8)
        0.24040248666016242298
        """
        inputs = self._gibbs.inputs
        if any(has_symbols(factor.given) for factor in inputs):
            raise InputError(
                "The saddle point has no closed form, so mean_field needs numbers for the coupling "
                "and the field. For symbols, see pq.symbolic.mean_spin_series."
            )
        system = NumberSystem.choose(self._system.rounding_name, self.digits, self.N0, inputs)
        return new_process(SaddlePoint(self._gibbs, read_order(order)), system)


def coupling_of(model: CurieWeiss) -> Factor:
    return model._gibbs.coupling
