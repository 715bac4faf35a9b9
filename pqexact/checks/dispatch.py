"""The checks by the kind of process. Each kind registers its own way to find the defects."""

from __future__ import annotations

from functools import singledispatch
from typing import NoReturn

from pqexact.checks.survey import Sign
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Given

KINDS: dict[Sign, str] = {0: "martingale", 1: "submartingale", -1: "supermartingale"}


@singledispatch
def judge_martingale(
    process: object,
    observable: object,
    sign: Sign,
    by: int | None,
    until: object,
    tolerance: Given | None,
) -> Verdict:
    refuse_process(process)


@singledispatch
def judge_sampling(
    process: object,
    rule: object,
    observable: object,
    given: object,
    by: int | None,
    tolerance: Given | None,
) -> Verdict:
    refuse_process(process)


def refuse_process(process: object) -> NoReturn:
    raise InputError(
        f"process={quote(process)} is not a process or a chain. Give one like model.quench()."
    )
