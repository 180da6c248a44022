from collections.abc import Iterator

from fmmcore import Operator, Option, Pipeline, Scheme, Task, hookimpl


class Shear(Operator):
    """Changes the basis of the middle index."""

    name = "shear"
    times = Option(1, "Shears in a row.", minimum=1)

    def apply(self, task: Task) -> Iterator[Scheme]:
        scheme = task.scheme
        u, v, w = scheme.matrices()
        for _ in range(self.times):
            i, j = task.rng.choice(scheme.format.m, 2, replace=False)
            u[:, :, i] += u[:, :, j]
            v[:, j, :] -= v[:, i, :]
        task.spend(self.times)
        yield Scheme(scheme.format, u, v, w, modulus=scheme.modulus)


@hookimpl
def fmmcore_operators() -> list[type[Operator]]:
    return [Shear]


if __name__ == "__main__":
    pipeline = Pipeline(["walk", "meta", Shear], {"shear.times": 2})
    print(*pipeline.run("3x3x3", ring="Z2", target_rank=23).schemes.values())
