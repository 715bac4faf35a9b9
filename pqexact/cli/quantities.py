"""From the command's text to a model, a process and one quantity of them."""

from __future__ import annotations

from typing import Any, cast

from pqexact.errors import InputError, quote
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import read_integer
from pqexact.process.kick import Kick

OF_A_LAW = ("mean", "variance", "std", "entropy")
OF_A_SITE = ("mean-spin", "susceptibility", "partition-function", "log-partition-function")
NAMES = OF_A_LAW + OF_A_SITE


def read_model(n0: Any = None, j0: Any = None, q: Any = None, **more: Any) -> CurieWeiss:
    return CurieWeiss(256 if n0 is None else n0, "critical" if j0 is q is None else j0, q=q, **more)


def read_kick(text: str) -> Kick:
    """T0, T0:h or T0:r=R."""
    stage, colon, field = text.partition(":")
    name, _, value = field.rpartition("=")
    if name.strip() not in ("", "h", "r"):
        raise InputError(f"--kick {quote(text)} is not a kick. Write T0, T0:h or T0:r=R.")
    return Kick(read_integer(stage, "T0"), **{name.strip() or "h": value} if colon else {})


def prepare(
    quantity: str, stage: Any = None, m: Any = None, kick: str | None = None, **inputs: Any
) -> tuple[CurieWeiss, list[Kick]]:
    """Read a point of a sweep, so that a mistyped value is refused before any work."""
    if (kick if quantity in OF_A_SITE else m) is not None:
        flag = "--kick" if quantity in OF_A_SITE else "--m"
        raise InputError(f"{flag} has no effect on --quantity {quantity}. Leave it out.")
    for name, value in (("--stage", stage), ("--m", m)):
        read_integer(0 if value is None else value, name)
    return read_model(**inputs), [] if kick is None else [read_kick(kick)]


def compute(**point: Any) -> Number:
    model, kicks = prepare(**point)
    method, stage = point["quantity"].replace("-", "_"), point.get("stage")
    if point["quantity"] in OF_A_LAW:
        return cast("Number", getattr(model.quench(*kicks).law(stage), method)())
    T = read_integer(stage or 0, "--stage")
    return cast("Number", getattr(model, method)(T, point.get("m", T % 2)))
