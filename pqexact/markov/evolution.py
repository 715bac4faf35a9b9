"""The law of a chain after some steps, or at a real time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import enclosures
from pqexact.arithmetic.lazy_row import Recipe
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.linear.exponential import apply_exponential
from pqexact.linear.powers import apply_power
from pqexact.linear.solver import as_elements
from pqexact.markov.starts import possible_starts
from pqexact.markov.state_graph import Region, StateGraph
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Given, Number
from pqexact.numbers.parameters import has_symbols, known_sign, read_number
from pqexact.numbers.reading import read_integer
from pqexact.process.dynamics import State
from pqexact.process.random_start import starting_masses

_FEW_STEPS = 4  # up to which exact entries are far smaller than their common denominator


def read_length(T: Given, is_timed: bool) -> Number:
    """A number of steps, or a real time."""
    if isinstance(T, float) and math.isinf(T) and T > 0:
        raise InputError("T=inf has no law of its own. Use limit() for the long run.")
    if not is_timed:
        return read_integer(T, "T", least=0)
    time = read_number(T, "T")
    if has_symbols(time):
        raise InputError(
            f"T={quote(T)} holds a symbol. Give a number, or use (T * matrix().to_sympy()).exp()."
        )
    if known_sign(time) not in (0, 1):
        raise InputError(f"T={quote(T)} is not a time. Give a number from 0 up.")
    return time


def plan(
    graph: StateGraph, start: State, system: NumberSystem[Any], length: Any
) -> tuple[list[State], Recipe, NumberSystem[Any]]:
    """The states that may have mass by then, the recipe for their masses, and its system."""
    evolve: Callable[..., Row[Any]]
    if graph.is_continuous and known_sign(length):
        region = graph.explore(possible_starts(start, system)).certain()
        evolve, system = _at_time, _rounding_system(system, region)
    else:
        sources = system.run(lambda arithmetic: starting_masses(arithmetic, start))
        evolve, length = _after_steps, int(length)
        region = graph.explore(sources, depth=length)

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        masses = starting_masses(arithmetic, start)
        row = [masses.get(state, arithmetic.zero) for state in region.states]
        return evolve(arithmetic, region, row, length)

    lost = int(Ball(length).mid).bit_length()  # errors add up
    return region.states, recipe, replace(system, guard=system.guard + lost)


def entries(arithmetic: Arithmetic[Raw], region: Region) -> dict[tuple[int, int], Raw]:
    """The weight of each pair (from, to)."""
    weights = as_elements(arithmetic, region.weights(arithmetic))
    merged: dict[tuple[int, int], Raw] = {}
    for i, j, code in region.network.edges():
        merged[i, j] = merged[i, j] + weights[code] if (i, j) in merged else weights[code]
    return merged


def _after_steps(
    arithmetic: Arithmetic[Raw], region: Region, masses: Row[Raw], steps: int
) -> Row[Raw]:
    matrix = entries(arithmetic, region)
    for _ in range(steps if steps <= _FEW_STEPS else 1):
        before, masses = masses, [arithmetic.zero] * len(masses)
        for (i, j), chance in arithmetic.watched(matrix.items(), "A step"):
            if not arithmetic.is_zero(before[i]):
                masses[j] = masses[j] + before[i] * chance
        if all(arithmetic.is_zero(x - y) for x, y in zip(before, masses, strict=True)):
            return masses  # stationary
    if steps <= _FEW_STEPS:
        return masses
    transposed = {(j, i): chance for (i, j), chance in matrix.items()}
    transposed |= {(end, end): arithmetic.one for end in region.ends}  # met at the last step only
    return apply_power(arithmetic, transposed, steps - 1, [masses], stochastic=True)[0]


def _rounding_system(system: NumberSystem[Any], region: Region) -> NumberSystem[Any]:
    """The system for the law at a real time, which is irrational."""
    if any(map(has_symbols, system.values(lambda a: as_elements(a, region.weights(a))))):
        raise InputError(
            "The law at a real time needs rates that are numbers. For symbols, use "
            "(T * matrix().to_sympy()).exp()."
        )
    return replace(system, name=system.rounding_name)


def _at_time(
    arithmetic: Arithmetic[Raw], region: Region, masses: Row[Raw], time: Number
) -> Row[Raw]:
    rounding = enclosures(arithmetic, "The law at a real time")
    return apply_exponential(rounding, entries(rounding, region), rounding.convert(time), masses)
