"""The arms of the portfolio. Each is one method on one format."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from math import exp

from fmmcore import Format, Job, Operator, Population, modulus_of
from fmmcore_kit.attempts import Attempter
from fmmcore_kit.axes import resized
from fmmcore_kit.bands import band_rank

from ..estimates import closeness
from ..growth import Growth
from ..rules import Jobs, Rules
from .hopcroft_kerr import HopcroftKerrMod2
from .repeat import Repeat
from .starts import Stage, Starts, slowness

_SETTLED = 0.08  # of its weight is left to work on an ingredient that has its published rank
_STARTS_STEPS, _FEWEST_STEPS, _MOST_STEPS = 2000, 8_000_000, 40_000_000  # a pair of terms; a job
_STAGE_STEPS, _LONGEST_STAGE = 25_000, 100_000_000  # of a climb: for a pair of terms; in all
_DEEPEST = 3  # indices below its format, where a climb may start
_DOWN, _UP = 0.3, 0.1  # of the climbs are round trips through a format below, or above
_SLOW_DOWN = 0.6  # with a side of 2, nearly all last gains come from those
_LONGEST_SIDE = 16  # no round trip lengthens a side beyond this
_EXCESS = 2.0  # an extension that starts this much higher is e times as rare
_COMPOSING_STEPS = 60_000_000
_BASE_VOLUME, _BASES = 64, 3  # up to this volume, so many schemes of a format are offered as bases


def published(population: Population, format: Format) -> int:
    """The best published rank, or 0."""
    known = population.known.get(format, population.ring)
    return known.rank if known else 0


class Arm(ABC):
    step_cost = 1  # steps of a walk that take as long as one of its own

    def __init__(self, rules: Rules, format: Format, share: float) -> None:
        self.rules, self.population = rules, rules.population
        self.format, self.share = format, share
        self.part: Format | None = None  # the part of a target that it works toward

    @abstractmethod
    def jobs(self) -> Jobs:
        """One turn."""

    def usual_steps(self) -> int:
        """About how many a turn takes, counted as steps of a walk."""
        return _FEWEST_STEPS

    def sources(self) -> Sequence[Format]:
        """The formats in which a gain gives it a new chance."""
        return ()

    def fades(self) -> bool:
        """Whether its weight falls while its results stay far above the best rank."""
        return True

    def weight(self) -> float:
        formats = filter(None, (self.format, self.part))
        settled = (x not in self.population.targets and self._gap(x) <= 0 for x in formats)
        return self.share * _SETTLED ** sum(settled)

    def _steps(self, usual: int) -> int:
        """More with many workers. Jobs of one length would all come back at once."""
        return max(usual, int(self.population.line_steps * self.rules.rng.uniform(0.5, 1.5)))

    def _starts(self, way: Sequence[Format], steps: int) -> Job:
        """From a best scheme of the first format through the others."""
        stages = [Stage(x, self._stored(x), published(self.population, x)) for x in way[1:]]
        if way[-1] in self.population.targets and self._gap(way[-1]) <= 0:
            stages[-1] = replace(stages[-1], published=0)  # the search is now for a record
        return Job(Starts(stages), (self.rules.pick(way[0], 0),), self._steps(steps), way[-1])

    def _stored(self, format: Format) -> int:
        return self.population.best(format) or format.volume

    def _gap(self, format: Format) -> int:
        """How far the stored rank is above the published one; 1 if none is published."""
        known = published(self.population, format)
        return self._stored(format) - known if known else 1


class Grow(Arm):
    """Walks and meta-operators, from the smaller formats up."""

    def __init__(self, rules: Rules, format: Format, share: float, growth: Growth) -> None:
        super().__init__(rules, format, share)
        self._growth = growth

    def fades(self) -> bool:
        return False

    def jobs(self) -> Jobs:
        return self._growth.toward(self.format)


class Attempt(Arm):
    """A search that starts anew, such as a symmetric one."""

    def __init__(self, rules: Rules, format: Format, share: float, operator: Attempter) -> None:
        super().__init__(rules, format, share)
        self._operator, self.step_cost = operator, operator.step_cost

    def usual_steps(self) -> int:
        return self.step_cost * self._operator.usual_steps(self.format)

    def jobs(self) -> Jobs:
        job = self._operator.attempt(self.format, self.population)
        if (steps := self._steps(self.usual_steps())) > self.usual_steps():
            steps //= self.step_cost
            job = replace(job, operator=Repeat(job.operator.name, steps), steps=job.steps + steps)
        yield job


class Lottery(Attempt):
    """Attempts that mostly end far off, and now and then at the published rank."""

    def fades(self) -> bool:
        return self._gap(self.format) <= 0


class Resize(Arm):
    """From a format to one that differs by an index: project or extend, and walk."""

    def __init__(self, rules: Rules, format: Format, share: float, source: Format) -> None:
        super().__init__(rules, format, share)
        self._source = source

    def usual_steps(self) -> int:
        rank = self.population.best(self._source) or 0
        return min(max(_STARTS_STEPS * rank**2, _FEWEST_STEPS), _MOST_STEPS)

    def sources(self) -> Sequence[Format]:
        return (self._source,)

    def weight(self) -> float:
        if self.population.best(self._source) is None:
            return 0
        return super().weight() * closeness(self._source, self._gap(self._source)) ** 4

    def jobs(self) -> Jobs:
        yield self._starts((self._source, self.format), self.usual_steps())


class Climb(Arm):
    """Up from a smaller format by one index at a time; or to a neighbour and back."""

    def fades(self) -> bool:
        return False

    def usual_steps(self) -> int:
        steps = min(_STAGE_STEPS * self._stored(self.format) ** 2, _LONGEST_STAGE)
        return steps * slowness(self.format)

    def jobs(self) -> Jobs:
        format, rng = self.format, self.rules.rng
        way = [self._below(format), format]
        down = _DOWN if slowness(format) == 1 else _SLOW_DOWN
        if (kind := rng.random()) < down:
            way.insert(0, format)
        elif kind < down + _UP:
            axis = int(rng.choice([x for x in range(3) if format[x] < _LONGEST_SIDE]))
            way = [format, resized(format, axis, format[axis] + 1).canonical, format]
        else:
            depth = rng.integers(1, _DEEPEST + 1)
            while max(way[0]) > 2 and (len(way) <= depth or not self.population.best(way[0])):
                way.insert(0, self._below(way[0]))
        yield self._starts(way, self.usual_steps() * len(way) // 2)

    def _below(self, format: Format) -> Format:
        """A format with one index less; more often one whose extension has a low rank."""
        faces = {
            resized(format, axis, size - 1).canonical: format.volume // size
            for axis, size in enumerate(format)
            if size > 2
        }
        ranks = [
            (published(self.population, x) or self._stored(x)) + face for x, face in faces.items()
        ]
        return self.rules.choose(list(faces), [exp((min(ranks) - x) / _EXCESS) for x in ranks])


class Band(Arm):
    """The schemes of Hopcroft and Kerr for a format with a side of 2, and a walk from each."""

    def usual_steps(self) -> int:
        """Those of making it ternary, which is the slow part."""
        rank = band_rank(self.format.m, self.format.p)
        return int(_FEWEST_STEPS * max(rank / 100, 1) ** 4)

    def weight(self) -> float:
        gains = band_rank(self.format.m, self.format.p) < self._stored(self.format)
        return super().weight() * (1 if gains else _SETTLED**2)

    def jobs(self) -> Jobs:
        naive = self.population.naive(self.format)
        for built in (yield Job(HopcroftKerrMod2(), (naive,), self.usual_steps(), self.format)):
            yield from self.rules.walk(built)


class Compose(Arm):
    """The constructions, on the best stored schemes of the formats that fit."""

    def __init__(
        self, rules: Rules, format: Format, share: float, operator: Operator, parts: list[Format]
    ) -> None:
        super().__init__(rules, format, share)
        self._operator, self._parts = operator, parts

    def sources(self) -> Sequence[Format]:
        return self._parts

    def usual_steps(self) -> int:
        return _COMPOSING_STEPS

    def jobs(self) -> Jobs:
        entries = {
            entry.id: entry
            for format in self.population.formats()
            if all(x <= size + 1 for x, size in zip(format, self.format, strict=True))
            for _ in range(_BASES if format.volume <= _BASE_VOLUME else 1)
            for entry in [self.rules.pick(format, 0)]
            if modulus_of(self.population.ring) or entry.scheme.ring == "ZT"
        }
        yield Job(self._operator, tuple(entries.values()), _COMPOSING_STEPS, self.format)
