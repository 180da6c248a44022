"""Simulated annealing of a base, its block sizes and its grouping against the product's rank.

The cost is the sum over blocks of `ranks[size of the block]`. A flip changes two terms, so it is
priced by taking those out of their blocks and putting them into the cheapest ones. A change of
sizes or of basis prices all terms anew.

All of it is one file, since Numba's cache watches only the file that defines a kernel.
"""

from math import gcd, log
from typing import Any

import numpy as np

from .compiled import helper, inline, kernel, popcount
from .state import FLIPS, LAYERS, MAX_ENTRY, MAX_GAP, MAX_TERMS, TOO_LARGE

State = Any  # a record of `state.STATE`
Ranks = Any  # `Shelf.prices`
# A block: the layers of its shared factor's rows and columns, its size on the free axis, and how
# much of that size has all those rows, and all those columns.
Box = tuple[int, int, int, int, int]


@inline
def _draw(x: State, count: int) -> int:
    x.random = x.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(x.random >> np.uint64(33)) * count >> 31)


@inline
def _after(axis: int) -> int:
    return axis + 1 if axis < 2 else 0


@inline
def _before(axis: int) -> int:
    return axis - 1 if axis else 2


@helper
def _describe(x: State, t: int, f: int) -> None:
    total, touched, filled, top = np.uint64(0), 0, 0, 0
    for e in range(x.width[f]):
        entry = np.int64(x.entries[t, f, e])
        total += np.uint64(entry) * x.entry_hash[e]
        touched |= x.entry_bits[f, e] & -np.int64(entry != 0)
        filled += entry != 0
        top = max(top, abs(entry))
    x.key[f, t], x.sign[t, f] = abs(np.int64(total)), 1 if np.int64(total) > 0 else -1
    x.touched[t, f], x.filled[t, f], x.top[t, f] = touched, filled, top


@inline
def _alive(x: State, t: int) -> bool:
    return bool(x.above[t] != 0)


@helper
def _measure(x: State, t: int) -> None:
    present = _alive(x, t)
    for axis in range(3):
        rows, columns = x.touched[t, axis], x.touched[t, _before(axis)] >> x.format[_before(axis)]
        extent = 0
        for layer in range(x.depth[axis]):
            indices = x.layers[axis, layer]
            extent |= np.int64((rows & indices != 0) & (columns & indices != 0)) << layer
        x.extent[t, axis] = extent
        present &= extent != 0
    if not present:
        x.extent[t, 0] = x.extent[t, 1] = x.extent[t, 2] = 0


@inline
def _rank(ranks: Ranks, box: Box) -> int:
    rows, columns, free, with_rows, with_columns = box
    if free >= len(ranks):
        return TOO_LARGE
    a, b = popcount(rows), popcount(columns)
    short_b, short_a = min(free - with_columns, MAX_GAP), min(free - with_rows, MAX_GAP)
    return int(min(ranks[a, b, free, short_b], ranks[b, a, free, short_a]))


@inline
def _grown(x: State, box: Box, t: int, f: int) -> Box:
    own_rows, own_columns = x.extent[t, f], x.extent[t, _after(f)]
    rows, columns, size = box[0] | own_rows, box[1] | own_columns, popcount(x.extent[t, _before(f)])
    with_rows = box[3] * (rows == box[0]) + size * (rows == own_rows)
    with_columns = box[4] * (columns == box[1]) + size * (columns == own_columns)
    return rows, columns, box[2] + size, with_rows, with_columns


@inline
def _box(x: State, first: int, f: int) -> Box:
    """A term's block, if it shares factor f."""
    box, t = _grown(x, (0, 0, 0, 0, 0), first, f), x.next[first]
    x.seen[first] = x.stamp
    while t != first:
        x.seen[t] = x.stamp
        box, t = _grown(x, box, t, f), x.next[t]
    return box


@helper
def _price(x: State, ranks: Ranks, t: int) -> int:
    return _rank(ranks, _box(x, t, x.shared[t]))


