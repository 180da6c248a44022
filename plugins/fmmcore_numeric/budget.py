"""Work is counted, never timed, so that a seed repeats. A step is about three microseconds."""

from fmmcore import Task


class Exhausted(Exception):
    """The task's steps are used up, or the run is ending."""


class Budget:
    def __init__(self, task: Task) -> None:
        self._task = task
        self.spent = 0

    def spend(self, steps: int) -> None:
        steps = min(steps, self._task.steps - self.spent)
        self.spent += steps
        self._task.spend(steps)
        if self._task.stopped or self.spent >= self._task.steps:
            raise Exhausted
