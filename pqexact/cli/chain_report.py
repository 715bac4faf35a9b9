"""What `pqexact chain` finds out about a chain in a file."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from pqexact.errors import InputError, quote
from pqexact.markov.markov_chain import MarkovChain
from pqexact.numbers import text
from pqexact.numbers.kinds import Number


class Fact(NamedTuple):
    quantity: str
    state: str
    value: Number | float | str

    def cells(self, digits: int, *, whole: bool = False) -> list[str]:
        if isinstance(self.value, (str, float)):
            return [self.quantity, self.state, str(self.value)]
        shown = (text.whole if whole else text.in_table)(self.value, digits)
        return [self.quantity, self.state, shown]


def facts(chain: MarkovChain, start: str | None, until: Sequence[str] | None) -> Iterator[Fact]:
    """The classes, the stationary law of each closed one, and what follows from a start."""
    if until and start is None:
        raise InputError("--until needs the state to set out from. Give it with --start.")
    first = None if start is None else _state(chain, start, "--start")
    target = {_state(chain, name, "--until") for name in until or ()}
    classes = chain.classes()
    places = {state: place for place, state in enumerate(chain.states)}
    members = [sorted(found, key=places.__getitem__) for found in classes]
    for number, (found, states) in enumerate(zip(classes, members, strict=True), 1):
        kind = "closed" if found.is_closed else "transient"
        kind += f", period {found.period}" if (found.period or 1) > 1 else ""
        yield from (Fact(f"class {number}", str(state), kind) for state in states)
    closed = [(n, states) for n, states in enumerate(members, 1) if classes[n - 1].is_closed]
    for number, states in closed:
        name = "stationary law" + f" of class {number}" * (len(closed) > 1)
        law = chain.limit(given=states[0]) if states[1:] else {states[0]: "1"}
        yield from (Fact(name, str(state), law[state]) for state in states)
    if target:
        passage = chain.until(target, given=first)
        yield Fact("chance of arriving", "", passage.probability())
        yield Fact("mean time", "", passage.mean_time())
        yield from (Fact("place of arrival", str(x), p) for x, p in passage.law().items())
    elif first is not None:
        limit = chain.limit(given=first)
        shares = (state for _, states in closed for state in states)
        yield from (Fact("long-run share", str(state), limit[state]) for state in shares)


def _state(chain: MarkovChain, name: str, flag: str) -> Hashable:
    by_name = {str(state): state for state in chain.states}
    if name not in by_name:
        raise InputError(
            f"{flag} {name} is no state of this chain. Its states are {quote([*by_name])}."
        )
    state: Hashable = by_name[name]
    return state
