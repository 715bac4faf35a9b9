"""What a user's function is given.

Arguments go by position. A parameter with a default is the function's own, as in
`lambda T, M, a=a`. A function of a site is given (T, state), and the state comes whole. A function
that could be read in two ways is refused.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar, cast

from pqexact.arithmetic.base import Arithmetic, Element, Raw
from pqexact.errors import InputError, quote
from pqexact.laws.keys import is_number
from pqexact.laws.snapshot import Snapshot, is_plain
from pqexact.numbers.kinds import Given

Observable = Callable[[int, Any], Given]  # of a stage and a state, which on the lattice is M
Method = TypeVar("Method", bound=Callable[..., object])
Result = TypeVar("Result")

# What a formula or a table raises at a site that it was not made for. Anything else is a bug.
NO_VALUE = (LookupError, ZeroDivisionError, ValueError)

_STAGE_NAMES = ("T", "t", "stage", "time", "step")
_WHOLE_NAMES = ("state", "s", "pair", "position", "pos", "xy")
_STATE_NAMES = ("M", "x", *_WHOLE_NAMES)
_NO_STAGE_NAMES = ("m", "memory", *_STATE_NAMES)

_raw_forms: dict[object, Callable[..., Any]] = {}


class RawObservable(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], T: int, state: Any, /) -> Raw: ...


def wraps_raw(raw: Callable[..., Element]) -> Callable[[Method], Method]:
    """Mark a public method as the wrapped value of raw(self, arithmetic, T, M).

    Given that method as an observable, algorithms skip the wrapping and unwrapping. So `raw` must
    read its own arguments: they may be the states of some other chain.
    """

    def mark(method: Method) -> Method:
        _raw_forms[method] = raw
        return method

    return mark


def as_raw(function: Observable, name: str, *, keep_ints: bool = False) -> RawObservable:
    """A function of a site, with its results as raw elements.

    `keep_ints` is for values that go only into `expected_change`.
    """
    if inspect.ismethod(function) and function.__func__ in _raw_forms:
        return _bound(_raw_forms[function.__func__], function.__self__)
    if (call := getattr(type(function), "__call__", None)) in _raw_forms:  # noqa: B004
        return _bound(_raw_forms[call], function)
    at_site = of_site(function, name)

    def raw(arithmetic: Arithmetic[Raw], T: int, state: Any) -> Raw:
        value = at_site(T, state)
        if keep_ints and type(value) is int and arithmetic.prefers_ints:
            return cast("Raw", value)
        try:
            return arithmetic.accept(value, name)
        except InputError:  # spelling out the site is slow, so it is done only for the message
            pass
        return arithmetic.accept(value, f"{name}({T}, {quote(state)})")

    return raw


def _bound(form: Callable[..., Any], owner: Any) -> RawObservable:
    """The raw form of a method. It brings the marks of its owner's inputs into other work."""
    system = owner._system
    if not (system.marks or system.rounding):
        return partial(form, owner)

    def raw(arithmetic: Arithmetic[Raw], T: int, state: Any) -> Any:
        system.note_inputs()
        return form(owner, arithmetic, T, state)

    return raw


def of_site(function: Callable[..., Result], name: str) -> Callable[[int, Any], Result]:
    """A function of (T, state), which may not change the state, nor be meant for its two parts."""
    check_callable(function, name, "T", "M")
    first, second, *_ = [parameter.name for parameter in positional(function)] + ["T", "state"]
    is_clear = first.strip("_") in _STAGE_NAMES or second.strip("_") in _WHOLE_NAMES

    def at_site(T: int, state: Any) -> Result:
        nonlocal is_clear
        if not is_clear and isinstance(state, tuple) and len(state) == 2:
            # It is meant for the parts if it ignores the pair, and they give another answer.
            answer = _trial(function, name, T, state)
            is_clear = answer != _trial(function, name, T, None)
            if not is_clear and _trial(function, name, *state) not in (answer, None):
                raise InputError(
                    f"{name} is given (T, state), but its parameters ({first}, {second}) could be "
                    f"the two parts of the state {quote(state)}. Write lambda T, state: ..., with "
                    "state[0] and state[1] for the parts."
                )
        return function(T, state) if is_plain(state) else call(function, name, T, state)

    return at_site


