"""What a command says when its flags are valid, but likely to be misread."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from pqexact.cli.quantities import OF_A_LAW
from pqexact.numbers import text
from pqexact.numbers.kinds import Number


def on_fields(kicks: Sequence[str], h: str | None, r: str | None) -> Iterator[str]:
    """`--kick 16 --h 0.5` reads like a kick of strength 0.5."""
    infinite = [kick for kick in kicks if ":" not in kick]
    if infinite and (h or r):
        flag, strength = (f"--h {h}", h) if h else (f"--r {r}", f"r={r}")
        yield (
            f"{flag} is a standing field, which is on at every stage, and --kick {infinite[0]} is "
            f"infinite. For a kick of that strength, write --kick {infinite[0]}:{strength}."
        )


def on_a_sweep(
    axes: Mapping[str, Sequence[str]], quantity: str, values: Sequence[Number]
) -> Iterator[str]:
    kicks = axes.get("kick", [])
    h, r = (axes[name][-1] if name in axes else None for name in "hr")
    yield from on_fields(kicks, h, r)
    yield from _on_kick_ranges(kicks)
    yield from _on_zeros(quantity, values, bool(kicks))


def _on_kick_ranges(kicks: Sequence[str]) -> Iterator[str]:
    """`--kick 1:16` reads like a range."""
    match = re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9})", kicks[0]) if len(kicks) == 1 else None
    if match and int(match[1]) + 2 < int(match[2]):
        yield (
            f"--kick {match[0]} is one kick, with h={match[2]} on spin {match[1]}. For a range of "
            f"spins, write --kick {match[1]}..{match[2]}."
        )


def _on_zeros(quantity: str, values: Sequence[Number], has_kick: bool) -> Iterator[str]:
    """A column of zeros that symmetry explains."""
    if not values or any(text.brief(value) not in ("0", "0.0") for value in values):
        return
    if quantity == "mean" and has_kick:
        yield "The mean is zero, as no kick or field has acted by this stage. Take a later --stage."
    elif quantity == "mean":
        others = ", ".join(name for name in OF_A_LAW if name != "mean")
        yield (
            "With no kick and no field, up and down are symmetric, so the mean is zero. Add a "
            f"--kick or --h, or choose another --quantity: {others} or susceptibility."
        )
    elif quantity == "mean-spin":
        yield (
            "With no field, the mean spin is zero by symmetry where M = 0 or j0 = 0. Choose a site "
            "with --stage and --m, or --quantity susceptibility."
        )
