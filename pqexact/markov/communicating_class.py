"""`CommunicatingClass`: states that can all be reached from one another."""

from __future__ import annotations

from typing import Any

from pqexact.laws.keys import as_text, in_order
from pqexact.laws.views import abridged
from pqexact.markov.state_graph import Region
from pqexact.process.dynamics import State


class CommunicatingClass(frozenset[Any]):
    """A frozenset of states, each of which leads to all the others.

    It `is_closed` if no step leaves it, and is otherwise transient. Its `period` is the gcd of the
    numbers of steps in which a state can return. That is None with rates, or if it cannot return.

    >>> import pqexact as pq
    >>> pq.MarkovChain([[0, 1, 0], [0, 0, 1], [0, 1, 0]]).classes()
    [<transient class {0}>, <closed class {1, 2}, period 2>]
    """

    is_closed: bool
    period: int | None

    def __repr__(self) -> str:
        states = in_order(self)
        shown = ("..." if i is None else as_text(states[i]) for i in abridged(range(len(states))))
        period = f", period {self.period}" if (self.period or 1) > 1 else ""
        kind = "closed" if self.is_closed else "transient"
        return f"<{kind} class {{{', '.join(shown)}}}{period}>"


def classes_of(region: Region, states: list[State]) -> list[CommunicatingClass]:
    """In the order of `states`, which are all those of the region."""
    network, nodes = region.network, {state: node for node, state in enumerate(region.states)}
    periods, classes = network.periods(), []
    for members in network.classes([nodes[state] for state in states]):
        found = CommunicatingClass(region.states[node] for node in members)
        found.is_closed = bool(network.is_trapped[members[0]])
        found.period = None if region.graph.is_continuous else int(periods[members[0]]) or None
        classes.append(found)
    return classes
