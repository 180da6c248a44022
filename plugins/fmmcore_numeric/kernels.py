"""Minimises error + decay·(sum of the squared entries) by L-BFGS, on the orbits only.

The error is the squared distance from the terms' sum to the tensor T of the product:

    n·m·p - 2·Σ_s T(u_s, v_s, w_s) + Σ_s Σ_t (u_s·u_t)(v_s·v_t)(w_s·w_t)

All terms of an orbit add the same, so s runs over the first terms alone. Unlike alternating least
squares, this asks nothing of the group, which may also mix the factors.
"""

import numpy as np

from fmmcore_kit.compiling import float_helper, kernel

from .orbits import Ties

_MEMORY = 4  # the past steps that estimate the curvature


@float_helper
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@float_helper
def _add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@float_helper
def _scale(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = factor * source[i]


@float_helper
def _combine(target: np.ndarray, a: np.ndarray, factor: float, b: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = a[i] + factor * b[i]


@float_helper
def _factors(ties: Ties, x: np.ndarray, f: int) -> np.ndarray:
    """Factor f of each term."""
    orbits, (height, order, width) = len(ties.sizes), ties.images[f].shape
    start, length = ties.starts[f], len(x) // orbits
    firsts = np.empty((orbits, height))
    for s in range(orbits):
        _scale(firsts[s], 1 / np.sqrt(ties.sizes[s]), x[s * length + start :])
    images = np.dot(firsts, ties.images[f].reshape(height, -1)).reshape(orbits * order, width)
    rows = np.empty((len(ties.places), width))
    for t in range(len(rows)):
        _scale(rows[t], 1.0, images[ties.places[t]])
    return rows


@float_helper
def _collect(ties: Ties, slopes: np.ndarray, start: int, gradient: np.ndarray) -> None:
    for s in range(len(slopes)):
        share = 2 * np.sqrt(ties.sizes[s])
        for i in range(slopes.shape[1]):
            gradient[s, np.uintp(start + i)] += share * slopes[s, i]


@float_helper
def _objective(
    format: tuple[int, int, int], ties: Ties, x: np.ndarray, decay: float, gradient: np.ndarray
) -> float:
    n, m, p = format
    orbits = len(ties.sizes)
    u, v, w = _factors(ties, x, 0), _factors(ties, x, 1), _factors(ties, x, 2)
    uu, vv, ww = np.dot(u[:orbits], u.T), np.dot(v[:orbits], v.T), np.dot(w[:orbits], w.T)
    error = float(n * m * p)
    for s in range(orbits):
        total = 0.0
        for t in range(len(u)):
            a, b, c = uu[s, t], vv[s, t], ww[s, t]
            uu[s, t], vv[s, t], ww[s, t] = b * c, a * c, a * b
            total += a * b * c
        error += ties.sizes[s] * total
    du, dv, dw = np.dot(uu, u), np.dot(vv, v), np.dot(ww, w)
    for s in range(orbits):
        total = 0.0
        for i in range(n):
            for j in range(m):
                for k in range(p):
                    ij, jk, ki = np.uintp(i * m + j), np.uintp(j * p + k), np.uintp(k * n + i)
                    a, b, c = u[s, ij], v[s, jk], w[s, ki]
                    du[s, ij] -= b * c
                    dv[s, jk] -= a * c
                    dw[s, ki] -= a * b
                    total += a * b * c
        error -= 2 * ties.sizes[s] * total
    for i in range(len(x)):
        gradient[i] = 2 * decay * x[i]
    rows = gradient.reshape(orbits, -1)
    _collect(ties, du, 0, rows)
    _collect(ties, dv, n * m, rows)
    _collect(ties, dw, n * m + m * p, rows)
    for s in range(len(ties.projectors)):  # or rounding errors would break the symmetry
        _scale(rows[s], 1.0, np.dot(ties.projectors[s], rows[s]))
    return error + decay * _dot(x, x)


@kernel
def all_factors(ties: Ties, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _factors(ties, x, 0), _factors(ties, x, 1), _factors(ties, x, 2)


@kernel(subject="the numeric search")
def minimise(
    format: tuple[int, int, int], ties: Ties, x: np.ndarray, decay: float, limit: int, flat: float
) -> tuple[float, int]:
    """Move x for `limit` evaluations, or until the squared gradient is below `flat`.

    Gives the objective and the number of evaluations.
    """
    size = len(x)
    moves, changes = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))
    curvatures, shares = np.empty(_MEMORY), np.empty(_MEMORY)
    gradient, uphill = np.empty(size), np.empty(size)
    trial, trial_gradient = np.empty(size), np.empty(size)
    value = _objective(format, ties, x, decay, gradient)
    count, stored, scale = 1, 0, 0.05
    while count < limit and _dot(gradient, gradient) > flat:
        oldest = max(stored - _MEMORY, 0)
        _scale(uphill, 1.0, gradient)
        for past in range(stored - 1, oldest - 1, -1):
            at = past % _MEMORY
            shares[at] = _dot(moves[at], uphill) / curvatures[at]
            _add(uphill, -shares[at], changes[at])
        _scale(uphill, scale, uphill)
        for past in range(oldest, stored):
            at = past % _MEMORY
            _add(uphill, shares[at] - _dot(changes[at], uphill) / curvatures[at], moves[at])
        slope, length = _dot(uphill, gradient), 1.0
        while True:
            _combine(trial, x, -length, uphill)
            reached = _objective(format, ties, trial, decay, trial_gradient)
            count += 1
            if reached <= value - 1e-4 * length * slope:
                break
            if count >= limit or length < 1e-3:
                return value, count
            length *= 0.3
        at = stored % _MEMORY
        _combine(moves[at], trial, -1.0, x)
        _combine(changes[at], trial_gradient, -1.0, gradient)
        curvatures[at] = _dot(moves[at], changes[at])
        if curvatures[at] > 0:
            scale = curvatures[at] / _dot(changes[at], changes[at])
            stored += 1
        else:
            stored = 0
        _scale(x, 1.0, trial)
        gradient, trial_gradient, value = trial_gradient, gradient, reached
    return value, count