@helper
def _unlink(x: State, t: int) -> int:
    """Take a term out of its block, and return one that stays there; itself if it was alone."""
    last = t
    while x.next[last] != t:
        last = x.next[last]
    x.next[last] = x.next[t]
    x.next[t] = t
    return last


@inline
def _link(x: State, t: int, other: int, f: int) -> None:
    x.next[t] = x.next[other]
    x.next[other] = t
    x.shared[t] = x.shared[other] = f


@helper
def _leave(x: State, ranks: Ranks, t: int) -> int:
    """Like `_unlink`, and the term costs nothing until it joins a block."""
    x.cost -= _price(x, ranks, t)
    other = _unlink(x, t)
    if other != t:
        x.cost += _price(x, ranks, other)
    return other


@helper
def _join(x: State, ranks: Ranks, t: int, absent: int) -> None:
    """Put a term where it costs least, but not with the term `absent`."""
    best, partner, shared = _price(x, ranks, t), t, 0
    for f in range(3 if best else 0):
        key, count = x.key[f, t], 0
        for s in range(x.rank):
            count += x.key[f, s] == key
        x.stamp += 1
        s = -1
        for _ in range(count if count > 1 else 0):
            s += 1
            while x.key[f, s] != key:
                s += 1
            if s == t or not _alive(x, s):
                continue
            if x.key[_after(f), s] == x.key[_after(f), t]:
                x.forced[0], x.forced[1], x.forced[2] = s, t, f
            if s == absent or x.seen[s] == x.stamp or (x.next[s] != s and x.shared[s] != f):
                continue
            box = _box(x, s, f)
            extra = _rank(ranks, _grown(x, box, t, f)) - _rank(ranks, box)
            if extra <= best and box[2] < len(ranks):
                best, partner, shared = extra, s, f
    _link(x, t, partner, shared)
    x.cost += best


@helper
def _total(x: State, ranks: Ranks) -> None:
    x.stamp += 1
    x.cost = 0
    for t in range(x.rank):
        if x.seen[t] != x.stamp:
            x.cost += _price(x, ranks, t)


@helper
def _sweep(x: State, ranks: Ranks) -> None:
    for t in range(x.rank):
        _leave(x, ranks, t)
        _join(x, ranks, t, t)


@helper
def _group(x: State, ranks: Ranks, fitted: bool) -> None:
    """Put each term into its largest bud class; if `fitted`, only with terms of its shape."""
    for t in range(x.rank):
        _measure(x, t)
        most, f = 0, 0
        for g in range(3):
            count = 0
            for s in range(x.rank):
                count += x.key[g, s] == x.key[g, t]
            if count > most:
                most, f = count, g
        x.next[t], x.shared[t] = t, f
        for s in range(t if most > 1 and _alive(x, t) else 0):
            if x.key[f, s] == x.key[f, t] and x.shared[s] == f and _alive(x, s):
                a, b, c, _, _ = _box(x, s, f)
                alike = a == x.extent[t, f] and b == x.extent[t, _after(f)]
                if not fitted or (alike and c + popcount(x.extent[t, _before(f)]) < len(ranks)):
                    _link(x, t, s, f)
                    break
    _total(x, ranks)


@helper
def _partner(x: State, t: int, f: int) -> int:
    """A random term with the same factor, or -1."""
    key, count = x.key[f, t], 0
    for s in range(x.rank):
        count += x.key[f, s] == key
    if count < 2 or not _alive(x, t):
        return -1
    s = -1
    for _ in range(1 + _draw(x, count - 1)):
        s += 1
        while x.key[f, s] != key or s == t:
            s += 1
    return s if _alive(x, s) else -1


