"""The `walk` operator: runs the compiled walker in slices, within a task's budget."""

import os
from collections.abc import Iterable, Sequence
from itertools import product

from fmmcore import Format, Operator, Option, Origin, RingBackend, Scheme, Task

_SLICE = 2_000_000  # steps between looks at `task.stopped`: under a tenth of a second
_SETTLE = 5_000  # steps a term to wait for a further gain, before one is handed in


class Walk(Operator):
    """A random walk by flips and reductions, with plus and split moves to get unstuck."""

    name = "walk"
    plus_interval = Option(0, "Steps between plus moves.", minimum=0)
    margin = Option(2, "How far plus moves may raise the rank.", minimum=0, maximum=1000)
    split_share = Option(0.5, "The share of plus moves that are splits.", minimum=0, maximum=1)
    x = Option("", "x")

    def prepare(self, formats: Sequence[Format], backend: RingBackend) -> None:
        from .kernels import kernels
        from .walker import word_count

        smaller = (
            Format(n, m, 1)
            for f in formats
            for n, m in product(*(range(1, d + 1) for d in sorted(f)[1:]))
        )
        for words in sorted(set(map(word_count, smaller))):
            kernels(backend, words)

    def apply(self, task: Task) -> Iterable[Scheme]:
        from .walker import NEVER, Gait, Walker

        scheme, rng = task.scheme, task.rng
        X = dict(
            iv=(300, 1000, 3000, 10000, 30000),
            mg=(1, 2, 4),
            sp=(0, 1),
            rw=(200, 2000, 20000, 0),
            dr=(0, 1),
            wt=(0, 0, 4, 6, 9),
        )
        X |= eval(f"dict({self.x})")
        c = {k: v[rng.integers(len(v))] for k, v in X.items()}
        gait = Gait(c["iv"], c["mg"], c["sp"], c["rw"] * scheme.rank or NEVER, c["wt"])
        walker = Walker(scheme, task.backend, gait, int(rng.integers(1 << 63)))
        end, rank = task.steps, walker.best_rank
        while walker.steps < end and not task.stopped:
            steps, flips = walker.steps, walker.flips
            last = end - steps <= 1000 * rank
            walker.advance(
                min(end - steps - (0 if last else 1000 * rank), _SLICE), bool(last or c["dr"])
            )
            task.spend(walker.steps - steps, walker.flips - flips)
            if walker.best_rank < rank:
                rank = walker.best_rank
                end = min(task.steps, walker.steps + _SETTLE * rank)
        if os.environ.get("XLOG"):
            with open(os.environ["XLOG"], "a") as f:
                print(
                    dict(
                        c,
                        f=str(scheme.format),
                        r0=scheme.rank,
                        r1=rank,
                        steps=walker.steps,
                        op=scheme.origin.operator,
                    ),
                    file=f,
                )
        yield walker.best().with_origin(Origin())
