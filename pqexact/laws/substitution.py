"""Numbers in place of a measure's symbols."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws import algebra, provisos
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers import text
from pqexact.numbers.ball import Ball, evaluate
from pqexact.numbers.kinds import ArithmeticName, Given, Number
from pqexact.numbers.parameters import has_symbols, read_number


class Substitution:
    """Values for the symbols of `entries`, ready to be put into them or into a part of them.

    A symbol is known by its name, so that Symbol("q") finds Symbol("q", positive=True).
    """

    def __init__(
        self,
        entries: LazyMasses,
        values: Mapping[Any, Given],
        arithmetic: ArithmeticName | None,
        digits: int | None,
    ) -> None:
        if not isinstance(values, Mapping) or not all(
            isinstance(x, (str, sympy.Symbol)) for x in values
        ):
            raise InputError(
                f"values={quote(values)} is no mapping from symbols. Give one like {{q: '5/4'}}."
            )
        self.values = {str(x): read_number(value, str(x)) for x, value in values.items()}
        masses = list(entries.all_values())
        self._check_symbols(_symbols_in([*masses, *entries]))
        where = ", ".join(f"{x}={text.brief(value, 6)}" for x, value in self.values.items())
        self._provisos = provisos.remaining(entries.provisos(), self._value, where)
        inputs = [
            Factor(f"the mass at {as_label(key)}", self._exactly(mass, key), is_log=False)
            for key, mass in zip(entries, masses, strict=True)
        ]
        balls = [Factor(x, v, False) for x, v in self.values.items() if isinstance(v, Ball)]
        if balls and (symbols := {str(x) for x in _symbols_in(masses)}):
            inputs = balls if symbols <= self.values.keys() else balls + inputs
        self._system = entries.system
        if any(isinstance(mass, sympy.Expr) for mass in masses) or arithmetic or digits is not None:
            digits = entries.system.digits if digits is None else digits
            self._system = NumberSystem.choose(arithmetic, digits, len(entries), inputs)

    def _check_symbols(self, symbols: set[sympy.Symbol]) -> None:
        """A symbol may have cancelled, so a stray name is an error only if another is left."""
        names = {str(x) for x in symbols}
        if (stray := self.values.keys() - names) and (left := names - self.values.keys()):
            raise InputError(
                f"There is no symbol {min(stray)} here. Give values for {', '.join(sorted(left))}."
            )
        for symbol in symbols:
            value = self.values.get(str(symbol), symbol)
            if not isinstance(value, Ball) and (
                sympy.check_assumptions(sympy.sympify(value, strict=True), against=symbol) is False
            ):
                raise InputError(
                    f"{symbol}={value} contradicts what is assumed of {sympy.srepr(symbol)}. "
                    "Give a value that it can have."
                )

    def _value(self, expression: sympy.Expr) -> Number:
        return self._with_balls(self._put_in(expression))

    def _with_balls(self, x: Number) -> Number:
        symbols = _symbols_in([x])
        balls = {s: v for s in symbols if isinstance(v := self.values.get(str(s)), Ball)}
        return evaluate(x, balls) if balls and len(balls) == len(symbols) else x

    def _put_in(self, x: sympy.Expr) -> Number:
        """With every value but the balls."""
        values = {symbol: self.values.get(str(symbol), symbol) for symbol in x.free_symbols}
        point = {s: sympy.sympify(v, strict=True) for s, v in values.items() if type(v) is not Ball}
        return read_number(x.xreplace(point), "a mass")

    def _exactly(self, mass: Number, key: Any) -> Number:
        if not isinstance(mass, sympy.Expr):
            return mass if isinstance(mass, Ball) else read_number(mass, "a mass")
        try:
            return self._put_in(mass)
        except InputError:
            raise InputError(
                f"At these values the mass at {as_label(key)} divides by zero, or is not real. "
                "Give others, or build the model with these numbers."
            ) from None

    def __call__(self, entries: LazyMasses) -> LazyMasses:
        if self._system is entries.system and not _symbols_in(list(entries)):
            return entries
        masses = list(map(self._exactly, entries.all_values(), entries))

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            return [arithmetic.convert(self._with_balls(mass)) for mass in masses]

        result = LazyMasses(entries.listed, recipe, self._system, entries.parity, (), entries.names)
        result = result.presuming(lambda: self._provisos)
        if not any(map(has_symbols, entries)):
            return result
        places: dict[Any, Any] = {
            key: self._exactly(key, key) if has_symbols(key) else key for key in entries
        }
        return algebra.image(result, places, entries.names)


def _symbols_in(values: list[Any]) -> set[sympy.Symbol]:
    return {symbol for value in values if has_symbols(value) for symbol in value.free_symbols}
