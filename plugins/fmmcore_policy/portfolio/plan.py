"""Which arms a target gets. They follow from its sizes, with no table of formats."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

from fmmcore import Format, Operator
from fmmcore_kit.attempts import Attempter
from fmmcore_kit.axes import resized

from ..growth import Growth
from ..rules import Rules, formats_within
from .arms import Arm, Attempt, Climb, Compose, Grow, Resize
from .starts import resizers

# The share of each kind of arm, against 1 for growing the target itself.
_CUBE = 6.0
_CUBE_SIZES = range(5, 7)  # growth does as well on smaller ones, and symmetry badly on larger
_FARTHEST, _FARTHEST_SIDE = 3, 2  # indices between a useful cube and the target; on one axis
_RESIZE, _OWN_ATTEMPT, _COMPOSE, _PART = 3.0, 4.0, 0.5, 0.15
_CLIMB, _EVEN_VOLUME = 5.0, 100
_CLIMBED_VOLUME = 256  # above this, walks gain too little on an extension
_COMPOSED_SIZE = 7  # from this size on, constructions compete with walks
_PART_VOLUME = 80


def arms_of(
    target: Format,
    rules: Rules,
    growth: Growth,
    attempters: Sequence[Attempter],
    composing: Operator | None,
) -> Iterator[Arm]:
    yield Grow(rules, target, 1, growth)
    shares, resizings = {target: _OWN_ATTEMPT}, dict[tuple[Format, Format], float]()
    climb, builders = _CLIMB, rules.population.builders
    for cube in (Format(size, size, size) for size in _CUBE_SIZES):
        gaps = [abs(x - y) for x, y in zip(cube, target, strict=True)]
        near = sum(gaps) <= _FARTHEST and max(gaps) <= _FARTHEST_SIDE
        if near and any(x.serves(cube, rules.population) for x in attempters):
            # A climb gets harder with the volume, and the way from a cube easier.
            worth = min(target.volume / _EVEN_VOLUME, 1) ** 3
            shares[cube], climb = (
                _CUBE * worth,
                _CLIMB * min(_EVEN_VOLUME / 1.5 / target.volume, 1) ** 3,
            )
            resizings |= dict.fromkeys(_resizings(cube, target), _RESIZE * worth)
    for (format, share), attempter in product(shares.items(), attempters):
        if attempter.serves(format, rules.population):
            yield Attempt(rules, format, share, attempter)
    for (source, format), share in sorted(resizings.items()):
        if resizers(builders, source, source.volume, format):
            yield Resize(rules, format, share, source)
    if min(target) > 1 and max(target) > 2 and target.volume <= _CLIMBED_VOLUME:
        below = resized(target, 2, target.p - 1).canonical
        if all(resizers(builders, x, x.volume, y) for x, y in permutations((below, target))):
            yield Climb(rules, target, climb)
    if composing and max(target) >= _COMPOSED_SIZE:
        yield Compose(rules, target, _COMPOSE, composing)
        for part in _parts(target):
            yield Grow(rules, part, _PART, growth)


def _resizings(source: Format, target: Format) -> set[tuple[Format, Format]]:
    """The changes of one index on all shortest ways between two canonical formats."""
    resizings = set()
    for axis, (size, goal) in enumerate(zip(source, target, strict=True)):
        if size != goal:
            nearer = resized(source, axis, size + (1 if goal > size else -1)).canonical
            resizings |= {(source, nearer)} | _resizings(nearer, target)
    return resizings


def _parts(target: Format) -> list[Format]:
    """The small formats of blocks, if each size is left whole or cut in two."""
    cuts = ({size, size // 2, size - size // 2} for size in target)
    blocks = {Format(*sizes).canonical for sizes in product(*cuts)} - {target}
    return [x for x in formats_within(target) if x in blocks and x.volume <= _PART_VOLUME]
