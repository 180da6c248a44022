"""Shares the steps among the arms, by their weights and their steps since a gain."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from fmmcore import Construction, Entry, FmmError, Format, Operator, Population, StorePolicy
from fmmcore_kit.attempts import Attempter
from fmmcore_kit.turns import in_turns

from ..estimates import closeness
from ..growth import Growth
from ..rewards import Rewards
from ..rules import Jobs, Rules
from ..selection import Selection
from .arms import Arm, Grow
from .composing import Composing
from .plan import arms_of
from .starts import walkers_of

_HEAD_START = 60_000_000  # steps of growth alone, so an easy search compiles nothing else
_EASY_VOLUME = 100  # no search for a larger format is easy
_LEAST_REWARD = 0.1
_log = logging.getLogger("fmmcore.portfolio")


class Portfolio(StorePolicy):
    """Combines growth, attempts, projection from cubes and constructions for the given formats."""

    name = "portfolio"

    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        self._searches: WeakKeyDictionary[Population, Shares] = WeakKeyDictionary()

    def select(self, population: Population) -> Jobs:
        pipeline = population.pipeline
        selection = pipeline.component(StorePolicy, Selection.name)
        assert isinstance(selection, Selection)
        operators = (*population.walkers, *population.builders)
        alone = not walkers_of(pipeline)
        own = Composing if alone else Composing | Attempter
        population.walkers = tuple(x for x in population.walkers if not isinstance(x, own))
        population.builders = tuple(x for x in population.builders if not isinstance(x, own))
        if alone:  # they bring their own policies
            return in_turns(self, population, ())
        if population not in self._searches:
            if not (population.targets and population.walkers and selection.grows(population)):
                return selection.select(population)
            rules = selection.rules(population)
            growth, attempters = Growth(rules), [x for x in operators if isinstance(x, Attempter)]
            composing = _composing(population)
            arms = [
                arm
                for target in population.targets
                for arm in arms_of(target, rules, growth, attempters, composing)
            ]
            self._searches[population] = Shares(rules, arms)
        return self._searches[population].jobs()


def _composing(population: Population) -> Operator | None:
    try:
        population.pipeline.component(Construction, "uneven")
    except FmmError:  # its plugin is turned off
        return None
    usable = population.ring in ("ZT", "Z", "Q", "Z2", "Z3")
    return population.pipeline.component(Operator, Composing.name) if usable else None


@dataclass
class _Account:
    steps: int  # since the arm last gained, or one of its sources did
    ranks: list[int | None]  # of its sources


class Shares:
    def __init__(self, rules: Rules, arms: Sequence[Arm]) -> None:
        self._population, self._rewards = rules.population, Rewards()
        self._accounts = {arm: _Account(0, []) for arm in arms}
        easy = any(format.volume <= _EASY_VOLUME for format in rules.population.targets)
        few = rules.population.line_steps < _HEAD_START  # else one round of tasks would pass it
        self._steps = 0 if easy and few else _HEAD_START

    def jobs(self) -> Jobs:
        while True:
            arms = [x for x in self._accounts if self._steps >= _HEAD_START or self._grows(x)]
            yield from self._turn(min(arms, key=self._due))

    def _grows(self, arm: Arm) -> bool:
        return isinstance(arm, Grow) and arm.format in self._population.targets

    def _due(self, arm: Arm) -> float:
        account, ranks = self._accounts[arm], list(map(self._population.best, arm.sources()))
        if ranks != account.ranks:
            account.steps, account.ranks = 0, ranks
        weight = arm.weight() * max(self._rewards.mean((arm, *ranks), 1), _LEAST_REWARD)
        return (account.steps + arm.usual_steps()) / weight if weight else float("inf")

    def _turn(self, arm: Arm) -> Jobs:
        population, account = self._population, self._accounts[arm]
        before, key = self._best(arm.format), (arm, *account.ranks)
        # Paid in advance, or all idle workers would take the same arm.
        advance = arm.usual_steps()
        account.steps += advance
        jobs, lowest, spent = arm.jobs(), arm.format.volume, 0
        results: list[Entry] | None = None
        while True:
            try:
                job = next(jobs) if results is None else jobs.send(results)
            except StopIteration:
                break
            results = yield job
            cost = arm.step_cost * population.spent
            spent, self._steps = spent + cost, self._steps + cost
            lowest = min(
                [lowest, *(x.scheme.rank for x in results if x.scheme.format == arm.format)]
            )
        account.steps = max(account.steps + spent - advance, 0)
        if lowest < before and lowest == self._best(arm.format):
            account.steps //= 2
        if arm.fades():
            self._rewards.add([key], closeness(arm.format, lowest - self._best(arm.format)))
        _log.debug("%s %s: rank %d in %d steps", type(arm).__name__, arm.format, lowest, spent)

    def _best(self, format: Format) -> int:
        return self._population.best(format) or format.volume
