"""Reading {outcome: probability}, as a user's step gives it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.kinds import Given
from pqexact.numbers.text import brief
from pqexact.process.dynamics import State

Outcomes: TypeAlias = Mapping[Any, Given] | Iterable[tuple[Any, Given]]


def ask_for_law(
    arithmetic: Arithmetic[Raw],
    function: Callable[..., Outcomes],
    name: str,
    *arguments: object,
    strict: bool = True,
) -> dict[State, Raw]:
    """The outcomes of function(*arguments) that can occur, with their probabilities.

    A number that the arithmetic cannot hold is refused if `strict`, and otherwise moves the work to
    another arithmetic.
    """

    def call() -> str:
        return f"{name}({', '.join(map(quote, arguments))})" if arguments else name

    try:
        pairs = _pairs(function(*arguments), call)
        law: dict[State, Raw] = {}
        for outcome, given in pairs:
            try:
                chance = arithmetic.accept(given, name)
            except InputError as error:
                kind = InputError if strict else type(error)
                raise kind(f"Among the probabilities of {call()}: {error}") from None
            law[outcome] = law[outcome] + chance if outcome in law else chance
    except TypeError as error:
        if "unhashable" not in str(error):
            raise
        raise InputError(
            f"{call()} made a state that is not hashable ({error}), so paths cannot be merged by "
            "it. Use tuples in place of lists and arrays, and frozensets in place of sets."
        ) from error
    total = sum(law.values(), arithmetic.zero)
    try:
        if arithmetic.differs_from_zero(total - 1) or any(
            map(arithmetic.is_negative, law.values())
        ):
            law = _without_rounding(arithmetic, law, [given for _, given in pairs], call)
    except UndecidedError as error:
        raise UndecidedError(f"Do the probabilities of {call()} sum to 1? {error}") from None
    return {outcome: chance for outcome, chance in law.items() if not arithmetic.is_zero(chance)}


def _pairs(answer: Any, call: Callable[[], str]) -> list[tuple[State, Given]]:
    if hasattr(answer, "items"):
        pairs = list(answer.items())
    elif isinstance(answer, Iterable):
        pairs = list(answer)
        if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
            pairs = []
    else:
        pairs = []
    if not pairs:
        raise InputError(
            f"{call()} returned {quote(answer)}. Return {{outcome: probability}}, with "
            "{state: 1} for a state that stays as it is."
        )
    return pairs


def _without_rounding(
    arithmetic: Arithmetic[Raw], law: dict[State, Raw], given: list[Given], call: Callable[[], str]
) -> dict[State, Raw]:
    """Mend a law that only the rounding of the `given` numbers has spoiled. Refuse any other."""
    for outcome, chance in law.items():
        if arithmetic.is_negative(chance) and not arithmetic.is_rounding_error(chance, given):
            raise InputError(
                f"{call()} gives {quote(outcome)} the negative probability "
                f"{brief(arithmetic.export(chance, 15))}. Give probabilities from 0 to 1."
            )
    law = {outcome: chance for outcome, chance in law.items() if not arithmetic.is_negative(chance)}
    total = sum(law.values(), arithmetic.zero)
    if not arithmetic.is_rounding_error(total - 1, given):
        raise InputError(
            f"The probabilities of {call()} sum to {brief(arithmetic.export(total, 15))}. Make "
            "them sum to 1. A key that is written twice in a dict keeps only its last value; in a "
            "list of (outcome, probability) pairs, they add."
        )
    return {outcome: chance / total for outcome, chance in law.items()}
