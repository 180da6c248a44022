"""The stages, cheapest first: scalings, signs, changes of basis, then annealing with signs."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from fmmcore import Format, Scheme

from . import lattice
from .anneal import LARGEST, Annealer
from .effort import Effort
from .signs import find_signs, matmul_tensor
from .terms import Array, Terms, magnitude


class Search:
    """Looks for a ternary form of one scheme. `terms` is the nearest form over Q so far."""

    def __init__(self, scheme: Scheme, effort: Effort) -> None:
        self._scheme, self._effort = scheme, effort
        self._target = matmul_tensor(scheme.format)
        self.terms = None if scheme.modulus else Terms.of(scheme)

    def direct(self) -> Scheme | None:
        """Scalings, signs, and the changes of basis that algebra gives."""
        effort = self._effort
        if self.terms is None:
            return self._signed(self._scheme.matrices())
        if not self.terms.offending.any():
            return self.terms.scheme()
        if (residues := self.terms.residues(2)) and (found := self._signed(residues)):
            return found
        for prime in lattice.primes(self.terms):
            self.terms = lattice.cleared(self.terms, prime, effort)
        self.terms = lattice.reduced(self.terms, effort)
        return None if self.terms.offending.any() else self.terms.scheme()

    def anneal(self) -> Scheme | None:
        """Take turns in each ring that the scheme has a value in, until the effort is spent."""
        annealers, rng = list(self._annealers()), self._effort.rng
        for turn in count():
            if self._effort.over or not annealers:
                break
            for annealer in annealers:
                hot = rng.choice([1.5, 3, 6, 20]), annealer.rank * rng.choice([0.03, 0.1, 0.2, 0.4])
                sweeps = 10 * 4 ** int(rng.integers(min(3, 1 + turn // 4)))
                if annealer.cool(sweeps, hot, (rng.choice([0.3, 0.6, 1]), 1), 2):
                    return Scheme(self._scheme.format, *annealer.factors())
                if annealer.modulus and (found := self._signed(annealer.factors())):
                    return found
        return None

    def _annealers(self) -> Iterator[Annealer]:
        if self.terms is None:
            yield Annealer(self._scheme.matrices(), self._scheme.modulus, self._effort)
            return
        if self.terms.integer and max(map(magnitude, self.terms.numerators())) <= LARGEST:
            yield Annealer(self.terms.numerators(), 0, self._effort)
        for prime in (2, 3):
            if residues := self.terms.residues(prime):
                yield Annealer(residues, prime, self._effort)

    def _signed(self, support: Sequence[Array]) -> Scheme | None:
        factors = find_signs(support, self._target, self._effort)
        return None if factors is None else Scheme(self._scheme.format, *factors)


def compile_kernels() -> None:
    """Run each kernel once, so that no clock counts its compilation."""
    effort = Effort(np.random.default_rng(0), "", 1e9, lambda: False)
    factors = Scheme.naive(Format(1, 1, 2)).matrices()
    Annealer(factors, 2, effort).cool(1, (1, 1), (1, 1))
    find_signs(factors, matmul_tensor(Format(1, 1, 2)), effort)
