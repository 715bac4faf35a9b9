"""`StoppedLaw`: the law of a stopping site, which knows where the rule really fired."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from functools import cache
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import InputError
from pqexact.laws import algebra, files
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Transform
from pqexact.numbers import text
from pqexact.numbers.kinds import Value

Parts = Callable[[], tuple[LazyMasses[Value], LazyMasses[Value]]]  # the hits, and the rest


class StoppedLaw(Law[Value]):
    """A path on which the rule fires is a hit. Any other is cut off, and counts at the last stage.

    `marginal`, `map`, `conditioned` and `subs` keep the two kinds apart.
    """

    _parts: Parts[Value]

    @classmethod
    def _of_hits(
        cls,
        masses: LazyMasses[Any],
        hits: LazyMasses[Any],
        parameters: dict[str, Any],
        mixed: Collection[Hashable] | None = None,
    ) -> StoppedLaw[Any]:
        """From all the masses, keyed by (T, state), and from those at which the rule fired.

        `mixed` are the keys of `hits` that also hold mass that was cut off: none, for a rule with
        no memory. If it is left out, any key at the last stage may be one.
        """

        def parts() -> tuple[LazyMasses[Any], LazyMasses[Any]]:
            fired, last = set(hits), parameters.get("by", max(T for T, _ in masses))
            shared = {key for key in fired if key[0] == last} if mixed is None else set(mixed)
            keys = [key for key in masses if key in shared or key not in fired]

            def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
                whole, hit = masses.row(arithmetic), hits.row(arithmetic)
                return [
                    whole[masses.index(key)] - (hit[hits.index(key)] if key in shared else 0)
                    for key in keys
                ]

            return hits, LazyMasses(keys, recipe, masses.system, 0, [masses, hits], masses.names)

        return cls._of(masses, parameters)._with_parts(parts)

    def _with_parts(self, parts: Parts[Any]) -> StoppedLaw[Value]:
        self._parts = cache(parts)
        return self

    @property
    def cut_off(self) -> Value:
        """The probability of reaching the last stage without a hit."""
        _, rest = self._parts()
        return self._entries.system.value(lambda arithmetic: algebra.total(arithmetic, rest))

    def given_hit(self) -> Law[Value]:
        """The law among the paths on which the rule fired."""
        hits, _ = self._parts()
        if not hits:
            raise InputError(
                "The rule never fires, so there is no hit to condition on. Loosen the rule, or "
                "raise by=."
            )
        parameters = self._recording("conditioned", "hit")
        entries = algebra.divided(hits, hits, "A hit").presuming(self._entries.provisos)
        return Law._of(entries, parameters)

    def _transformed(self, transform: Transform, parameters: dict[str, Any]) -> StoppedLaw[Value]:
        def parts() -> tuple[LazyMasses[Value], LazyMasses[Value]]:
            hits, rest = self._parts()
            return transform(hits), transform(rest)

        return super()._transformed(transform, parameters)._with_parts(parts)

    def _note(self) -> str:
        digits = min(self._entries.system.shown_digits, 15)
        if not self._parts()[1] or (mass := text.brief(self.cut_off, digits)) == "0":
            return super()._note()
        end = f"T={self._parameters['by']}" if "by" in self._parameters else "the last stage"
        note = f"Cut off: {mass} reaches {end} with no hit, and counts there. See .given_hit()."
        return f"{note} {super()._note()}".rstrip()

    def _contents(self) -> files.Contents:
        hits, rest = self._parts()
        shared = {key: hits[key] for key in rest if key in hits}
        return super()._contents()._replace(cut_off=dict(rest), hits=shared)

    @classmethod
    def _restored(cls, contents: files.Contents) -> StoppedLaw[Value]:
        law, rest = super()._restored(contents), contents.cut_off or {}
        hits = {key: mass for key, mass in contents.entries.items() if key not in rest}
        first, second = (
            LazyMasses.given(part, law._entries.system, names=law.names)
            for part in ({**hits, **(contents.hits or {})}, rest)
        )
        return law._with_parts(lambda: (first, second))
