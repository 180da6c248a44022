"""Attempts one after another on one worker, for a search with too many workers for short tasks."""

from collections.abc import Iterable

from fmmcore import Operator, Scheme, Task


class Repeat(Operator):
    """Stands in for the pipeline's operator of this name, and hands in only the lowest results."""

    late = True

    def __init__(self, name: str, steps: int) -> None:
        super().__init__()
        vars(self)["name"] = name  # which is a class variable to the type checker
        self.steps = steps  # after which no further attempt begins

    def apply(self, task: Task) -> Iterable[Scheme]:
        operator, lowest = task.pipeline.component(Operator, self.name), list[Scheme]()
        while task.spent < min(self.steps, task.steps) and not task.stopped:
            attempt = task.part(task.schemes, task.steps - task.spent)
            found = list(operator.apply(attempt))
            task.spend(0 if attempt.spent else attempt.steps)
            if found and (not lowest or found[0].rank < lowest[0].rank):
                lowest = found
        return lowest