@helper
def _combine(x: State, slot: int, f: int, a: int, s: int, b: int, t: int) -> int:
    """Make a·s + b·t in factor f primitive, and return its content; -1 if it is too large."""
    if max(abs(a), abs(b)) > MAX_ENTRY:
        return -1
    top = np.int32(0)
    for e in range(x.width[f]):
        x.sum[slot, e] = a * x.entries[s, f, e] + b * x.entries[t, f, e]
    if x.modulus:
        for e in range(x.width[f]):
            x.sum[slot, e] = _residue(x, x.sum[slot, e])
    for e in range(x.width[f]):
        top = max(top, np.int32(abs(x.sum[slot, e])))
    content = int(top)
    for e in range(x.width[f]):
        if content <= 1:
            break
        if x.sum[slot, e]:
            content = 1 if abs(x.sum[slot, e]) == 1 else gcd(content, np.int64(x.sum[slot, e]))
    for e in range(x.width[f] if content > 1 else 0):
        x.sum[slot, e] //= content
    return content if top <= max(x.entry_limit, x.top[s, f]) * content else -1


@inline
def _residue(x: State, value: int) -> int:
    """For a value from -2 to 2."""
    return value & 1 if x.modulus == 2 else value - 3 * (value > 1) + 3 * (value < -1)


@inline
def _weight(x: State, t: int, above: int, below: int) -> tuple[int, int, bool]:
    if below > 1:
        common = gcd(above, below)
        above, below = above // common, below // common
    small = abs(above) <= max(x.above_limit, abs(x.above[t]))
    return above, below, small and below <= max(x.below_limit, x.below[t])


@helper
def _put(x: State, slot: int, t: int, f: int) -> None:
    for e in range(x.width[f]):
        x.saved[slot, e] = x.entries[t, f, e]
        x.entries[t, f, e] = x.sum[slot, e]
    _describe(x, t, f)


@helper
def _take_back(x: State, slot: int, t: int, f: int) -> None:
    for e in range(x.width[f]):
        x.entries[t, f, e] = x.saved[slot, e]
    _describe(x, t, f)


