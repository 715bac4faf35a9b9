"""Values to JSON and back, exactly. Decoding builds from fixed tables, and runs no text as code.

What JSON has stands for itself. Everything else is an object with one key, the name of its kind.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import mpmath
import sympy
from gmpy2 import mpq, mpz
from sympy.core.function import AppliedUndef

from pqexact.errors import InputError, quote
from pqexact.limits.budget import require
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, read_digits, rebuild_ball
from pqexact.numbers.text import whole

Json = Any


class _Kind(NamedTuple):
    name: str
    type: type
    encode: Callable[[Any], Json]
    decode: Callable[[Json], Any]


_KINDS: dict[str, _Kind] = {}
_EXACTLY: dict[type, _Kind] = {}
_FAMILIES: list[_Kind] = []


def register(
    name: str, kind: type, encode: Callable[[Any], Json], decode: Callable[[Json], Any]
) -> None:
    """Teach the codec a type. Names are part of the stored formats, and never change."""
    _KINDS[name] = _EXACTLY[kind] = _Kind(name, kind, encode, decode)


def register_family(
    name: str, encode: Callable[[Any], Json], decode: Callable[[Json], Any]
) -> None:
    """Teach the codec types that cannot be listed. `encode` gives None for any other value."""
    _KINDS[name] = _Kind(name, object, encode, decode)
    _FAMILIES.append(_KINDS[name])


def encode(value: Any) -> Json:
    """JSON for the value, or `InputError` if it is of no kind that is stored."""
    try:
        return _encode(value)
    except RecursionError as error:
        raise InputError(
            "A value that holds itself, or is nested so deeply, cannot be stored. Flatten it."
        ) from error


def _encode(value: Any) -> Json:
    if value is None or type(value) in (bool, str) or (type(value) is int and abs(value) < 2**53):
        return value
    if type(value) is list:
        return [_encode(item) for item in value]
    if kind := _EXACTLY.get(type(value)):
        return {kind.name: kind.encode(value)}
    for family in _FAMILIES:
        if (content := family.encode(value)) is not None:
            return {family.name: content}
    for kind in _EXACTLY.values():
        if isinstance(value, kind.type):
            return {kind.name: kind.encode(value)}
    raise InputError(
        f"A {type(value).__name__} cannot be stored exactly. Use numbers, text, arrays, laws or "
        "verdicts, or lists, tuples, dicts and dataclasses of them."
    )


def annotated(value: Any, digits: int) -> Json:
    """For reports: a number's exact form, with its true digits beside it as "text"."""
    encoded = encode(value)
    return {"text": whole(value, digits), **encoded} if isinstance(encoded, dict) else encoded


def decode(data: Json) -> Any:
    """The value, or `InputError` if `data` is not what `encode` writes."""
    try:
        return _decode(data)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{quote(data)} is not a stored value") from error
    except RecursionError as error:
        raise InputError("a stored value is nested too deeply") from error


def _decode(data: Json) -> Any:
    if isinstance(data, list):
        return [_decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((name, content),) = data.items()
    return _KINDS[name].decode(content)


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]+", text):
        raise ValueError(text)
    return int(mpz(text))


def _rational(text: str) -> Any:
    numerator, _, denominator = text.partition("/")
    return mpq(_integer(numerator), _integer(denominator or "1"))


def _dyadic_text(parts: dyadic.Dyadic) -> str:
    return f"{mpz(parts[0])}*2^{mpz(parts[1])}"


def _dyadic(text: str) -> dyadic.Dyadic:
    mantissa, exponent = text.split("*2^")
    return _integer(mantissa), _integer(exponent)


def _encode_ball(ball: Ball) -> Json:
    _, (middle, radius, bits, digits), mark, *_ = *ball.__reduce__(), None
    content = {
        "mid": _dyadic_text(middle),
        "rad": _dyadic_text(radius),
        "bits": bits,
        "digits": digits,
    }
    return content if mark is None else content | {"mark": encode(mark)}


def _decode_ball(data: Json) -> Ball:
    radius, bits = _dyadic(data["rad"]), data["bits"]
    if radius[0] < 0 or type(bits) is not int or bits < 2:
        raise ValueError(data)
    require("A stored ball", "Check the file", memory=bits / 8)
    ball: Any = rebuild_ball(_dyadic(data["mid"]), radius, bits, read_digits(data["digits"]))
    if "mark" in data:
        ball.__setstate__(_decode(data["mark"]))
    return cast(Ball, ball)


