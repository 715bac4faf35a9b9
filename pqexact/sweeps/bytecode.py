"""What a function's bytecode does, and which variables and modules it takes from outside."""

from __future__ import annotations

import dis
import functools
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import NamedTuple

from pqexact.formats import storage

Attributes = tuple[str, ...]  # what follows a name: ("b", "c") in a.b.c
COUNTS: Attributes = ("+=",)  # stands for the use in `a += 1`

_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_CELL_LOADS = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")


class Import(NamedTuple):
    module: str  # with a leading dot for each level of a relative import
    names: tuple[str, ...]  # of `from module import names`


class Needs(NamedTuple):
    """Each variable comes with the ways in which it is used."""

    globals: dict[str, set[Attributes]]
    cells: dict[str, set[Attributes]]
    imports: list[Import]
    words: set[str]  # every name and every piece of text in the code


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def digest(code: CodeType) -> str:
    """A hash of what the code does. Its file, its lines and its docstring are left out."""
    steps = [
        (step.opname, _constant(code.co_consts[step.arg or 0]))
        if step.opcode in dis.hasconst
        else (step.opname, step.arg)
        for step in _steps(code)
    ]
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    handlers = getattr(code, "co_exceptiontable", b"").hex()
    return storage.fingerprint([steps, names, signature, handlers])


def _constant(value: object) -> object:
    if isinstance(value, CodeType):
        return ["code", digest(value)]
    if isinstance(value, frozenset):
        return ["set", *sorted(storage.fingerprint(_constant(item)) for item in value)]
    if isinstance(value, tuple):
        return ["tuple", *map(_constant, value)]
    return hex(value) if type(value) is int else repr(value)


@functools.lru_cache(maxsize=1024)
def needs_of(code: CodeType) -> Needs:
    """What the code, and the functions and classes inside it, take from outside."""
    needs = Needs(defaultdict(set), defaultdict(set), [], set())
    for inner in nested(code):
        needs.words.update(inner.co_names, _texts(inner.co_consts))
        steps = _steps(inner)
        for i, step in enumerate(steps):
            if step.opname in _GLOBAL_LOADS + _CELL_LOADS:
                uses = needs.globals if step.opname in _GLOBAL_LOADS else needs.cells
                uses[step.argval].add(_use(steps, i))
            elif step.opname == "IMPORT_NAME":
                level, names = steps[i - 2].argval, steps[i - 1].argval
                needs.imports.append(Import("." * level + step.argval, names or ()))
    return needs._replace(globals=dict(needs.globals), cells=dict(needs.cells))


def _texts(constant: object) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, (tuple, frozenset)):
        for item in constant:
            yield from _texts(item)


def _use(steps: list[dis.Instruction], i: int) -> Attributes:
    match steps[i + 1 : i + 4]:
        case [amount, add, store] if (
            amount.opname in ("LOAD_CONST", "LOAD_SMALL_INT")
            and (add.opname == "INPLACE_ADD" or (add.opname, add.argrepr) == ("BINARY_OP", "+="))
            and (store.opname, store.argval)
            == (steps[i].opname.replace("LOAD", "STORE"), steps[i].argval)
        ):
            return COUNTS
    later = (steps[j] for j in range(i + 1, len(steps)))
    loads = takewhile(lambda step: step.opname in ("LOAD_ATTR", "LOAD_METHOD"), later)
    return tuple(step.argval for step in loads)
