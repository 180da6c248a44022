"""One small constraint language, and its two back ends: python-sat and z3.

Both run in slices of conflicts, so that they can be stopped and a seed repeats exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .effort import Effort

_SLICE = 500  # conflicts
_CONFLICT, _LITERAL = 1000, 200  # what they cost, in moves


@dataclass
class Problem:
    """Variables are numbered from 1, and a negative literal is a negated variable."""

    variables: int = 0
    clauses: list[Sequence[int]] = field(default_factory=list)
    counts: list[tuple[Sequence[int], int]] = field(default_factory=list)  # exactly so many hold
    _gates: dict[tuple[str, int, int], int] = field(default_factory=dict)

    def variable(self, count: int = 1) -> int:
        """The first of `count` new variables."""
        self.variables += count
        return self.variables - count + 1

    def xor(self, a: int, b: int) -> int:
        if ("xor", a, b) not in self._gates:
            x = self._gates["xor", a, b] = self.variable()
            self.clauses += [(-x, a, b), (-x, -a, -b), (x, -a, b), (x, a, -b)]
        return self._gates["xor", a, b]

    def both(self, a: int, b: int) -> int:
        if ("and", a, b) not in self._gates:
            x = self._gates["and", a, b] = self.variable()
            self.clauses += [(-x, a), (-x, b), (x, -a, -b)]
        return self._gates["and", a, b]

    def solve(self, conflicts: int, effort: Effort) -> set[int] | None:
        """The true variables of a solution; None if there is none or the conflicts ran out."""
        effort.spend(_LITERAL * (len(self.clauses) + sum(len(x) for x, _ in self.counts)))
        back_end = _with_z3 if effort.solver == "z3" else _with_pysat
        return back_end(self, _slices(conflicts, effort))


def _slices(conflicts: int, effort: Effort) -> Iterator[int]:
    for _ in range(0, conflicts, _SLICE):
        if effort.stopped():
            return
        yield _SLICE
        effort.spend(_SLICE * _CONFLICT)
        if effort.over:
            return


def _with_pysat(problem: Problem, slices: Iterator[int]) -> set[int] | None:
    from pysat.solvers import Gluecard4

    with Gluecard4(bootstrap_with=problem.clauses) as solver:
        spare = problem.variables
        for literals, count in problem.counts:
            distinct: dict[int, int] = {}  # a native count must not name a variable twice
            for literal in literals:
                if abs(literal) in distinct:
                    spare += 1
                    solver.append_formula([(-spare, literal), (spare, -literal)])
                    distinct[spare] = spare
                else:
                    distinct[abs(literal)] = literal
            solver.add_atmost(list(distinct.values()), count)
            solver.add_atmost([-x for x in distinct.values()], len(literals) - count)
        for conflicts in slices:
            solver.conf_budget(conflicts)
            # This flag releases the GIL and leaves Ctrl-C to Python.
            answer = solver.solve_limited(expect_interrupt=True)
            if answer is not None:
                return {x for x in solver.get_model() if x > 0} if answer else None
    return None


def _with_z3(problem: Problem, slices: Iterator[int]) -> set[int] | None:
    import z3

    def words(literals: Sequence[int]) -> str:
        return " ".join(f"x{x}" if x > 0 else f"(not x{-x})" for x in literals)

    lines = [f"(declare-const x{x} Bool)" for x in range(1, problem.variables + 1)]
    lines += [f"(assert (or {words(clause)}))" for clause in problem.clauses]
    lines += [f"(assert ((_ pbeq {k}{' 1' * len(x)}) {words(x)}))" for x, k in problem.counts]
    solver = z3.SolverFor("QF_FD", ctx=z3.Context())  # threads must not share a context
    solver.set(ctrl_c=False)
    solver.from_string("\n".join(lines))
    for conflicts in slices:
        solver.set(max_conflicts=conflicts)
        answer = solver.check()
        if answer == z3.sat:
            model = solver.model()
            return {int(x.name()[1:]) for x in model.decls() if z3.is_true(model[x])}
        if answer == z3.unsat:
            break
    return None
