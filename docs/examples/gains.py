from fmmcore import Pipeline, Store, StorePolicy


class Gains(StorePolicy):
    """Stores a scheme only if it lowers its format's rank."""

    name = "gains"

    def admits(self, scheme, job, population):
        best = population.best(scheme.format)
        return best is None or scheme.rank < best


with Store() as store:
    Pipeline(["walk", Gains]).run("2x2x3", target_rank=11, store=store)
    print([(pool.rank, pool.size) for pool in store.pools("2x2x3")])
