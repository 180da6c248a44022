"""Which arms a target gets. They follow from its sizes, with no table of formats."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

from fmmcore import Format, Operator, Population, PostProcessor
from fmmcore_kit.attempts import Attempter
from fmmcore_kit.axes import resized

from ..growth import Growth
from ..rules import Rules
from .arms import Arm, Attempt, Band, Climb, Compose, Grow, Lottery, Resize, published
from .hopcroft_kerr import HopcroftKerrMod2
from .parts import halves, parts
from .starts import resizers

# The share of each kind of arm, against 1 for growing the target itself.
_CUBE = 6.0
_CUBE_SIZES = range(5, 7)  # growth does as well on smaller ones, and symmetry badly on larger
_FARTHEST, _FARTHEST_SIDE = 3, 2  # indices between a useful cube and the target; on one axis
_RESIZE, _OWN_ATTEMPT, _COMPOSE, _HALF = 3.0, 4.0, 2.0, 0.15
_CLIMB, _EVEN_VOLUME = 5.0, 100
_CLIMBED_VOLUME = 256  # above this, walks gain too little on an extension
_COMPOSED_SIZE = 7  # from this size on, constructions compete with walks
_BAND = 10.0  # until it has gained, which its first turn mostly does
_PART = 0.5  # of the shares that it would have as a target
_HARD_VOLUME, _EASY_PART = 54, 6.0  # growth alone finds a smaller part, and soon ends its turns


def arms_of(
    target: Format,
    rules: Rules,
    growth: Growth,
    attempters: Sequence[Attempter],
    composing: Operator | None,
) -> Iterator[Arm]:
    yield Grow(rules, target, 1, growth)
    yield from _searches(target, rules, attempters)
    large = max(target) >= _COMPOSED_SIZE
    if not large and target.volume <= _EVEN_VOLUME:
        return
    worths = parts(target, lambda x: published(rules.population, x) or x.volume)
    if composing and large:
        yield Compose(rules, target, _COMPOSE, composing, list(worths))
        yield from (Grow(rules, x, _HALF, growth) for x in halves(target) if x not in worths)
    elif not rules.population.builders:
        return
    for part, worth in worths.items():
        if part in rules.population.targets:  # it has arms of its own
            continue
        if _is_easy(part, rules.population):
            arms: list[Arm] = [Grow(rules, part, _EASY_PART, growth)]
        elif large or not _cubes(target, rules, attempters):
            arms = [Grow(rules, part, 1, growth), *_searches(part, rules, attempters)]
        else:  # the way from the cube does better
            arms = []
        for arm in arms:
            arm.part, arm.share = part, arm.share * _PART * worth
            yield arm


def _searches(goal: Format, rules: Rules, attempters: Sequence[Attempter]) -> Iterator[Arm]:
    """The attempts, the ways from a cube and the climbs that may suit a format."""
    shares, resizings = {goal: _OWN_ATTEMPT}, dict[tuple[Format, Format], float]()
    climb, builders = _CLIMB, rules.population.builders
    for cube in (cubes := _cubes(goal, rules, attempters)):
        # A climb gets harder with the volume, and the way from a cube easier.
        worth = min(goal.volume / _EVEN_VOLUME, 1) ** 3
        shares[cube] = _CUBE * worth
        climb = _CLIMB * min(_EVEN_VOLUME / 1.5 / goal.volume, 1) ** 3
        resizings |= dict.fromkeys(_resizings(cube, goal), _RESIZE * worth)
    if max(goal) >= _COMPOSED_SIZE:
        climb = _CLIMB * min(_EVEN_VOLUME / goal.volume, 1)
    if HopcroftKerrMod2.takes(goal) and _takes_mod_2(rules.population):
        yield Band(rules, goal, _BAND)
    for (format, share), attempter in product(shares.items(), attempters):
        if attempter.serves(format, rules.population):
            sure = format in cubes and max(goal) < _COMPOSED_SIZE
            yield (Lottery if sure else Attempt)(rules, format, share, attempter)
    for (source, format), share in sorted(resizings.items()):
        if resizers(builders, source, source.volume, format):
            yield Resize(rules, format, share, source)
    if min(goal) > 1 and max(goal) > 2 and goal.volume <= _CLIMBED_VOLUME:
        below = resized(goal, 2, goal.p - 1).canonical
        if all(resizers(builders, x, x.volume, y) for x, y in permutations((below, goal))):
            yield Climb(rules, goal, climb)


def _is_easy(part: Format, population: Population) -> bool:
    """Whether growth alone finds its published rank. Walks find none that needs fractions."""
    ternary = population.known.get(part, "ZT")
    needs_more = ternary is not None and 0 < published(population, part) < ternary.rank
    return part.volume < _HARD_VOLUME and not needs_more


def _takes_mod_2(population: Population) -> bool:
    processors = population.pipeline.components(PostProcessor)
    return population.ring == "Z2" or any(x.converts("Z2", population.ring) for x in processors)


def _cubes(goal: Format, rules: Rules, attempters: Sequence[Attempter]) -> list[Format]:
    """Those near the goal that some attempts serve."""
    cubes = []
    for cube in (Format(size, size, size) for size in _CUBE_SIZES):
        gaps = [abs(x - y) for x, y in zip(cube, goal, strict=True)]
        near = sum(gaps) <= _FARTHEST and max(gaps) <= _FARTHEST_SIDE
        if near and any(x.serves(cube, rules.population) for x in attempters):
            cubes.append(cube)
    return cubes


def _resizings(source: Format, target: Format) -> set[tuple[Format, Format]]:
    """The changes of one index on all shortest ways between two canonical formats."""
    resizings = set()
    for axis, (size, goal) in enumerate(zip(source, target, strict=True)):
        if size != goal:
            nearer = resized(source, axis, size + (1 if goal > size else -1)).canonical
            resizings |= {(source, nearer)} | _resizings(nearer, target)
    return resizings
