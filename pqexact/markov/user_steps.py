"""`UserSteps`: the graph of a user's function or matrix, whose every answer is examined."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import compress, islice
from numbers import Rational
from typing import Any, NamedTuple, TypeAlias

import sympy
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.enclosures import Enclosures, by_enclosures
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.formats import pickling
from pqexact.laws.keys import read_key
from pqexact.laws.observables import check_callable, name_of
from pqexact.laws.snapshot import Snapshot, is_plain
from pqexact.limits.budget import current, require
from pqexact.limits.watch import watched
from pqexact.linear.solver import Weights, as_elements
from pqexact.markov.matrices import read_matrix
from pqexact.markov.noise import has_few_bits
from pqexact.markov.state_graph import StateGraph
from pqexact.markov.transition_matrix import TransitionMatrix
from pqexact.numbers import rounding
from pqexact.numbers.kinds import ArithmeticName, Given
from pqexact.numbers.text import brief
from pqexact.process.dynamics import State, holds_symbols
from pqexact.process.outcomes import Outcomes, ask_for_law, refuse_unhashable

Step: TypeAlias = Callable[[Any], Outcomes]

_RATIONAL = frozenset({int, mpq, Fraction})
_REMEMBERED = 1000  # answers that are known by the identity of their numbers


class Source(NamedTuple):
    """All that defines the steps."""

    step: Step
    name: str
    is_continuous: bool
    listed: Collection[State] | None
    normalize: bool
    strict: bool  # whether the user named the arithmetic, which a step may then not leave


def read_steps(
    step: Any,
    arithmetic: ArithmeticName | None,
    digits: int,
    states: Iterable[Hashable] | None = None,
    normalize: bool = False,
    *,
    rates: bool = False,
    name: str = "a matrix",
) -> UserSteps:
    """From the arguments of `MarkovChain`."""
    listed: Collection[State] | None
    if callable(step):
        check_callable(step, "rates" if rates else "step", "state")
        listed, name = _read_states(states), name_of(step)
        system = NumberSystem.choose(arithmetic, digits, 1)
    else:
        matrix = step._by_rows() if isinstance(step, TransitionMatrix) else step
        listed = rows = read_matrix(matrix, states, normalize=normalize, rates=rates)
        step, system, normalize = rows.__getitem__, rows.system(arithmetic, digits), False
    return UserSteps(Source(step, name, rates, listed, normalize, arithmetic is not None), system)


def _read_states(states: Iterable[Hashable] | None) -> Collection[State] | None:
    if states is None:
        return None
    is_finite = isinstance(states, Iterable) and not isinstance(states, str)
    items = watched(states, "Listing the states", "Give fewer", total=0) if is_finite else ()
    if not (listed := dict.fromkeys(read_key(state, "states holds") for state in items)):
        raise InputError(f"states={quote(states)} lists no states. Give a list, or leave it out.")
    return listed


class _Answer(NamedTuple):
    state: State  # the first of the kind, with its answer
    outcomes: Sequence[State]
    given: Sequence[Given]
    kept: list[bool] | None  # which outcomes can happen, unless all can
    doubtful: list[int]
    fractions: list[mpq] | None  # the weights, if they are rational
    noise: Sequence[int] = ()  # the floats that look like what is left of 1 - p - q


class UserSteps(StateGraph):
    def __init__(self, source: Source, system: NumberSystem[Any]) -> None:
        super().__init__(system)
        self.source, self.is_continuous, self.listed = source, source.is_continuous, source.listed
        self._role = "rates" if self.is_continuous else "step"
        self._kinds: list[_Answer] = []
        self._by_value: dict[tuple[object, ...], int] = {}
        # An entry holds on to its numbers, so that no others can come to have their ids.
        self._by_identity: dict[tuple[int, ...], tuple[int, object]] = {}
        self._met_symbols = False

    @property
    def has_met_symbols(self) -> bool:
        return self._met_symbols

    def describe(self, quantity: str, **more: object) -> dict[str, Any]:
        return {"quantity": quantity, "model": "MarkovChain", self._role: self.source.name, **more}

    def ask(self, state: State) -> tuple[Iterable[State], int]:
        snapshot = None if is_plain(state) else Snapshot(state)
        try:
            answer = self.source.step(state)
            if type(answer) is dict and not (self.is_continuous and state in answer):
                outcomes, given = answer.keys(), answer.values()
            else:
                outcomes, given = self._unzipped(state, answer)
        except TypeError as error:
            refuse_unhashable(error, self._role, state)
        if snapshot:
            snapshot.confirm(self._role)
            self._met_symbols |= holds_symbols(state)
        identity = tuple(map(id, given))
        if (known := self._by_identity.get(identity)) is None:
            held = [*given]
            known = self._kind_of(state, outcomes, held), held
            if len(self._by_identity) < _REMEMBERED:  # a turnover would keep the collector busy
                self._by_identity[identity] = known
        kind = self._kinds[known[0]]
        if kind.kept or kind.doubtful or kind.noise or self.listed is not None:
            return self._possible(state, [*outcomes], kind), known[0]
        return outcomes, known[0]

    def _unzipped(self, state: State, answer: Any) -> tuple[Any, Any]:
        """The outcomes and their weights. A rate from a state to itself changes nothing."""
        items = answer.items() if hasattr(answer, "items") else answer
        most = int(min(current().states, 1e9))
        pairs: list[Any] = list(islice(items, most + 1)) if isinstance(items, Iterable) else [None]
        require(f"An answer of {self._role}", "Give it finitely many outcomes", states=len(pairs))
        if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
            form = "{outcome: rate}" if self.is_continuous else "{outcome: probability}"
            raise InputError(
                f"{self._role}({quote(state)}) returned {quote(answer)}. Return {form}, or a list "
                "of such pairs."
            )
        hash(tuple(outcome for outcome, _ in pairs))
        pairs = [pair for pair in pairs if not (self.is_continuous and pair[0] == state)]
        return [outcome for outcome, _ in pairs], [weight for _, weight in pairs]

    def _possible(self, state: State, outcomes: list[State], kind: _Answer) -> list[State]:
        for position in kind.doubtful:
            if outcomes[position] != state:
                self.doubtful[state] = outcomes[position]
        self.noise.update(((state, outcomes[at]), float(kind.given[at])) for at in kind.noise)
        outcomes = [*compress(outcomes, kind.kept)] if kind.kept else outcomes
        for outcome in outcomes:
            if self.listed is not None and outcome not in self.listed:
                raise InputError(
                    f"{self._role}({quote(state)}) leads to {quote(outcome)}, which is not among "
                    "the states. Add it to states=, or leave out states=."
                )
        return outcomes

    def _kind_of(self, state: State, outcomes: Iterable[State], given: list[Any]) -> int:
        key: tuple[Any, ...] | None = None
        if is_rational := _RATIONAL.issuperset(map(type, given)):
            key = tuple([x.as_integer_ratio() for x in given])
        elif all(isinstance(x, (float, Rational, str, sympy.Basic)) for x in given):
            key = (*map(type, given), *given)
        if key is not None and (known := self._by_value.get(key)) is not None:
            return known
        kind = _Answer(state, [*outcomes], given, None, [], None)
        fractions = [mpq(int(a), int(b)) for a, b in key or ()] if is_rational else []
        if is_rational and min(fractions, default=0) >= 0 and self._is_whole(fractions):
            whole = sum(fractions) if self.source.normalize and not self.is_continuous else 1
            kept = None if all(fractions) else [*map(bool, fractions)]
            kind = _Answer(state, (), (), kept, [], [x / whole for x in fractions if x])
        else:
            kind = self.system.run(lambda a: self._examined(a, kind), judging=True)
        self._kinds.append(kind)
        if key is not None:
            self._by_value[key] = len(self._kinds) - 1
        return len(self._kinds) - 1

    def _is_whole(self, fractions: list[mpq]) -> bool:
        if self.is_continuous:
            return True
        return any(fractions) if self.source.normalize else bool(sum(fractions) == 1)

    def _examined(self, arithmetic: Arithmetic[Raw], kind: _Answer) -> _Answer:
        weights = self._read(arithmetic, kind)
        kept = [position in weights for position in range(len(kind.given))]
        # In symbols this also finds a weight that vanishes, though it is not written as zero.
        doubtful = [at for at, x in weights.items() if not arithmetic.differs_from_zero(x)]
        floats = {at: x for at, x in enumerate(kind.given) if isinstance(x, float)}
        noise = [at for at, x in floats.items() if 2**-60 < x < 2**-48 and has_few_bits(x)]
        return kind._replace(kept=None if all(kept) else kept, doubtful=doubtful, noise=noise)

    def _read(self, arithmetic: Arithmetic[Raw], kind: _Answer) -> dict[int, Raw]:
        """The weights that are not zero, by their position in the answer."""
        if self.is_continuous or self.source.normalize:
            return self._read_weights(arithmetic, kind)

        def read(keys: Iterable[State]) -> dict[Any, Raw]:
            pairs, strict = [*zip(keys, kind.given, strict=True)], self.source.strict
            return ask_for_law(arithmetic, lambda _: pairs, "step", kind.state, strict=strict)

        try:
            return read(range(len(kind.given)))
        except InputError:
            read(kind.outcomes)  # for a message that names the outcome
            raise

    def _read_weights(self, arithmetic: Arithmetic[Raw], kind: _Answer) -> dict[int, Raw]:
        call = f"{self._role}({quote(kind.state)})"
        try:
            read = [arithmetic.accept(x, call) for x in kind.given]
        except InputError as error:
            raise (InputError(error) if self.source.strict else error) from None
        for outcome, weight in zip(kind.outcomes, read, strict=True):
            if arithmetic.is_negative(weight):
                raise InputError(
                    f"{call} gives {quote(outcome)} the negative weight "
                    f"{brief(arithmetic.export(weight, 15))}. Give numbers from 0 up."
                )
        weights = {at: x for at, x in enumerate(read) if not arithmetic.is_zero(x)}
        if self.is_continuous:
            return weights
        if not weights:
            raise InputError(f"{call} has no weight. For a state that stays, give {{state: 1}}.")
        whole = sum(weights.values(), arithmetic.zero)
        return {at: x / whole for at, x in weights.items()}

    def weights(self, arithmetic: Arithmetic[Raw], kinds: Sequence[int]) -> Weights:
        """A matrix of computed floats gets the radii that a step's floats get."""
        weights, marks = self._as_read(arithmetic, kinds), self.system.marks
        if not marks or rounding.is_judging():
            return weights

        def doubted(balls: Enclosures[Raw]) -> Weights:
            bits = rounding.printed_bits(marks)
            return [balls.blurred(x, bits) for x in as_elements(balls, weights)]

        return by_enclosures(arithmetic, doubted) or weights

    def _as_read(self, arithmetic: Arithmetic[Raw], kinds: Sequence[int]) -> Weights:
        chosen = [self._kinds[kind] for kind in kinds]
        if all(kind.fractions is not None for kind in chosen):
            return [x for kind in chosen for x in kind.fractions or ()]
        found: list[Raw] = []
        for kind in arithmetic.watched(chosen, "Reading the steps"):
            if kind.fractions is not None:
                found += as_elements(arithmetic, kind.fractions)
                continue
            read, positions = self._read(arithmetic, kind), range(len(kind.given))
            kept = compress(positions, kind.kept) if kind.kept else positions
            found += [read.get(position, arithmetic.zero) for position in kept]
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (pickling.dumps(tuple(self.source)), self.system)  # a lambda too


def _unpickle(source: bytes, system: NumberSystem[Any]) -> UserSteps:
    return UserSteps(Source(*pickling.loads(source)), system)
