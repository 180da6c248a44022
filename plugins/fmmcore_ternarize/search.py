"""The stages, cheapest first: scalings, signs and lattices, then a race of the other routes."""

from collections.abc import Iterator

import numpy as np

from fmmcore import Pipeline, Scheme
from fmmcore_kit.integers import Array, magnitude

from . import lattice, summands
from .anneal import LARGEST, EntryAnnealer
from .effort import Effort, TernaryRoute
from .fallback_routes import LATE, SOON, FallbackRoutes
from .rounds import Rounds
from .terms import PrimitiveTerms

_SMALL = 20_000  # entries, for the routes that eliminate over all of them or walk
_LIFTED = 60_000  # entries, for Hensel lifts from mod 2


class TernarySearch:
    """Looks for a ternary form of one scheme, and notes what else it learns."""

    def __init__(
        self,
        scheme: Scheme,
        effort: Effort,
        pipeline: Pipeline,
        parent: "TernarySearch | None" = None,
    ) -> None:
        self._parent = parent  # a derived search derives no further ones
        self._scheme, self._effort, self._pipeline = scheme, effort, pipeline
        self._rounds = Rounds(scheme.format, effort)
        self._entries = scheme.rank * sum(scheme.format.widths)
        self._small = self._entries <= _SMALL
        self._fallbacks = FallbackRoutes(scheme, effort, pipeline, self._rounds, self._derived)
        self.integer: PrimitiveTerms | None = None  # a form over Z

    @property
    def proof(self) -> str:
        """What was proved impossible, if anything."""
        return self._fallbacks.proof

    def run(self) -> Scheme | None:
        """A ternary scheme, without any terms that have become zero."""
        found = self._effort.finish(self._route())
        if not found:
            return None
        factors = found.u, found.v, found.w
        live = np.all([factor.any(axis=1) for factor in factors], axis=0)
        return found if live.all() else Scheme(found.format, *(x[live] for x in factors))

    def _route(self) -> TernaryRoute:
        scheme, effort = self._scheme, self._effort
        if scheme.modulus:
            found = self._rounds.signed(scheme.matrices())
            return found or (yield from effort.race(self._modular_routes()))
        terms = PrimitiveTerms.of(scheme)
        if terms.offending.any():
            self._note(terms)
            if (residues := terms.residues(2)) and (found := self._rounds.signed(residues)):
                return found
            terms = self._note(lattice.improved(terms, effort, odd=effort.moves > LATE))
        if not terms.offending.any():
            return terms.scheme()
        return (yield from effort.race(self._rational_routes(terms)))

    def _modular_routes(self) -> Iterator[tuple[TernaryRoute, float, float]]:
        scheme, rounds = self._scheme, self._rounds
        yield rounds.anneal(EntryAnnealer(scheme.matrices(), scheme.modulus, self._effort)), 0, 1
        yield self._summands(None), SOON, 2
        if scheme.modulus == 2 and self._small:
            yield rounds.relift(scheme.matrices()), SOON, 2
        if not self._parent and self._entries <= (_LIFTED if scheme.modulus == 2 else _SMALL):
            yield self._fallbacks.lifts(), SOON, 1 if scheme.modulus == 2 else 4
        if scheme.modulus == 3 and self._small:
            yield self._fallbacks.walks(None, list(scheme.matrices())), SOON, 2

    def _rational_routes(
        self, terms: PrimitiveTerms
    ) -> Iterator[tuple[TernaryRoute, float, float]]:
        rounds = self._rounds
        for modulus, start, share in ((2, 0, 1), (4, 1, 1), (3, SOON, 0.3)):
            if residues := terms.residues(modulus):
                yield self._anneal(residues, modulus), start, share
        if terms.integer and max(map(magnitude, terms.numerators())) <= LARGEST:
            yield self._anneal(terms.numerators(), 0), 0, 1
        if self._small and (residues := terms.residues(2)):
            yield rounds.relift(residues), SOON, 2
        yield self._summands(terms), SOON, 4
        if not self._parent:
            yield self._fallbacks.traces(terms), SOON, 1
            yield self._fallbacks.lattices(terms), SOON, 0.3
            yield self._fallbacks.windows(terms), LATE, 0.5
        if self._small and not terms.residues(2):
            odd = [factor[terms.below % 2 == 1] for factor in terms.numerators()]
            yield self._fallbacks.walks(odd, terms.residues(3)), SOON, 2

    def _anneal(self, factors: list[Array], modulus: int) -> TernaryRoute:
        return (yield from self._rounds.anneal(EntryAnnealer(factors, modulus, self._effort)))

    def _note(self, terms: PrimitiveTerms) -> PrimitiveTerms:
        if terms.integer:
            (self._parent or self).integer = terms
        return terms

    def _derived(self, scheme: Scheme, limit: float) -> TernaryRoute:
        """Search for a while from another scheme of this format and rank."""
        search = TernarySearch(scheme, self._effort, self._pipeline, self)
        return self._effort.race([(search._route(), 0, 1)], limit)

    def _summands(self, terms: PrimitiveTerms | None) -> TernaryRoute:
        """A change of basis can hide a split or show one, so look before and after."""
        scheme, done = self._scheme, []
        for part in summands.split(scheme) or (summands.split(terms.scheme()) if terms else []):
            found = yield from TernarySearch(part.scheme, self._effort, self._pipeline)._route()
            if not found:
                return None
            done.append(part._replace(scheme=found))
        return summands.join(scheme.format, done) if done else None
