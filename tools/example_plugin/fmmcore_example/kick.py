"""An operator. u⊗v⊗w = u'⊗v⊗w + (u - u')⊗v⊗w, and a u' from another term opens new flips."""

from collections.abc import Iterator

import numpy as np

from fmmcore import Operator, Option, Scheme, Task


class Kick(Operator):
    """Splits terms, to start the next walk further off."""

    name = "kick"
    splits = Option(2, "Terms to split.", minimum=1, maximum=20)

    def apply(self, task: Task) -> Iterator[Scheme]:
        scheme = task.scheme
        u, v, w = scheme.u, scheme.v, scheme.w
        for _ in range(self.splits):
            term, other = task.rng.integers(len(u), size=2)
            rest = u[term] - u[other]
            if rest.any() and (scheme.modulus or abs(rest).max() == 1):
                u[term] = u[other]
                u, v, w = np.vstack([u, rest]), np.vstack([v, v[term]]), np.vstack([w, w[term]])
        task.spend(1)
        yield Scheme(scheme.format, u, v, w, modulus=scheme.modulus)
