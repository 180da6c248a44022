"""The compiled entry points: index a scheme, and walk on from it for a bounded slice."""

from typing import Any

import numpy as np

from .factors import inline, load
from .moves import REDUCED, REFUSED, expand, flip, put, remove_term

_KEEP_SPACING = 64  # steps a term between copies of equal rank: a constant share of any walk


@inline
def _mix(counter: Any) -> Any:
    """The output function of SplitMix64."""
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _keep(w: Any, step: int) -> None:
    _, planes, words = w.factor.shape
    for place in range(w.rank):
        term = np.int64(w.terms[place])
        w.kept_negated[place] = w.negated[term]
        for axis in range(3):
            for plane in range(planes):
                for word in range(words):
                    w.kept_factor[place, axis, plane, word] = w.factor[
                        4 * term + axis + 1, plane, word
                    ]
    w.kept_rank = w.rank
    w.kept_step = step


@inline
def _rewind(w: Any) -> None:
    """Restart from the kept scheme."""
    while w.rank:
        remove_term(w, np.int64(w.terms[w.rank - 1]))
    _, planes, words = w.factor.shape
    w.rank = w.kept_rank
    for place in range(w.rank):
        term = np.int64(w.terms[place])
        w.negated[term] = w.kept_negated[place]
        for axis in range(3):
            slot = 4 * term + axis + 1
            for plane in range(planes):
                for word in range(words):
                    w.factor[slot, plane, word] = w.kept_factor[place, axis, plane, word]
            put(w, slot, load(w, slot))


def start(state: Any) -> None:
    """Begin at the scheme that was written into the kept fields of a zeroed record."""
    w = state[0]
    for term in range(w.rank_limit):
        w.terms[term] = w.term_place[term] = term
    _rewind(w)


def advance(state: Any, steps: int) -> None:
    """Take `steps` steps, or fewer if one reaches a new lowest rank. Slices join seamlessly."""
    w = state[0]
    counter, step, flips = w.random, w.steps, w.flips
    end = step + steps
    while step < end:
        step += 1
        counter += np.uint64(0x9E3779B97F4A7C15)
        random = _mix(counter)
        if w.pairs != 0 and step < w.plus_step:
            outcome = flip(w, random)
            flips += outcome != REFUSED
            if outcome == REDUCED:
                if w.rank < w.kept_rank:
                    _keep(w, step)
                    w.gain_step = end = step
                    w.rewind_step = step + w.rewind_interval
                w.plus_step = min(step + w.plus_interval, w.rewind_step)
            continue

        if w.drift and w.rank == w.kept_rank and step - w.kept_step > _KEEP_SPACING * w.rank:
            _keep(w, step)
        if step >= w.rewind_step:
            _rewind(w)
            w.rewind_step = step + w.rewind_interval
        stuck = w.pairs == 0 or flips == w.plus_flips
        if w.rank < w.rank_limit and (stuck or w.rank < w.kept_rank + w.margin):
            plus = np.int64(_mix(random) >> np.uint64(48)) >= w.split_share
            if expand(w, random, plus) == REFUSED and (w.pairs == 0 or random & np.uint64(0xF8)):
                continue
        w.plus_step = min(step + w.plus_interval, w.rewind_step)
        w.plus_flips = flips
    w.random, w.steps, w.flips = counter, step, flips
