"""The post-processor: a small, counted effort for each result of a search."""

from collections.abc import Sequence

from fmmcore import Format, Option, PostProcessor, RingBackend, Scheme, Task, counts_for, modulus_of

MODULI = 0, 2, 3


class Ternarize(PostProcessor):
    """Turns integer, rational and modular schemes into ternary ones, by signs and annealing."""

    name = "ternarize"
    solver = Option("pysat", "The solver for signs and windows.", choices=("pysat", "z3"))
    effort = Option(
        1_000_000,
        "In a search, the annealing moves for a scheme. Above rank 100 they grow in proportion.",
        minimum=0,
        maximum=10**15,
    )
    record_effort = Option(
        50_000_000,
        "The moves for a scheme below the best stored rank of its format. "
        "Above rank 100 they grow with the square of the rank.",
        minimum=0,
        maximum=10**15,
    )

    def converts(self, walk_ring: str, ring: str) -> bool:
        return modulus_of(walk_ring) in MODULI and not modulus_of(ring)

    def suits(self, format: Format) -> bool:
        return max(format.widths) < 100

    def prepare(self, formats: Sequence[Format], backend: RingBackend) -> None:
        if modulus_of(backend.name):
            from .rounds import compile_kernels

            compile_kernels()

    def process(self, scheme: Scheme, task: Task) -> Scheme | None:
        # A lift is made ternary even for Z or Q, since every walker and builder can then use it.
        wanted = "ZT" if modulus_of(task.walk_ring) else task.ring
        if counts_for(scheme.ring, wanted) or not self.converts(scheme.ring, task.ring):
            return scheme
        from .effort import Effort
        from .search import TernarySearch

        if task.improves(scheme):
            # A large scheme needs longer rounds and more of them. A stop cuts only that extra.
            moves = self.record_effort * max(1, scheme.rank / 100) ** 2
            effort: Effort = Effort(
                task.rng,
                self.solver,
                moves,
                lambda: task.stopped and effort.spent >= self.record_effort,
            )
        else:
            moves = self.effort * max(1, scheme.rank / 100)
            effort = Effort(task.rng, self.solver, moves, lambda: task.stopped)
        search = TernarySearch(scheme, effort, task.pipeline)
        found = search.run()
        if not found and search.integer and task.ring != "ZT":
            found = search.integer.scheme()
        if found:
            return found.with_origin(scheme.origin)
        liftable = scheme.modulus and task.ring != "ZT"  # by a later post-processor
        return scheme if liftable or counts_for(scheme.ring, task.ring) else None
