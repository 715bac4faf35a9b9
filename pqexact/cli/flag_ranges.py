"""Ranges of values in a sweep's flags. They are exact, so that no end is lost to rounding."""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import product, takewhile

import gmpy2
from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.limits.budget import require, saturated
from pqexact.numbers.reading import read_real

_FORMS = "Write FIRST..LAST..STEP, like 0.5..1.5..0.25, or 1..16, or 64..1024..x2"
_PLAIN_STEPS = re.compile(r"[0-9]+(:[0-9]+){2}")


def expand(text: str, flag: str) -> list[str]:
    """The values that one word stands for, each as a user would type it.

    >>> expand("0.9..1.1..0.1", "--j0"), expand("64..256..x2", "--n0"), expand("1..2:r=3", "--kick")
    (['0.9', '1', '1.1'], ['64', '128', '256'], ['1:r=3', '2:r=3'])
    """
    if flag != "--kick" or _PLAIN_STEPS.fullmatch(text):
        return _values(text, flag)
    stage, colon, field = text.partition(":")
    name, equals, strength = field.rpartition("=")
    if ":" in field:
        raise InputError(f"--kick {quote(text)} is not a kick. For ranges, write 1..8:0..1..0.5.")
    stages, strengths = _values(stage, flag), _values(strength, flag)
    _require_few(len(stages) * len(strengths), text)
    return [f"{T0}{colon}{name}{equals}{h}" for T0, h in product(stages, strengths)]


def _values(text: str, flag: str) -> list[str]:
    parts = text.split(".." if ".." in text else ":")
    if len(parts) == 1:
        return [text]

    def refusal(cause: str) -> InputError:
        return InputError(f"The range {flag} {quote(text)} {cause}. {_FORMS}.")

    if len(parts) > 3 or "..." in text:
        raise refusal("cannot be read")
    is_geometric = len(parts) == 3 and parts[2].startswith(("x", "*"))
    if is_geometric:
        parts[2] = parts[2][1:]
    try:
        first, last, *steps = numbers = [read_real(part, flag) for part in parts]
    except InputError:
        raise refusal("holds something that is not a number") from None
    if not all(isinstance(number, mpq) for number in numbers):
        raise refusal("has no end")
    first, last = mpq(first), mpq(last)
    if not steps and (first.denominator, last.denominator) != (1, 1):
        raise refusal("needs a step")
    step = mpq(steps[0]) if steps else mpq(1 if first <= last else -1)
    if is_geometric:
        if not (step > 1 and 0 < first <= last):
            raise refusal("must rise from above zero, by a factor above 1")
        values = _multiples(first, last, step, text)
    else:
        if step == 0 or (last - first) * step < 0:
            raise refusal("never reaches its last value")
        if first != last and abs(step) > abs(last - first):
            raise refusal("has a step that is longer than the range")
        count = int((last - first) // step) + 1
        _require_few(count, text)
        values = [first + i * step for i in range(count)]
    return [str(value) if "/" in text else _decimal(value) for value in values]


def _multiples(first: mpq, last: mpq, factor: mpq, text: str) -> list[mpq]:
    count = int(gmpy2.log(last / first) / gmpy2.log1p(factor - 1)) + 2  # an upper bound
    _require_few(count, text, count * factor.numerator.bit_length())
    values = (first * factor**i for i in range(count))
    return list(takewhile(lambda value: value <= last, values))


def _require_few(count: int, text: str, size: int = 0) -> None:
    memory = saturated((1000 + size) * count)
    require(f"The range {quote(text)}", "Take a larger step", memory=memory)


def _decimal(value: mpq) -> str:
    """A sum or product of decimals, in full."""
    places = value.denominator.bit_length()
    figures = format(Decimal(f"{value * 10**places}e-{places}"), "f")
    return figures.rstrip("0").rstrip(".")
