"""Operators that start anew each time, where a walker goes on from stored schemes."""

from abc import abstractmethod

from fmmcore import Format, Job, Operator, Population


class Attempter(Operator):
    """In the pipeline of `portfolio`, it gets a share of the work on each format that it serves."""

    late = True
    step_cost = 1  # steps of a walk that take as long as one of its own

    @abstractmethod
    def serves(self, format: Format, population: Population) -> bool:
        """Whether attempts on a canonical format are worth a share of this search."""

    @abstractmethod
    def usual_steps(self, format: Format) -> int:
        """About how many steps an attempt takes."""

    @abstractmethod
    def attempt(self, format: Format, population: Population) -> Job:
        """The job of one attempt."""
