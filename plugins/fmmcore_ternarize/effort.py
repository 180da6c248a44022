"""What a search may spend. Work is counted, never timed, so that a seed repeats exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass
class Effort:
    rng: np.random.Generator
    solver: str
    moves: float  # left; other work is charged as the moves that take about as long
    stopped: Callable[[], bool]

    @property
    def over(self) -> bool:
        return self.moves <= 0 or self.stopped()

    def spend(self, moves: float) -> None:
        self.moves -= moves
