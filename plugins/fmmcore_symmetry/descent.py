"""One run: a pool of schemes goes down an orbit at a time.

Most walks get lost among dense factors or end in a dead end, and one that is on its way gains
again soon. So many short walks set out from the pool, the first few that gain make the next pool,
and the run ends at the first level that brings no gain within its patience.
"""

from dataclasses import dataclass

import numpy as np

from fmmcore import Task

from .kernels.loop import advance
from .kernels.state import MAX_ORBITS, RECORD

_WALKS = 16  # in a level that brings no gain
_LONGEST_WALK = 2_000_000  # steps between looks at `task.stopped`
_EARLY = 4  # stages before the last get this much less patience
_MAX_ENTRIES = 8, 12, 64  # of a factor, drawn for each walk: sparse pays early, and dense late


@dataclass
class Descent:
    task: Task
    width: int  # of a pool
    patience: int
    plus_interval: int
    max_rank: int
    steps: int = 0

    def run(self, stages: list[np.ndarray]) -> list[np.ndarray]:
        """The last pool. Each stage's orbits join when the earlier ones gain no more."""
        pool = [stages[0][:0]]
        for stage in stages:
            pool = [np.concatenate([orbits, stage]) for orbits in pool]
            patience = self.patience if stage is stages[-1] else self.patience // _EARLY
            while 1 < len(pool[0]) < MAX_ORBITS and (gains := self._level(pool, patience)):
                fewest = min(map(len, gains))
                pool = [orbits for orbits in gains if len(orbits) == fewest]
        return pool

    def _level(self, pool: list[np.ndarray], patience: int) -> list[np.ndarray]:
        task, end = self.task, min(self.steps + patience, self.task.steps)
        length = min(patience // _WALKS + 1, _LONGEST_WALK)
        gains: list[np.ndarray] = []
        while self.steps < end and len(gains) < self.width and not task.stopped:
            place = task.rng.integers(len(pool))
            orbits = self._walk(pool[place], min(length, end - self.steps))
            if len(orbits) < len(pool[place]):
                gains.append(orbits)
            else:
                pool[place] = orbits
        return gains

    def _walk(self, orbits: np.ndarray, steps: int) -> np.ndarray:
        state, rng = np.zeros(1, RECORD), self.task.rng
        w = state[0]
        w["kept"][: len(orbits)], w["kept_orbits"] = orbits, len(orbits)
        w["random"] = rng.integers(1 << 63)
        w["plus_interval"] = w["plus_step"] = self.plus_interval
        w["max_entries"] = _MAX_ENTRIES[rng.integers(len(_MAX_ENTRIES))]
        w["max_rank"] = self.max_rank
        advance(state, steps)
        self.steps += int(w["steps"])
        self.task.spend(w["steps"], w["flips"])
        return np.array(w["kept"][: w["kept_orbits"]])