@helper
def _flip(x: State, ranks: Ranks, s: int, t: int, f: int, slack: float, sparse: float) -> None:
    """u⊗v⊗w + u⊗v'⊗w' = u⊗(v + λv')⊗w + u⊗v'⊗(w' - λw), kept if it costs at most `slack`."""
    g, h = (_after(f), _before(f)) if _draw(x, 2) else (_before(f), _after(f))
    if x.key[h, s] == x.key[h, t]:
        g, h = h, g
    p, q = 2 * _draw(x, 2) - 1, 1  # λ = p / q
    if x.key[g, s] == x.key[g, t]:
        p = -x.sign[s, g] * x.sign[t, g]
    elif x.entry_limit > 1 and _draw(x, 2):
        common = 0  # cancel an entry
        for e in range(x.width[g]):
            if x.entries[s, g, e] and x.entries[t, g, e]:
                common += 1
                if not _draw(x, common):
                    q = abs(np.int64(x.entries[t, g, e]))
                    p = -np.int64(x.entries[s, g, e]) * (1 if x.entries[t, g, e] > 0 else -1)
    first = _combine(x, 0, g, q, s, p, t)
    if first < 0:
        return
    a = x.above[t] * x.below[s] * q
    b = -p * x.above[s] * x.below[t] * x.sign[s, f] * x.sign[t, f]
    scale = 1 if abs(a) == 1 else gcd(a, b)
    second = _combine(x, 1, h, a // scale, t, b // scale, s)
    above_s, below_s, fits_s = _weight(x, s, x.above[s] * first, x.below[s] * q)
    above_t, below_t, fits_t = _weight(x, t, scale * second, x.below[t] * x.below[s] * q)
    if second < 0 or scale > MAX_ENTRY or not (fits_s and fits_t):
        return

    cost, filled = x.cost, x.filled[s, g] + x.filled[t, h]
    weights, shared = (x.above[s], x.below[s], x.above[t], x.below[t]), (x.shared[s], x.shared[t])
    beside_s, beside_t = _leave(x, ranks, s), _leave(x, ranks, t)
    x.above[s], x.below[s], x.above[t], x.below[t] = above_s, below_s, above_t, below_t
    _put(x, 0, s, g)
    _put(x, 1, t, h)
    _measure(x, s)
    _measure(x, t)
    _join(x, ranks, t, s)
    _join(x, ranks, s, s)
    if x.cost - cost + sparse * (x.filled[s, g] + x.filled[t, h] - filled) > slack:
        x.above[s], x.below[s], x.above[t], x.below[t] = weights
        _take_back(x, 0, s, g)
        _take_back(x, 1, t, h)
        _measure(x, s)
        _measure(x, t)
        _unlink(x, s)
        _unlink(x, t)
        _link(x, t, beside_t, shared[1])
        _link(x, s, beside_s, shared[0])
        x.cost, x.forced[0] = cost, -1


@helper
def _regroup(x: State, ranks: Ranks, s: int, t: int, f: int, slack: float) -> None:
    """Move t to the block of s, or start a new block with the two."""
    cost, shared = x.cost, (x.shared[s], x.shared[t])
    fresh = x.shared[s] != f or not _draw(x, 3)
    beside_t, beside_s = _leave(x, ranks, t), s
    if fresh:
        beside_s = _leave(x, ranks, s)
    else:
        x.cost -= _price(x, ranks, s)
    _link(x, t, s, f)
    x.cost += _price(x, ranks, s)
    if x.cost - cost > slack:
        _unlink(x, t)
        if fresh:
            _link(x, s, beside_s, shared[0])
        _link(x, t, beside_t, shared[1])
        x.cost = cost


@helper
def _reprice(x: State, ranks: Ranks, slack: float) -> bool:
    """Measure all terms anew. If that costs more than `slack`, go back and return False."""
    cost = x.cost
    for t in range(x.rank):
        x.old_next[t], x.old_shared[t] = x.next[t], x.shared[t]
        for axis in range(3):
            x.old_extent[t, axis] = x.extent[t, axis]
        _measure(x, t)
    _total(x, ranks)
    for t in range(x.rank if x.cost - cost <= slack + cost / 100 else 0):
        changed = False
        for axis in range(3):
            changed |= x.old_extent[t, axis] != x.extent[t, axis]
        if changed:
            _leave(x, ranks, t)
            _join(x, ranks, t, t)
    if x.cost - cost <= slack:
        return True
    for t in range(x.rank):
        x.next[t], x.shared[t] = x.old_next[t], x.old_shared[t]
        for axis in range(3):
            x.extent[t, axis] = x.old_extent[t, axis]
    x.cost = cost
    return False


@inline
def _two_indices(x: State, axis: int) -> tuple[int, int]:
    i = _draw(x, x.format[axis])
    return i, (i + 1 + _draw(x, x.format[axis] - 1)) % x.format[axis]


@helper
def _shift(x: State, ranks: Ranks, axis: int, a: int, i: int, b: int, j: int, slack: float) -> None:
    """Take index i out of layer a, and put index j into layer b."""
    if x.layers[axis, a] >> i & 1 and not x.layers[axis, b] >> j & 1:
        x.layers[axis, a] ^= 1 << i
        x.layers[axis, b] ^= 1 << j
        if not _reprice(x, ranks, slack):
            x.layers[axis, a] ^= 1 << i
            x.layers[axis, b] ^= 1 << j


@helper
def _shear(x: State, axis: int, i: int, j: int, sign: int, dry: bool) -> int:
    """Add row j to row i along an axis, and undo that in the columns of the factor before.

    Return the gain in non-zero entries, or TOO_LARGE if an entry would pass the limit.
    """
    gain, columns, indices = 0, x.format[_after(axis)], x.format[axis]
    for side in range(2):
        f = _before(axis) if side else axis
        source, target, step = (i, j, indices) if side else (j * columns, i * columns, 1)
        count, bit = (x.format[f], x.format[f] + i) if side else (columns, j)
        for t in range(x.rank):
            if x.touched[t, f] >> bit & 1 and _alive(x, t):
                for k in range(count):
                    old = x.entries[t, f, target + k * step]
                    new = old + (-sign if side else sign) * x.entries[t, f, source + k * step]
                    new = _residue(x, new) if x.modulus else new
                    if dry and abs(new) > max(x.entry_limit, abs(old)):
                        return TOO_LARGE
                    gain += int(new != 0) - int(old != 0)
                    if not dry:
                        x.entries[t, f, target + k * step] = new
                if not dry:
                    _describe(x, t, f)
    return gain


@helper
def _rebase(x: State, ranks: Ranks, axis: int, slack: float, sparse: float) -> None:
    (i, j), sign = _two_indices(x, axis), 2 * _draw(x, 2) - 1
    neutral = True
    for layer in range(x.depth[axis]):
        neutral &= (x.layers[axis, layer] >> i ^ x.layers[axis, layer] >> j) & 1 == 0
    if neutral and _draw(x, 3):  # those only prepare the others
        return
    gain = _shear(x, axis, i, j, sign, True)
    if gain < TOO_LARGE and not (neutral and sparse * gain > slack):
        _shear(x, axis, i, j, sign, False)
        if not neutral and not _reprice(x, ranks, slack - sparse * gain):
            _shear(x, axis, i, j, -sign, False)


@helper
def _plus(x: State, ranks: Ranks) -> None:
    """Split a factor into another term's and the rest, then flip so that the halves stay apart."""
    new = 0
    while new < x.rank and _alive(x, new):
        new += 1
    for tries in range(_draw(x, 2) * 200 + 20 if new < MAX_TERMS else 0, 0, -1):
        s, t, f, sign = _draw(x, x.rank), _draw(x, x.rank), _draw(x, 3), 2 * _draw(x, 2) - 1
        # The first tries look for a rest that is a bud too.
        rest, found = abs(x.key[f, t] * x.sign[t, f] - sign * x.key[f, s] * x.sign[s, f]), 0
        for other in range(x.rank):
            found += x.key[f, other] == rest
        usable = _alive(x, s) and _alive(x, t) and x.key[f, s] != x.key[f, t]
        if usable and (found or tries <= 20) and _combine(x, 0, f, 1, t, -sign, s) == 1:
            if new < x.rank:
                _leave(x, ranks, new)
            x.rank = max(x.rank, new + 1)
            x.above[new], x.below[new], x.next[new] = sign * x.above[t], x.below[t], new
            for g in range(3):
                for e in range(x.width[g]):
                    x.entries[new, g, e] = x.entries[s if g == f else t, g, e]
                _describe(x, new, g)
            _leave(x, ranks, t)
            _put(x, 0, t, f)
            _measure(x, t)
            _measure(x, new)
            _join(x, ranks, t, new)
            _join(x, ranks, new, new)
            for _ in range(3):
                _flip(x, ranks, new, s, f, TOO_LARGE / 2, 0.0)
            return


@helper
def _copy(x: State, to: State) -> None:
    to.rank, to.cost = x.rank, x.cost
    for t in range(x.rank):
        to.above[t], to.below[t] = x.above[t], x.below[t]
        to.next[t], to.shared[t] = x.next[t], x.shared[t]
        for f in range(3):
            for e in range(x.width[f]):
                to.entries[t, f, e] = x.entries[t, f, e]
    for axis in range(3):
        to.format[axis], to.width[axis] = x.format[axis], x.width[axis]
        to.depth[axis] = x.depth[axis]
        for layer in range(x.depth[axis]):
            to.layers[axis, layer] = x.layers[axis, layer]


@helper
def _refresh(x: State) -> None:
    for t in range(x.rank):
        for f in range(3):
            _describe(x, t, f)
        _measure(x, t)
    x.forced[0] = -1


@helper
def _step(x: State, ranks: Ranks, heat: float, sparse: float, shears: int, moves: int) -> None:
    slack, kind, f = -heat * log((1 + _draw(x, 1 << 30)) / (1 << 30)), _draw(x, 256), _draw(x, 3)
    if kind < 12:
        i, j, a = _draw(x, x.format[f]), _draw(x, x.format[f]), _draw(x, x.depth[f])
        b = _draw(x, x.depth[f]) if kind & 1 else a
        if moves & LAYERS and (x.layers[f, b] or kind == 1):  # a new layer seldom pays
            _shift(x, ranks, f, a, i, b, j, slack)
    elif kind < 12 + shears and x.format[f] > 1:
        _rebase(x, ranks, f, slack, sparse)
    else:
        s, t = -1, _draw(x, x.rank)
        if x.forced[0] >= 0:
            s, t, f = x.forced[0], x.forced[1], x.forced[2]
            x.forced[0] = -1
        if s < 0 or x.key[f, s] != x.key[f, t] or not (_alive(x, s) and _alive(x, t)):
            s = _partner(x, t, f)
        if s >= 0 and moves & FLIPS and _draw(x, 6):
            _flip(x, ranks, s, t, f, slack, sparse)
        elif s >= 0:
            _regroup(x, ranks, s, t, f, slack)


@kernel
def anneal(
    states: Any,
    ranks: Ranks,
    grouped: bool,
    rounds: int,
    steps: int,
    heat: float,
    sparse: float,
    pluses: int,
    drift: float,
    shears: int,
    moves: int,
) -> None:
    """Cool `states[0]` from `heat` to zero, `rounds` times, and leave the best in `states[1]`.

    `sparse` is the cost of a non-zero entry, as a share of the heat. A round starts with up to
    `pluses` plus moves, from the best state if the last round ended more than `drift` above it.
    Of 256 steps, `shears` change the basis.
    """
    x, best = states[0], states[1]
    _refresh(x)
    if grouped:
        _total(x, ranks)
    else:
        _group(x, ranks, True)
    _sweep(x, ranks)
    _copy(x, best)
    for _ in range(rounds):
        for _ in range(1 + _draw(x, pluses) if pluses else 0):
            _plus(x, ranks)
        for step in range(steps):
            _step(x, ranks, heat * (1 - step / steps), sparse * heat, shears, moves)
            if x.cost < best.cost:
                _copy(x, best)
        _sweep(x, ranks)
        if x.cost <= best.cost:
            _copy(x, best)
        elif x.cost > best.cost + drift:
            _copy(best, x)
            _refresh(x)


@helper
def _climb(x: State, ranks: Ranks, axis: int) -> None:
    """Try each gap in a layer at the other indices, and in the first layers, which are fuller."""
    for b in range(x.depth[axis] - 1, -1, -1):
        for j in range(x.format[axis] if x.layers[axis, b] else 0):
            for a in range(b):
                if popcount(x.layers[axis, a]) > popcount(x.layers[axis, b]) + 1:
                    _shift(x, ranks, axis, a, j, b, j, -0.5)
                    break
            for i in range(x.format[axis]):
                _shift(x, ranks, axis, b, i, b, j, -0.5)


@kernel
def screen(states: Any, ranks: Ranks, formats: Any, bars: Any, costs: Any, layers: Any) -> None:
    """Price a base for many formats with sizes q or q + 1, and climb where it nears the bar."""
    x = states[0]
    _refresh(x)
    whole = False
    for row in range(len(formats)):
        for axis in range(3):
            x.depth[axis] = -(-formats[row, axis] // x.format[axis])
            for layer in range(x.depth[axis]):
                left = formats[row, axis] - layer * x.format[axis]
                x.layers[axis, layer] = (1 << min(left, x.format[axis])) - 1
        if whole:
            for t in range(x.rank):
                _measure(x, t)
            _total(x, ranks)
        else:
            _group(x, ranks, False)
        costs[row], whole = TOO_LARGE, True
        if 1.12 * bars[row] < x.cost < TOO_LARGE:
            continue
        _group(x, ranks, True)
        _sweep(x, ranks)
        whole, cost = False, TOO_LARGE
        while x.cost < cost and x.cost <= (1.04 if cost == TOO_LARGE else 1.015) * bars[row]:
            cost = x.cost
            for axis in range(3):
                _climb(x, ranks, axis)
        costs[row] = x.cost
        for axis in range(3):
            for layer in range(x.depth[axis]):
                layers[row, axis, layer] = x.layers[axis, layer]
