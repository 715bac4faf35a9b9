"""NumPy's functions on balls. Left alone, NumPy would widen a float32 operand to a float64."""

from __future__ import annotations

import sys
from typing import Any

_COMPARISONS = {
    "equal": ("eq", "eq"),
    "not_equal": ("ne", "ne"),
    "less": ("lt", "gt"),
    "less_equal": ("le", "ge"),
    "greater": ("gt", "lt"),
    "greater_equal": ("ge", "le"),
}
_OPERATORS = _COMPARISONS | {
    name: (method, f"r{method}")
    for name, method in [
        ("add", "add"),
        ("subtract", "sub"),
        ("multiply", "mul"),
        ("divide", "truediv"),
        ("floor_divide", "floordiv"),
        ("remainder", "mod"),
        ("power", "pow"),
    ]
}
_ALWAYS = {"isnan": False, "isinf": False, "isfinite": True}


def apply(kind: type, ufunc: Any, method: str, inputs: tuple[Any, ...], options: Any) -> Any:
    """`__array_ufunc__` for the ball type `kind`."""
    numpy, name = sys.modules["numpy"], ufunc.__name__
    is_labelled = any(hasattr(x, "__pandas_priority__") for x in inputs)  # pandas keeps its labels
    if method == "__call__" and not options and not is_labelled:
        if name in _ALWAYS:
            return numpy.bool_(_ALWAYS[name])
        if name in _OPERATORS:
            return _elementwise(numpy, kind, name, *inputs)
    arrays = [numpy.array(x, object) if isinstance(x, kind) else x for x in inputs]
    try:
        return getattr(ufunc, method)(*arrays, **options)
    except (TypeError, AttributeError) as error:
        raise TypeError(f"{name} cannot take a Ball here. Give it float(ball).") from error


def _elementwise(numpy: Any, kind: type, name: str, left: Any, right: Any) -> Any:
    forward, reflected = _OPERATORS[name]

    def operate(a: Any, b: Any) -> Any:
        ball, other, method = (a, b, forward) if isinstance(a, kind) else (b, a, reflected)
        result = getattr(ball, f"__{method}__")(other)
        if result is NotImplemented and forward not in ("eq", "ne"):
            raise TypeError(f"{name} cannot combine a Ball with {other!r}. Give it float(ball).")
        return forward == "ne" if result is NotImplemented else result

    pairs = numpy.broadcast(left, right)
    results = [operate(a, b) for a, b in pairs]
    if not pairs.shape:
        return results[0]
    return numpy.array(results, bool if name in _COMPARISONS else object).reshape(pairs.shape)
