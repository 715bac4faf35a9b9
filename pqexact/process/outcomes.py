"""Reading {outcome: probability}, as a user's step gives it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn, TypeAlias

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Probabilities, Raw, Row
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws.snapshot import Snapshot, is_plain
from pqexact.limits.budget import current, require
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Given
from pqexact.numbers.reading import as_mpq
from pqexact.numbers.text import brief
from pqexact.process.dynamics import State

Outcomes: TypeAlias = Mapping[Any, Given] | Iterable[tuple[Any, Given]]

_RATIONAL = frozenset({int, mpq, Fraction})
_FEW = 256  # outcomes of a step, and lists of probabilities that are remembered
_REMEDY = "Give a step finitely many outcomes, with the rest of the probability on the last"

# Many steps return the same few objects again and again. Each entry holds on to those that it is
# keyed by, so that no other object can come to have their ids.
_known: dict[tuple[object, ...], tuple[Sequence[Given], Probabilities[Any]]] = {}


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
    snapshots = [Snapshot(argument) for argument in arguments if not is_plain(argument)]
    call = _Call(name, arguments)
    try:
        answer = function(*arguments)
        if chances := rational_chances(arithmetic, answer):
            law = dict(zip(answer, chances, strict=True))
        else:
            pairs = _pairs(answer, call, snapshots)
            law = _examined(arithmetic, pairs, call, strict)
    except TypeError as error:
        refuse_unhashable(error, name, *arguments)
    for snapshot in snapshots:
        snapshot.confirm(name)
    return law


class _Call(NamedTuple):
    """A call, which is spelled out only for a message."""

    name: str
    arguments: tuple[object, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(quote, self.arguments))})"


def refuse_unhashable(error: TypeError, name: str, *arguments: object) -> NoReturn:
    """Explain the error if a list was made a state, and otherwise raise it as it is."""
    if "unhashable" not in str(error):
        raise error
    raise InputError(
        f"{_Call(name, arguments)} made a state that is not hashable ({error}), so paths cannot be "
        "merged by it. Use tuples in place of lists and arrays, and frozensets in place of sets."
    ) from error


def rational_chances(arithmetic: Arithmetic[Raw], answer: object) -> Row[Raw] | None:
    """The values of the usual answer, a dict of rationals that are a law. None for any other."""
    if type(answer) is not dict:
        return None
    key = (arithmetic, *map(id, answer.values()))
    if (known := _known.get(key)) is None:
        given = [*answer.values()]
        if len(given) > _FEW or not _RATIONAL.issuperset(map(type, given)):
            return None
        chances = [*map(as_mpq, given)]
        if sum(chances) != 1 or min(chances) <= 0:
            return None
        if len(_known) > _FEW:
            _known.clear()
        known = _known[key] = given, Probabilities(map(arithmetic.convert, chances))
    elif known[1].wholes is None:
        total = math.lcm(*(int(x.denominator) for x in map(as_mpq, known[0])))
        known[1].wholes = [int(as_mpq(x) * total) for x in known[0]]
    return known[1]


def _pairs(answer: Any, call: _Call, snapshots: list[Snapshot]) -> list[tuple[State, Given]]:
    """The outcomes, counted as they come. Any that could yet change joins the `snapshots`."""
    items = answer.items() if hasattr(answer, "items") else answer
    pairs: list[tuple[State, Given]] = []
    most = current().states
    for pair in _watched_if_long(items, call) if isinstance(items, Iterable) else ():
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            pairs.clear()
            break
        pairs.append((pair[0], pair[1]))
        if not is_plain(pair[0]):
            snapshots.append(Snapshot(pair[0]))
        if len(pairs) > most:
            require(f"{call}, as far as it has got,", _REMEDY, states=len(pairs))
    if not pairs:
        raise InputError(
            f"{call} returned {quote(answer)}. Return {{outcome: probability}}, with "
            "{state: 1} for a state that stays as it is."
        )
    return pairs


def _watched_if_long(items: Iterable[object], call: _Call) -> Iterable[object]:
    if isinstance(items, Sized) and len(items) <= _FEW:
        return items
    return watched(items, f"An answer of {call.name}", _REMEDY, total=0)


def _examined(
    arithmetic: Arithmetic[Raw], pairs: list[tuple[State, Given]], call: _Call, strict: bool
) -> dict[State, Raw]:
    law: dict[State, Raw] = {}
    try:
        for outcome, given in pairs:
            chance = arithmetic.accept(given, call.name)
            law[outcome] = law[outcome] + chance if outcome in law else chance
    except InputError as error:
        kind = InputError if strict else type(error)
        raise kind(f"Among the probabilities of {call}: {error}") from None
    try:
        excess = sum(law.values(), arithmetic.zero) - 1
        if arithmetic.differs_from_zero(excess) or any(map(arithmetic.is_negative, law.values())):
            law = _without_rounding(arithmetic, law, [given for _, given in pairs], call)
    except UndecidedError as error:
        raise UndecidedError(f"Do the probabilities of {call} sum to 1? {error}") from None
    return {outcome: chance for outcome, chance in law.items() if not arithmetic.is_zero(chance)}


def _without_rounding(
    arithmetic: Arithmetic[Raw], law: dict[State, Raw], given: list[Given], call: _Call
) -> dict[State, Raw]:
    """Mend a law that only the rounding of the `given` numbers has spoiled. Refuse any other."""
    for outcome, chance in law.items():
        if arithmetic.is_negative(chance) and not arithmetic.is_rounding_error(chance, given):
            raise InputError(
                f"{call} gives {quote(outcome)} the negative probability "
                f"{brief(arithmetic.export(chance, 15))}. Give probabilities from 0 to 1."
            )
    law = {outcome: chance for outcome, chance in law.items() if not arithmetic.is_negative(chance)}
    total = sum(law.values(), arithmetic.zero)
    if not arithmetic.is_rounding_error(total - 1, given):
        miss = 1 - total if arithmetic.is_negative(total - 1) else total - 1
        raise InputError(
            f"The probabilities of {call} sum to {brief(arithmetic.export(total, 15))}, and miss 1 "
            f"by {brief(arithmetic.export(miss, 3), 3)}. Give the rest to one outcome, or divide "
            "by the sum. A key that is written twice in a dict keeps only its last value; in a "
            "list of (outcome, probability) pairs, they add."
        )
    return {outcome: chance / total for outcome, chance in law.items()}
