"""Simulated annealing of a base, its layers and its grouping against the product's rank."""

from typing import Any

from .bases import realign, rebase, shift
from .compiled import helper, kernel, popcount
from .factors import alive, allowance, copy_state, draw, measure, refresh
from .flips import flip, pick_partner, plus
from .pricing import add_up, group, regroup, sweep
from .state import TOO_LARGE, Ranks, State


@helper
def _step(x: State, ranks: Ranks, heat: float, sparse: float, shears: int, layered: bool) -> None:
    slack, kind, f = allowance(x, heat), draw(x, 256), draw(x, 3)
    if kind < 12:
        i, j, a = draw(x, x.format[f]), draw(x, x.format[f]), draw(x, x.depth[f])
        b = draw(x, x.depth[f]) if kind & 1 else a
        if layered and (x.layers[f, b] or kind == 1):  # a new layer seldom pays
            shift(x, ranks, f, a, i, b, j, slack)
    elif kind < 12 + shears and x.format[f] > 1:
        rebase(x, ranks, f, slack, sparse)
    else:
        s, t = -1, draw(x, x.rank)
        if x.forced[0] >= 0:
            s, t, f = x.forced[0], x.forced[1], x.forced[2]
            x.forced[0] = -1
        if s < 0 or x.key[f, s] != x.key[f, t] or not (alive(x, s) and alive(x, t)):
            s = pick_partner(x, t, f)
        if s >= 0 and draw(x, 6):
            flip(x, ranks, s, t, f, slack, sparse)
        elif s >= 0:
            regroup(x, ranks, s, t, f, slack)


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
    layered: bool,
    realigns: int,
) -> None:
    """Cool `states[0]` from `heat` to zero, `rounds` times, and leave the best in `states[1]`.

    `sparse` is the cost of a non-zero entry, as a share of the heat. A round starts with up to
    `pluses` plus moves, from the best state if the last round ended more than `drift` above it.
    Of 256 steps, `shears` change the basis. The layers change only if `layered`.
    Before all that, `realign` gets `realigns` steps.
    """
    x, best = states[0], states[1]
    refresh(x)
    if grouped:
        add_up(x, ranks)
    else:
        group(x, ranks, True)
    sweep(x, ranks)
    copy_state(x, best)
    realign(x, best, ranks, realigns)
    for _ in range(rounds):
        for _ in range(1 + draw(x, pluses) if pluses else 0):
            plus(x, ranks)
        for step in range(steps):
            _step(x, ranks, heat * (1 - step / steps), sparse * heat, shears, layered)
            if x.cost < best.cost:
                copy_state(x, best)
        sweep(x, ranks)
        if x.cost <= best.cost:
            copy_state(x, best)
        elif x.cost > best.cost + drift:
            copy_state(best, x)
            refresh(x)


@helper
def _climb(x: State, ranks: Ranks, axis: int) -> None:
    """Try each gap in a layer at the other indices, and in the first layers, which are fuller."""
    for b in range(x.depth[axis] - 1, -1, -1):
        for j in range(x.format[axis] if x.layers[axis, b] else 0):
            for a in range(b):
                if popcount(x.layers[axis, a]) > popcount(x.layers[axis, b]) + 1:
                    shift(x, ranks, axis, a, j, b, j, -0.5)
                    break
            for i in range(x.format[axis]):
                shift(x, ranks, axis, b, i, b, j, -0.5)


@kernel
def screen(states: Any, ranks: Ranks, formats: Any, bars: Any, costs: Any, layers: Any) -> None:
    """Price a base for many formats with sizes q or q + 1, and climb where it nears the bar."""
    x = states[0]
    refresh(x)
    whole = False
    for row in range(len(formats)):
        for axis in range(3):
            x.depth[axis] = -(-formats[row, axis] // x.format[axis])
            for layer in range(x.depth[axis]):
                left = formats[row, axis] - layer * x.format[axis]
                x.layers[axis, layer] = (1 << min(left, x.format[axis])) - 1
        if whole:
            for t in range(x.rank):
                measure(x, t)
            add_up(x, ranks)
        else:
            group(x, ranks, False)
        costs[row], whole = TOO_LARGE, True
        if 1.12 * bars[row] < x.cost < TOO_LARGE:
            continue
        group(x, ranks, True)
        sweep(x, ranks)
        whole, cost = False, TOO_LARGE
        while x.cost < cost and x.cost <= (1.04 if cost == TOO_LARGE else 1.015) * bars[row]:
            cost = x.cost
            for axis in range(3):
                _climb(x, ranks, axis)
        costs[row] = x.cost
        for axis in range(3):
            for layer in range(x.depth[axis]):
                layers[row, axis, layer] = x.layers[axis, layer]
