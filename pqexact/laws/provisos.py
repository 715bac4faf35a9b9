"""What a symbolic law takes for granted about its symbols, and which values break that.

The masses alone cannot tell: those of a magnet are the same at q = -2 as at q = 2.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import sympy

from pqexact.errors import InputError, quote
from pqexact.numbers import text
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, known_sign


class _Role(NamedTuple):
    subject: str
    signs: tuple[int, ...]  # that it may have
    demand: str


ROLES = {
    "factor": _Role("The model's factor {}", (1,), "be positive"),
    "mass": _Role("The probability {}", (0, 1), "not be negative"),
    "divisor": _Role("The law was divided by {}, which", (-1, 1), "not be 0"),
    "step": _Role("The weight {} of a step", (0, 1), "not be negative"),
    "term": _Role("The term {}", (-1, 0, 1), "be a real number"),
}


class Proviso(NamedTuple):
    role: str  # one of ROLES
    expression: sympy.Expr


def remaining(
    provisos: Iterable[Proviso], evaluate: Callable[[sympy.Expr], Number], where: str
) -> list[Proviso]:
    """Those that still hold symbols once values are put in. A broken one is an `InputError`.

    They come in the order of the computation. After a step whose probability is now 0, the later
    steps may be from states that are never reached, as in an urn that has run out. So those pass.
    """
    left, is_cut = [], False
    for role, expression in provisos:
        if is_cut and role in ("step", "term"):
            continue
        try:
            value = evaluate(expression)
        except InputError:
            raise _broken(role, expression, "divides by zero or is not real", where) from None
        sign = known_sign(value)
        if sign is not None and sign not in ROLES[role].signs:
            raise _broken(role, expression, f"is {text.brief(value, 6)}", where)
        if has_symbols(value):
            left.append(Proviso(role, value))
        elif sign is None and 0 not in ROLES[role].signs:
            raise _broken(role, expression, "cannot be told from 0", where)
        is_cut = is_cut or (role == "step" and sign == 0)
    return left


def _broken(role: str, expression: sympy.Expr, finding: str, where: str) -> InputError:
    subject, _, demand = ROLES[role]
    return InputError(
        f"{subject.format(quote(expression))} {finding} at {where}, and must {demand}. Give "
        "other values."
    )


def implied_by(parameters: dict[str, Any]) -> list[Proviso]:
    """For a file that lists no provisos: the factors that its parameters name."""
    return [Proviso("factor", x) for x in _factors(parameters) if has_symbols(x)]


def _factors(parameters: dict[str, Any]) -> Iterator[sympy.Expr]:
    kicks = [kick._parameters() for kick in _listed(parameters, "kicks") if hasattr(kick, "T0")]
    found = [x for name in ("q", "r", "weights") for x in _listed(parameters, name)]
    for part in (*kicks, *_listed(parameters, "terms")):
        found += _factors(part)
    replaced = [values for name, values in _listed(parameters, "then") if name == "subs"]
    for factor in filter(has_symbols, found):
        for values in replaced:
            symbols = {x: values.get(str(x), x) for x in factor.free_symbols}
            factor = factor.xreplace({x: sympy.sympify(y, strict=True) for x, y in symbols.items()})
        yield factor


def _listed(parameters: dict[str, Any], name: str) -> list[Any]:
    value = parameters.get(name, [])
    return value if isinstance(value, list) else [value]