def _encode_mpf(value: Any) -> str:
    return _dyadic_text(dyadic.from_mpf(value._mpf_)) if mpmath.isfinite(value) else str(value)


def _decode_mpf(text: str) -> Any:
    if text in ("+inf", "-inf", "nan"):
        return mpmath.mpf(text)
    return dyadic.to_mpf(dyadic.join(_dyadic(text)))


_CONSTANTS = {
    name: getattr(sympy, name) for name in ("pi", "E", "I", "oo", "zoo", "nan", "EulerGamma")
} | {"-oo": -sympy.oo}
_HEADS = {
    name: getattr(sympy, name)
    for name in "Add Mul Pow Abs exp log sin cos tan asin acos atan sinh cosh tanh asinh atanh "  # noqa: SIM905
    "erf gamma acosh sign floor ceiling factorial binomial".split()
}


def _tree(expression: sympy.Basic) -> Json:
    """A rational or a constant as text, and anything else as [head, *arguments]."""
    head = type(expression).__name__
    if expression.is_Rational:
        return str(mpq(int(expression.p), int(expression.q)))
    if expression.is_Float:
        return ["Float", _dyadic_text(dyadic.from_mpf(expression._mpf_)), expression._prec]
    if expression in _CONSTANTS.values():
        return str(expression)
    if type(expression) is sympy.Symbol:
        return ["Symbol", expression.name, _assumptions(expression._assumptions_orig)]
    if isinstance(expression, AppliedUndef) and not hasattr(expression, "_imp_"):
        assumed = _assumptions(expression.func._kwargs)
        return ["Function", [head, assumed] if assumed else head, *map(_tree, expression.args)]
    if _HEADS.get(head) is type(expression):
        return [head, *map(_tree, expression.args)]
    raise InputError(
        f"{quote(expression)} is a sympy {head}, which cannot be stored. Put a plain Symbol in "
        "its place."
    )


def _assumptions(given: dict[str, Any]) -> dict[str, bool]:
    if not all(type(holds) is bool and not name.startswith("_") for name, holds in given.items()):
        raise InputError(f"{quote(given)} cannot be stored. Assume only what is True or False.")
    return dict(sorted(given.items()))


def _expression(tree: Json) -> sympy.Expr:
    if isinstance(tree, str):
        return _CONSTANTS[tree] if tree in _CONSTANTS else sympy.sympify(_rational(tree))
    head, *arguments = tree
    if head == "Symbol":
        name, assumptions = arguments
        return sympy.Symbol(name, **_assumptions(assumptions))
    if head == "Float":
        require("A stored float", "Check the file", digits=arguments[1] // 4)
        return sympy.Float(_decode_mpf(arguments[0]), precision=arguments[1])
    if head == "Function":
        name, assumptions = (arguments[0], {}) if isinstance(arguments[0], str) else arguments[0]
        return sympy.Function(name, **_assumptions(assumptions))(*map(_expression, arguments[1:]))
    # Unevaluated, so that a file cannot ask for 10**(10**10) to be worked out.
    return _HEADS[head](*map(_expression, arguments), evaluate=False)


def _encode_dict(mapping: dict[Any, Any]) -> Json:
    if all(type(key) is str for key in mapping):
        return {key: encode(value) for key, value in mapping.items()}
    return [[encode(key), encode(value)] for key, value in mapping.items()]


def _decode_dict(data: Json) -> dict[Any, Any]:
    pairs = data.items() if isinstance(data, dict) else data
    return {_decode(key): _decode(value) for key, value in pairs}


register("rational", mpq, str, _rational)
register("ball", Ball, _encode_ball, _decode_ball)
register("mpf", mpmath.mpf, _encode_mpf, _decode_mpf)
register("sympy", sympy.Basic, _tree, _expression)
register("int", int, lambda n: str(mpz(n)), _integer)
register("mpz", mpz, str, lambda text: mpz(_integer(text)))
register("float", float, repr, float)
register("complex", complex, repr, complex)
register("decimal", Decimal, str, Decimal)
register(
    "fraction",
    Fraction,
    lambda x: str(mpq(int(x.numerator), int(x.denominator))),
    lambda text: Fraction(*map(int, _rational(text).as_integer_ratio())),
)
register("tuple", tuple, lambda items: encode(list(items)), lambda data: tuple(_decode(data)))
register("dict", dict, _encode_dict, _decode_dict)
