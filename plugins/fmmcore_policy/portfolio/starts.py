"""Many short walks from newly built starts, through one format after another, within one task.

Which start walks lowest shows within a short walk, and not in its rank. And schemes of one rank
come in kinds, of which few can be built on. So each format gets many tries, and the lowest results
are the inputs for the next. Most tries fail, and it pays to keep them on the worker, where they are
neither lifted nor stored.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from fmmcore import Format, Operator, Pipeline, PostProcessor, Scheme, Task, counts_for, modulus_of
from fmmcore_kit.attempts import Attempter

from .cloning import cloned

_SHORTEST = 300_000  # steps of a walk; building its start takes about as long
_WALKS, _FEWEST_WALKS = 32, 8  # of the longest kind fit into a stage; of any kind
_SLOWNESS, _SLOW_VOLUME = 4, 56  # of formats with a side of 2, from this volume on
_RARE, _SECOND_CHANCE = 0.3, 4  # a walk that ends among this share of the lowest goes on, longer
_BUILD_STEPS = 100_000
_CLONED = 0.6  # of the extensions copy an index
_ENOUGH, _KEPT = 4, 6  # results at the published rank end a stage on the way; inputs for the next
_GAINS = 4  # of one rank are handed in, since many do not lift
_FADING = 0.3  # an input's reward for a result, for each rank above the lowest


@dataclass(frozen=True)
class Stage:
    format: Format
    stored: int  # the lowest rank at hand
    published: int  # where walks end; or 0


class Starts(Operator):
    """Builds each stage's format from the last one's best schemes, and walks, many times."""

    name = "starts"

    def __init__(self, stages: Sequence[Stage]) -> None:
        super().__init__()
        self.stages = tuple(stages)

    def apply(self, task: Task) -> Iterable[Scheme]:
        inputs, (*way, last) = list(task.schemes), self.stages
        for done, stage in enumerate(way):
            steps = (task.steps - task.spent) // (len(self.stages) - done)
            found, records = _lowest(_tries(task, inputs, stage, steps), stage)
            yield from records[:1]
            if not found:
                return
            # What is built on a scheme that does not lift seldom lifts itself.
            converted = [x for each in found if (x := _converted(task, each))]
            yield from (x for x in converted[:1] if x.rank <= stage.stored)
            inputs = [x.modulo(modulus_of(task.walk_ring)) for x in converted] or found
        lowest, count = None, 0
        for scheme in _tries(task, inputs, last, task.steps - task.spent):
            if lowest is None or scheme.rank < lowest.rank:
                lowest, count = scheme, 0
            if task.improves(scheme) and scheme.rank <= lowest.rank + 1 and count < _GAINS:
                count += 1
                yield scheme
        if lowest and not count:
            yield lowest


def slowness(format: Format) -> int:
    """With a side of 2, many terms share a factor, and a gain takes far more steps."""
    return _SLOWNESS if min(format) == 2 and format.volume >= _SLOW_VOLUME else 1


def _lowest(results: Iterable[Scheme], stage: Stage) -> tuple[list[Scheme], list[Scheme]]:
    """The lowest results to build on; and apart, those below the published rank.

    Nearly all of those exist only mod 2, and lead nowhere.
    """
    kept: list[Scheme] = []
    records: list[Scheme] = []
    for scheme in results:
        if scheme.rank < stage.published:
            records.append(scheme)
        elif not kept or scheme.rank < kept[0].rank:
            kept = [scheme]
        elif scheme.rank == kept[0].rank:
            kept.append(scheme)
        if len(records) + sum(x.rank == stage.published for x in kept) >= _ENOUGH and kept:
            break
    return kept[:_KEPT], records


def _converted(task: Task, scheme: Scheme) -> Scheme | None:
    """A form of the scheme that counts for the search's ring, and can be walked.

    It is measured against the rank of the task's own format. So a smaller format gets the effort
    of a gain, which it is worth as the ground for all later stages.
    """
    part = task.part([scheme], 0)
    part.format = scheme.format
    for processor in task.pipeline.components(PostProcessor):
        if processor.converts(scheme.ring, task.ring) and not counts_for(scheme.ring, "ZT"):
            if (refined := processor.process(scheme, part)) is None:
                return None
            scheme = refined
    return scheme if all(counts_for(scheme.ring, x) for x in (task.ring, task.walk_ring)) else None


def _tries(task: Task, inputs: list[Scheme], stage: Stage, steps: int) -> Iterator[Scheme]:
    """The end of each try. Inputs whose tries end low are taken more often."""
    part, rng = task.part(inputs, steps), task.rng
    part.format = stage.format
    source, operators = inputs[0], task.pipeline.components(Operator)
    builders = resizers(operators, source.format.canonical, source.rank, stage.format)
    walkers = walkers_of(task.pipeline)
    # No one length suits all formats, so each gets an equal share of the time.
    shortest = min(_SHORTEST * slowness(stage.format) ** 2, max(steps // _FEWEST_WALKS, _SHORTEST))
    patience = int(np.exp(rng.uniform(log(shortest), log(max(steps // _WALKS, shortest)))))
    tries, rewards, lowest = np.ones(len(inputs)), np.full(len(inputs), _FADING), stage.stored
    ends: list[int] = []
    while builders and part.spent < steps and not task.stopped:
        weights = (rewards / tries) ** 2
        at = rng.choice(len(inputs), p=weights / weights.sum())
        builder = builders[rng.integers(len(builders))]
        clone = cloned(inputs[at], stage.format, rng) if rng.random() < _CLONED else None
        starts = [clone] if clone else list(builder.apply(part.part([inputs[at]], _BUILD_STEPS)))
        part.spend(min(_BUILD_STEPS, steps - part.spent))
        for start in starts[-1:]:
            end = _descent(part, walkers, start, patience, stage.published)
            ends.append(end.rank)
            rare = sum(each <= end.rank for each in ends) <= _RARE * len(ends)
            if rare and stage.published < end.rank <= lowest + 1:
                end = _descent(part, walkers, end, _SECOND_CHANCE * patience, stage.published)
            lowest = min(lowest, end.rank)
            tries[at] += 1
            rewards[at] += _FADING ** (end.rank - lowest)
            yield end


def _descent(
    task: Task, walkers: list[Operator], scheme: Scheme, patience: int, goal: int
) -> Scheme:
    """Walk for as long as that gains, but not on from the goal: that would nearly always fail."""
    rank = scheme.rank + 1
    while scheme.rank < rank and scheme.rank != goal:
        rank = scheme.rank
        for walker in walkers:
            if (left := task.steps - task.spent) <= 0 or task.stopped:
                return scheme
            walk = task.part([scheme], min(patience, left))
            for result in walker.apply(walk):
                if result.format == scheme.format and result.rank <= scheme.rank:
                    scheme = result
            task.spend(0 if walk.spent else walk.steps)
    return scheme


def resizers(
    operators: Sequence[Operator], source: Format, rank: int, format: Format
) -> list[Operator]:
    """The builders that are ready, and make the format from one scheme of the source."""
    return [
        builder
        for builder in operators
        if not builder.late
        and any(
            tuple(route.inputs) == (source,)
            for route in builder.routes(format, lambda x: rank if x == source else x.volume)
        )
    ]


def walkers_of(pipeline: Pipeline) -> list[Operator]:
    operators = pipeline.components(Operator)
    walkers = (each for each in operators if type(each).routes is Operator.routes)
    return [each for each in walkers if not isinstance(each, Attempter)]
