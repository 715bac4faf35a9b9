"""The law of a chain after some steps, or at a real time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import enclosures
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.linear.exponential import apply_exponential
from pqexact.linear.powers import apply_power
from pqexact.linear.solver import as_elements
from pqexact.markov.state_graph import Region
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols

_FEW_STEPS = 4  # up to which exact entries are far smaller than their common denominator


def entries(arithmetic: Arithmetic[Raw], region: Region) -> dict[tuple[int, int], Raw]:
    """The weight of each pair (from, to)."""
    weights = as_elements(arithmetic, region.weights(arithmetic))
    merged: dict[tuple[int, int], Raw] = {}
    for i, j, code in region.network.edges():
        merged[i, j] = merged[i, j] + weights[code] if (i, j) in merged else weights[code]
    return merged


def after_steps(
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


def rounding_system(system: NumberSystem[Any], region: Region) -> NumberSystem[Any]:
    """The system for the law at a real time, which is irrational."""
    if any(map(has_symbols, system.values(lambda a: as_elements(a, region.weights(a))))):
        raise InputError(
            "The law at a real time needs rates that are numbers. For symbols, use "
            "(T * matrix().to_sympy()).exp()."
        )
    return replace(system, name=system.rounding_name)


def at_time(
    arithmetic: Arithmetic[Raw], region: Region, masses: Row[Raw], time: Number
) -> Row[Raw]:
    rounding = enclosures(arithmetic, "The law at a real time")
    return apply_exponential(rounding, entries(rounding, region), rounding.convert(time), masses)
