"""A user's mapping, as the masses of a measure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from gmpy2 import mpq

from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws import keys
from pqexact.laws.keys import Names
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers.kinds import ArithmeticName, Given
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import is_floating, read_integer

# A sum of floats of this many bytes is trusted to three quarters of their bits.
_TRUSTED_BITS = {2: 8, 4: 18}
_TRUSTED_DOUBLE = 40


def read_masses(
    masses: Mapping[Any, Given],
    names: str | Names | None,
    arithmetic: ArithmeticName | None,
    digits: int,
) -> LazyMasses[Any]:
    items = list(masses.items()) if hasattr(masses, "items") else []  # a pandas Series too
    if not items:
        raise InputError(f"masses={quote(masses)} is no mapping with entries. Give {{M: mass}}.")
    given = [keys.read_key(key, "masses has the key") for key, _ in items]
    if len(set(given)) < len(given):
        raise InputError("masses has a key twice. Add up its masses first.")
    if names is not None:
        names = _read_names(names, given)
    elif sites := _as_sites(given):
        given, names = sites, keys.usual_names(sites[0])
    else:
        names = ("value",) if all(map(keys.is_number, given)) else ("state",)
    inputs = {}
    for key, (_, mass) in zip(given, items, strict=True):
        name = f"masses[{keys.as_label(key)}]"
        inputs[key] = Factor(name, read_number(mass, name), is_log=False)
    listed = keys.in_order(given)
    system = NumberSystem.choose(arithmetic, digits, len(listed), [inputs[key] for key in listed])
    return LazyMasses(listed, lambda a: [inputs[k].value(a) for k in listed], system, names=names)


def _read_names(names: object, given: list[Any]) -> Names:
    read = tuple(names) if isinstance(names, (tuple, list)) else (names,)
    are_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in given)
    if not all(type(name) is str for name in read) or not 1 <= len(read) <= 1 + are_pairs:
        raise InputError(
            f"names={quote(names)} does not fit the keys. Give one name, like 'state', or for "
            "pairs two, like ('T', 'state')."
        )
    return read


def _as_sites(given: list[Any]) -> list[Any] | None:
    """The keys as integers M, or as pairs (T, M), if they can all be read so."""
    try:
        if all(isinstance(key, tuple) and len(key) == 2 for key in given):
            sites: list[Any] = [(read_integer(T, "T"), read_integer(M, "M")) for T, M in given]
        else:
            sites = [read_integer(key, "M") for key in given]
    except InputError:
        return None
    return sites if len(set(sites)) == len(sites) else None


def rounding_allowance(masses: Iterable[object]) -> mpq:
    """How far from 1 rounding may have left the sum of these masses: 0 if none is a float."""
    bits = [
        _TRUSTED_BITS.get(getattr(mass, "itemsize", 0), _TRUSTED_DOUBLE)
        for mass in masses
        if is_floating(mass) or isinstance(mass, Decimal)
    ]
    return mpq(1, 2 ** min(bits)) if bits else mpq(0)
