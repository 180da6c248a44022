"""A move: a reduction that would take the walker two flips.

If three terms share u and v₂ = a·v₀ + b·v₁, then the third can be shared out among the others:
u⊗v₀⊗(w₀ + a·w₂) + u⊗v₁⊗(w₁ + b·w₂). The same holds for any order of the factors.
"""

from collections.abc import Callable

from fmmcore import Move, Terms


class Triangle(Move):
    """Turns three terms that share a factor into two, if their next factors are dependent."""

    name = "triangle"
    terms = 3
    shared = True

    def kernel(self) -> Callable[[Terms], bool]:
        return _triangle


def _triangle(terms: Terms) -> bool:
    factors, turn = (terms.u, terms.v, terms.w), 1 + terms.random % 2
    v, w = factors[(terms.axis + turn) % 3], factors[(terms.axis + 3 - turn) % 3]
    for a in (1, -1):
        for b in (1, -1):
            for i in range(v.shape[1]):
                gap = a * v[0, i] + b * v[1, i] - v[2, i]
                if gap and (terms.modulus == 0 or gap % terms.modulus):
                    break
            else:
                for i in range(w.shape[1]):
                    w[0, i] += a * w[2, i]
                    w[1, i] += b * w[2, i]
                    w[2, i] = 0
                return True
    return False
