"""Numeric attempts, in turn with whatever else the pipeline does.

The default policy walks on from stored schemes, in short tasks. An attempt needs no scheme, and
takes far longer.
"""

import logging
from itertools import combinations_with_replacement, cycle

from fmmcore import FmmError, Format, Operator, Population, StorePolicy, modulus_of
from fmmcore_kit.turns import Jobs, in_turns

from .numeric_search import MAX_UNKNOWNS, NumericSearch


class Attempts(StorePolicy):
    """Starts numeric attempts again and again, and leaves other operators to the next policy."""

    name = "attempts"

    def select(self, population: Population) -> Jobs:
        operator = population.pipeline.component(Operator, NumericSearch.name)
        assert isinstance(operator, NumericSearch)
        first = operator in population.walkers
        population.walkers = tuple(each for each in population.walkers if each is not operator)
        formats = _formats(population, operator, warn=first)
        attempts = (
            (operator.attempt(format, population), operator.usual_steps(format))
            for format in cycle(formats)
        )
        yield from in_turns(self, population, attempts)


def _formats(population: Population, operator: NumericSearch, warn: bool) -> list[Format]:
    every = combinations_with_replacement(range(2, population.max_dim + 1), 3)
    formats = list(filter(operator.takes, population.targets or map(Format.of, every)))
    if modulus_of(population.ring):
        problem = f"numeric finds rational schemes, which do not count for {population.ring}"
    elif not formats:
        problem = (
            f"numeric needs a format with sides above 1, a group in numeric.groups that fits it, "
            f"and at most {MAX_UNKNOWNS} entries in its scheme: those of A, B and C times the "
            "rank, which is the naive one unless numeric.rank is set"
        )
    else:
        return formats
    if not population.walkers and not population.builders:
        raise FmmError(problem)
    if warn:
        logging.getLogger("fmmcore.numeric").warning("%s, so it has nothing to do", problem)
    return []