def of_state(
    function: Callable[..., Result], name: str, whole: str = "state"
) -> Callable[[Any], Result]:
    """A function of a state, which takes it whole if it can, and otherwise takes its parts."""
    if not callable(function) or accepts(function, 1) or accepts(function, 0):
        check_callable(function, name, whole)
        return partial(call, function, name)
    lengths: set[int] = set()

    def of_parts(state: Any) -> Result:
        if (length := len(state) if isinstance(state, tuple) else 0) not in lengths:
            _check_takes_parts(function, name, length, whole)
            lengths.add(length)
        return call(function, name, *state)

    return of_parts


def _trial(function: Callable[..., object], name: str, *arguments: object) -> str | None:
    """The answer as text, or None if it fails. A fault of its own comes again in the real call."""

    def tried(*arguments: object) -> str | None:
        try:
            return quote(function(*arguments), 999)
        except Exception:
            return None

    return call(tried, name, *arguments)


def call(function: Callable[..., Result], name: str, *arguments: object) -> Result:
    """function(*arguments), which may not change them in place."""
    snapshots = [Snapshot(argument) for argument in arguments if not is_plain(argument)]
    result = function(*arguments)
    for snapshot in snapshots:
        snapshot.confirm(name)
    return result


def the_state(T: int, state: Any) -> Given:
    """The observable of a chain that has no drift, unless another is given."""
    if not is_number(state):
        raise InputError(
            f"The state {quote(state)} is not a number, so it cannot be the observable. Give one, "
            "like lambda T, state: state[0]."
        )
    number: Given = state
    return number


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def check_callable(function: Any, name: str, *arguments: str) -> None:
    """Refuse a function that cannot take the `arguments`, or that seems to expect others."""
    listed = ", ".join(arguments)
    if not callable(function) or not accepts(function, len(arguments)):
        raise InputError(
            f"{name}={quote(function)} is not a function of ({listed}). Give one like "
            f"lambda {listed}: ..."
        )
    filled = list(zip(positional(function), arguments, strict=False))
    names = {argument: parameter.name for parameter, argument in filled}
    if names.get("T") in _NO_STAGE_NAMES and any(x in _STAGE_NAMES for x in names.values()):
        raise InputError(
            f"{name} is given ({listed}) in that order, but names them "
            f"({', '.join(names.values())}). Write lambda {listed}: ..."
        )
    if not filled or filled[0][0].default is not inspect.Parameter.empty:
        return  # it requires nothing, so its defaults are there to be replaced
    for parameter, argument in filled:
        usual = _STATE_NAMES if argument in _STATE_NAMES else (argument,)
        if parameter.default is not parameter.empty and parameter.name not in usual:
            raise InputError(
                f"{name} is given ({listed}), so {argument} would take the place of its default "
                f"{parameter.name}={quote(parameter.default)}. List them all first: "
                f"lambda {listed}, {parameter.name}=...: ..."
            )


def _check_takes_parts(function: Callable[..., object], name: str, count: int, whole: str) -> None:
    if not (count and accepts(function, count)):
        check_callable(function, name, whole)
    check_callable(function, name, *(f"part{index + 1}" for index in range(count)))
    first, second, *_ = [parameter.name for parameter in positional(function)] + ["", ""]
    if first in _STAGE_NAMES and second in _WHOLE_NAMES:
        raise InputError(
            f"{name} would be given the parts of a state as its ({first}, {second}), and no stage. "
            "Write lambda state: ..., or name the parts."
        )


def check_takes_pair(function: Callable[..., object], name: str, halves: tuple[str, ...]) -> None:
    """Refuse a function that would be given a whole pair, and that is named for one half of it."""
    for parameter in positional(function)[:1]:
        if parameter.name in halves or (halves[0] == "T" and parameter.name in _STAGE_NAMES):
            listed = ", ".join(halves)
            raise InputError(
                f"{name} would be given a whole pair ({listed}) as its {parameter.name}. Write "
                f"lambda {listed}: ..., or take a marginal first."
            )


def positional(function: Callable[..., object]) -> list[inspect.Parameter]:
    """The named parameters that can be given by position, as far as the signature tells."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [x for x in parameters if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]


def accepts(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with `count` arguments, as far as its signature tells."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
