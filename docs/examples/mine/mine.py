from fmmcore import Operator, Option, Scheme, hookimpl


class Shear(Operator):
    """Changes the basis of the middle index."""

    name = "shear"
    times = Option(1, "Shears in a row.", minimum=1, maximum=10)

    def apply(self, task):
        scheme = task.scheme
        u, v, w = scheme.matrices()
        for _ in range(self.times):
            i, j = task.rng.integers(scheme.format.m, size=2)
            if i != j:
                u[:, :, i] += u[:, :, j]
                v[:, j, :] -= v[:, i, :]
        task.spend(1)
        yield Scheme(scheme.format, u, v, w, modulus=scheme.modulus)


@hookimpl
def fmmcore_operators():
    return [Shear]
