"""The stages, cheapest first: scalings, signs and lattices, then a race of the other routes."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from fmmcore import FmmError, Operator, Pipeline, PostProcessor, Scheme

from . import lattice, summands, window
from .anneal import LARGEST, Annealer
from .effort import Effort, Route
from .proof import obstruction
from .rebuild import rebuilt
from .rounds import Rounds
from .terms import Array, Terms, magnitude

_SOON, _LATE = 2e6, 2e7  # when the dearer routes start: the moves that each cheap one has had
_SMALL = 20_000  # entries, for the routes that eliminate over all of them or walk
_WALK_STEPS = 1_000_000
_MOST_ADDED = 12  # terms that a walk is asked to remove


class Search:
    """Looks for a ternary form of one scheme, and notes what else it learns."""

    def __init__(
        self, scheme: Scheme, effort: Effort, pipeline: Pipeline, parent: "Search | None" = None
    ) -> None:
        self._parent = parent  # a derived search derives no further ones
        self._scheme, self._effort, self._pipeline = scheme, effort, pipeline
        self._rounds = Rounds(scheme.format, effort)
        self._small = scheme.rank * sum(scheme.format.widths) <= _SMALL
        self.integer: Terms | None = None  # a form over Z
        self.proof = ""  # of what is impossible

    def route(self) -> Route:
        scheme, effort = self._scheme, self._effort
        if scheme.modulus:
            found = self._rounds.signed(scheme.matrices())
            return found or (yield from effort.race(self._modular_routes()))
        terms = Terms.of(scheme)
        if terms.offending.any():
            self._note(terms)
            if (residues := terms.residues(2)) and (found := self._rounds.signed(residues)):
                return found
            terms = self._note(lattice.improved(terms, effort, odd=effort.moves > _LATE))
        if not terms.offending.any():
            return terms.scheme()
        return (yield from effort.race(self._rational_routes(terms)))

    def _modular_routes(self) -> Iterator[tuple[Route, float, float]]:
        scheme, rounds = self._scheme, self._rounds
        yield rounds.anneal(Annealer(scheme.matrices(), scheme.modulus, self._effort)), 0, 1
        yield self._summands(None), _SOON, 2
        if scheme.modulus == 2 and self._small:
            yield rounds.relift(scheme.matrices()), _SOON, 2
        if not self._parent and self._small:
            yield self._lifts(), _SOON, 1 if scheme.modulus == 2 else 4
        if scheme.modulus == 3:
            yield self._rebuild(None, list(scheme.matrices())), _SOON, 2

    def _rational_routes(self, terms: Terms) -> Iterator[tuple[Route, float, float]]:
        rounds = self._rounds
        for modulus, start, share in ((2, 0, 1), (4, 1, 1), (3, _SOON, 0.3)):
            if residues := terms.residues(modulus):
                yield self._anneal(residues, modulus), start, share
        if terms.integer and max(map(magnitude, terms.numerators())) <= LARGEST:
            yield self._anneal(terms.numerators(), 0), 0, 1
        if self._small and (residues := terms.residues(2)):
            yield rounds.relift(residues), _SOON, 2
        yield self._summands(terms), _SOON, 4
        if not self._parent:
            yield self._prove(terms), _SOON, 1
            yield self._lattices(terms), _SOON, 0.3
            yield self._windows(terms), _LATE, 0.5
        if not terms.residues(2):
            odd = [factor[terms.below % 2 == 1] for factor in terms.numerators()]
            yield self._rebuild(odd, terms.residues(3)), _SOON, 2

    def _anneal(self, factors: list[Array], modulus: int) -> Route:
        return (yield from self._rounds.anneal(Annealer(factors, modulus, self._effort)))

    def _note(self, terms: Terms) -> Terms:
        if terms.integer:
            (self._parent or self).integer = terms
        return terms

    def _derived(self, scheme: Scheme, limit: float) -> Route:
        """Search for a while from another scheme of this format and rank."""
        search = Search(scheme, self._effort, self._pipeline, self)
        return self._effort.race([(search.route(), 0, 1)], limit)

    def _summands(self, terms: Terms | None) -> Route:
        """A change of basis can hide a split or show one, so look before and after."""
        scheme, done = self._scheme, []
        for part in summands.split(scheme) or (summands.split(terms.scheme()) if terms else []):
            found = yield from Search(part.scheme, self._effort, self._pipeline).route()
            if not found:
                return None
            done.append(part._replace(scheme=found))
        return summands.join(scheme.format, done) if done else None

    def _prove(self, terms: Terms) -> Route:
        if trace := obstruction(terms, self._effort):
            self.proof = f"no scaling or change of basis gives integers, since {trace}"
        yield
        return None

    def _lattices(self, terms: Terms) -> Route:
        """The descent to integer lattices is random and can stall, so start it again."""
        fewest = lattice.excess(terms)
        while fewest and not self.proof:
            other = self._note(lattice.improved(lattice.shaken(terms, self._effort), self._effort))
            yield
            if lattice.excess(other) < fewest:
                terms, fewest = other, lattice.excess(other)
                limit = _LATE if fewest else float("inf")
                if found := (yield from self._derived(terms.scheme(), limit)):
                    return found
        return None

    def _lifts(self) -> Route:
        """Hensel lifts of the given scheme and then of sparser ones, if that plugin is on."""
        scheme, effort = self._scheme, self._effort
        if not (hensel := self._component(PostProcessor, "hensel")):
            return None
        hensel = type(hensel)(tries=1, steps=30)  # a call cannot be stopped, so keep it short
        annealer = Annealer(scheme.matrices(), scheme.modulus, effort)
        for number in count(1):
            effort.spend(1000 * scheme.rank * sum(scheme.format.widths))
            try:
                lifted = hensel.lift(scheme, "Q", seed=int(effort.rng.integers(1 << 32)))
            except FmmError as error:
                if number == 1 and getattr(error, "outcome", "") == "no lift":
                    self.proof = (
                        "no integer scheme reduces to this one, in any basis, "
                        f"since it has no lift mod {scheme.modulus**2}"
                    )
            else:
                if found := (yield from self._derived(lifted, _SOON * (2 + number))):
                    return found
            yield
            self._rounds.cool(annealer, number)
            scheme = Scheme(scheme.format, *annealer.factors(), modulus=scheme.modulus)
        return None

    def _rebuild(self, odd: list[Array] | None, residues: list[Array] | None) -> Route:
        """Walk down mod 2, in turn from the terms with odd denominators and from a form mod 3."""
        effort, rank = self._effort, self._scheme.rank
        if not self._small or not self._component(Operator, "walk"):
            return None
        annealer = residues and Annealer(residues, 3, effort)
        for number in count(1):
            if annealer and (number % 2 == 0 or not odd):
                self._rounds.cool(annealer, number)
                near = annealer.factors()
            elif not (near := odd or []):
                break
            effort.spend(_SOON / 4)
            scheme = rebuilt(near, self._rounds.target, rank + _MOST_ADDED)
            yield
            for _ in range(number):
                if scheme and scheme.rank > rank:
                    seed = int(effort.rng.integers(1 << 32))
                    scheme = self._pipeline.apply("walk", scheme, steps=_WALK_STEPS, seed=seed)[-1]
                    effort.spend(_WALK_STEPS)
                    yield
            if (
                scheme
                and scheme.rank <= rank
                and (found := (yield from self._derived(scheme, _LATE)))
            ):
                return found
        return None

    def _windows(self, terms: Terms) -> Route:
        effort = self._effort
        for number in count(1):
            tried = False
            for free in window.windows(terms, effort):
                tried, better = True, window.resolved(terms, free, 1000 * number, effort)
                yield
                if better:
                    terms = self._note(better)
                    if not terms.offending.any():
                        return terms.scheme()
                    if found := (yield from self._derived(terms.scheme(), _SOON)):
                        return found
                    break
            if not tried and not terms.integer:
                break
            yield
        return None

    def _component(self, kind: Any, name: str) -> Any:
        try:
            return self._pipeline.component(kind, name)
        except FmmError:
            return None
