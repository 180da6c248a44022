"""The terms that a subgroup fixes.

An element fixes a term if it only changes the signs of its factors, so each generator comes with
three signs. The mean of all signed elements is then the projector onto the fixed terms.
"""

import numpy as np

from fmmcore_kit.compiling import float_helper, kernel

from .group import Group


@float_helper
def _image(group: Group, g: int | np.int64, signs: np.ndarray, x: np.ndarray) -> np.ndarray:
    image = np.zeros(len(x))
    for f in range(3):
        images, own = group.images[f], image[group.ends[f] : group.ends[f + 1]]
        for j in range(len(images)):
            entry = signs[f] * x[group.starts[f] + j]
            for i in range(len(own)):
                own[i] += entry * images[j, g, i]
    return image


@float_helper
def _signed_elements(group: Group, generators: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The signs of each element: 0 outside the subgroup, and everywhere if they contradict.

    The matrices multiply only up to sign, so the signs are read from what happens to a probe.
    """
    found, queue = np.zeros((len(group.table), 3)), np.zeros(len(group.table), np.int64)
    ends = group.ends
    probe, plain, at, count = np.ones(ends[3]), np.ones(3), 0, 1
    for f in range(3):
        found[0, f] = 1
    while at < count:
        moved = _image(group, queue[at], found[queue[at]], probe)
        for k in range(len(generators)):
            h = np.int64(group.table[generators[k], queue[at]])
            a = _image(group, generators[k], signs[k], moved)
            b = _image(group, h, plain, probe)
            if not found[h, 0]:
                queue[count], count = h, count + 1
            for f in range(3):
                agreement = 0.0
                for i in range(ends[f], ends[f + 1]):
                    agreement += a[i] * b[i]
                if found[h, f] * agreement < 0:
                    return np.zeros(found.shape)
                found[h, f] = 1 if agreement > 0 else -1
        at += 1
    return found


@kernel
def stabiliser(
    group: Group, generators: np.ndarray, signs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The subgroup's elements, and its projector. No elements if some factor would be zero."""
    ends = group.ends
    found = _signed_elements(group, generators, signs)
    members, count = np.empty(len(found), np.int64), 0
    for g in range(len(found)):
        if found[g, 0]:
            members[count], count = g, count + 1
    projector = np.zeros((ends[3], ends[3]))
    for f in range(3):
        for g in members[:count]:
            images, share = group.images[f], found[g, f] / count
            for j in range(len(images)):
                row = projector[group.starts[f] + j, ends[f] : ends[f + 1]]
                for i in range(len(row)):
                    row[i] += share * images[j, g, i]
        trace = 0.0
        for i in range(ends[f], ends[f + 1]):
            trace += projector[i, i]
        if trace < 0.1:
            return members[:0], projector
    return members[:count], projector
