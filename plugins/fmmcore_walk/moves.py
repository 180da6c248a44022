"""Flip, reduction, split and plus (arXiv:2606.02480, section 2.2), each in constant time.

A move takes 64 random bits. It either keeps the scheme's sum or is refused and changes nothing.
"""

from typing import Any

import numpy as np

from .bits import any_bit, choose, count_bits, differ, support
from .factors import add, has_signs, inline, load, normalize, overflow, signed
from .index import link, unlink

REFUSED, APPLIED, REDUCED = range(3)


@inline
def _field(random: int, start: int, width: int) -> int:
    return np.int64(random >> np.uint64(start)) & ((1 << width) - 1)


@inline
def _other_axis(axis: int, second: int) -> int:
    """One of the two axes that are not `axis`; the remaining one is the XOR of these two."""
    return (0b10_01_11_01_11_10_00_00 >> (4 * axis + 2 * second)) & 3


@inline
def _on_axis(slot: int, axis: int) -> int:
    return slot & ~3 | axis


@inline
def put(w: Any, slot: int, factor: Any) -> int:
    """Fill a free slot, moving the factor's sign to its term."""
    factor, minus = normalize(w, factor)
    if has_signs(w):
        w.negated[slot >> 2] ^= minus
    return link(w, slot, factor)


@inline
def remove_term(w: Any, term: int) -> None:
    for axis in range(1, 4):
        unlink(w, 4 * term + axis)
    w.rank -= 1
    last, place = w.terms[w.rank], w.term_place[term]
    w.terms[place], w.term_place[last] = last, place
    w.terms[w.rank], w.term_place[term] = term, w.rank


@inline
def _flip_terms(w: Any, a: int, b: int, grows: int, minus: bool) -> int:
    """u⊗v⊗w + u⊗v'⊗w' -> u⊗(v ± v')⊗w + u⊗v'⊗(w' ∓ w), for slots a and b that both hold u.

    `grows` is the axis of v. A factor that becomes zero takes its term along: the reduction.
    """
    shrinks = (a & 3) ^ grows
    slot_a, slot_b = _on_axis(a, grows), _on_axis(b, shrinks)
    va, vb = load(w, slot_a), load(w, _on_axis(b, grows))
    wa, wb = load(w, _on_axis(a, shrinks)), load(w, slot_b)
    wa = signed(w, wa, has_signs(w) & (w.negated[a >> 2] == w.negated[b >> 2]))

    # Take the other sign if this one leaves the ring.
    minus ^= any_bit(overflow(w, va, signed(w, vb, minus)) | overflow(w, wb, signed(w, wa, minus)))
    vb, wa = signed(w, vb, minus), signed(w, wa, minus)
    if any_bit(overflow(w, va, vb) | overflow(w, wb, wa)):
        return REFUSED
    v, x = add(w, va, vb), add(w, wb, wa)

    if any_bit(support(v)) & any_bit(support(x)):
        if w.max_weight:
            if max(count_bits(support(v)), count_bits(support(x))) > w.max_weight:
                if count_bits(support(v)) + count_bits(support(x)) > count_bits(
                    support(va)
                ) + count_bits(support(wb)):
                    return REFUSED
        unlink(w, slot_a)
        unlink(w, slot_b)
        put(w, slot_a, v)
        put(w, slot_b, x)
        return APPLIED

    for slot, factor in ((slot_a, v), (slot_b, x)):
        if any_bit(support(factor)):
            unlink(w, slot)
            put(w, slot, factor)
        else:
            remove_term(w, slot >> 2)
    return REDUCED


@inline
def flip(w: Any, random: int) -> int:
    """Flip two random terms that share a factor. There must be such a pair."""
    a = np.int64(w.paired[1 + (_field(random, 34, 30) * np.int64(w.pairs) >> 30)])
    b = np.int64(w.next[a])
    b = choose((w.paired_place[b] != 0) & (_field(random, 3, 1) != 0), w.next[b], b)
    swap = (a ^ b) & -_field(random, 0, 1)
    grows = _other_axis(a & 3, _field(random, 1, 1))
    return _flip_terms(w, a ^ swap, b ^ swap, grows, _field(random, 2, 1) != 0)


@inline
def expand(w: Any, random: int, plus: bool) -> int:
    """Raise the rank by a split of one of two random terms that share no factor, or by a plus.

    The split is u'⊗v'⊗w' -> u⊗v'⊗w' + (u' - u)⊗v'⊗w'. A flip on u completes the plus.
    """
    axis = 1 + (_field(random, 4, 12) * 3 >> 12)
    a = 4 * np.int64(w.terms[_field(random, 16, 24) * w.rank >> 24]) + axis
    b = 4 * np.int64(w.terms[_field(random, 40, 24) * w.rank >> 24]) + axis
    for each in range(1, 4):
        if not differ(load(w, _on_axis(a, each)), load(w, _on_axis(b, each))):
            return REFUSED
    minus = has_signs(w) & (_field(random, 0, 1) != 0)
    u, old = load(w, a), load(w, b)
    minus ^= any_bit(overflow(w, old, signed(w, u, not minus)))
    if any_bit(overflow(w, old, signed(w, u, not minus))):
        return REFUSED

    term = np.int64(w.terms[w.rank])
    w.rank += 1
    w.negated[term] = w.negated[b >> 2] ^ minus
    for each in range(1, 4):
        link(w, 4 * term + each, choose(each == axis, u, load(w, _on_axis(b, each))))
    unlink(w, b)
    put(w, b, add(w, old, signed(w, u, not minus)))
    if plus:
        # Where the ring refuses this flip, the split stands alone.
        grows = _other_axis(axis, _field(random, 1, 1))
        _flip_terms(w, a, 4 * term + axis, grows, _field(random, 2, 1) != 0)
    return APPLIED
