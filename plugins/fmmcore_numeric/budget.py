"""Work is counted, never timed, so that a seed repeats. A tick is about three microseconds."""

from fmmcore import Task

STEPS_A_TICK = 100  # so that a step takes about as long as a walk's, and methods can share by steps


class Exhausted(Exception):
    """The task's steps are used up, or the run is ending."""


class Budget:
    def __init__(self, task: Task) -> None:
        self._task = task
        self.spent = 0  # steps

    def spend(self, ticks: int) -> None:
        steps = min(STEPS_A_TICK * ticks, self._task.steps - self.spent)
        self.spent += steps
        self._task.spend(steps)
        if self._task.stopped or self.spent >= self._task.steps:
            raise Exhausted
