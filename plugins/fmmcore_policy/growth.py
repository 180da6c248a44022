"""The search for given formats: grow them from smaller ones, again and again.

A walk from a large naive scheme gets lost, and a walk from a good scheme is soon at a dead end.
What pays is a fresh start that is nearly good: an extension, merge or product of good smaller
schemes. So each round follows promising routes down from a target, takes the format on that path
that has had the least effort for its size, and builds it anew or walks a stored scheme of it.
"""

from math import exp

from fmmcore import Entry, FmmError, Format, Operator, Route

from .estimates import Estimates
from .rules import Jobs, Outcome, Rules, X


class Growth:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._population = rules, rules.population
        if not self._population.targets:
            raise FmmError("policy.strategy=growth needs a format to grow toward")
        self._estimates = Estimates(rules.population)
        self._tried: set[tuple[Format, Route]] = set()
        self._seen: set[Format] = set()

    def jobs(self) -> Jobs:
        rules, population = self._rules, self._population
        while True:
            target = rules.choose(population.targets, [1] * len(population.targets))
            yield from self._catch_up(target)
            format = self._neediest(self._path(target))
            self._seen.add(format)
            routes = self._routes(format, upward=False)
            if not population.walkers and not any(map(self._estimates.routes, population.targets)):
                return
            if routes and (not population.walkers or rules.rng.random() < X["reb"]):
                entry = yield from self._rebuild(format, *self._choose(format, routes))
            else:
                yield from self._catch_up(format)
                entry = rules.pick(format)
            while entry and population.walkers:
                found = yield from rules.walk(entry)
                entry = found if found and found.scheme.rank < entry.scheme.rank else None

    def _path(self, target: Format) -> list[Format]:
        path = [target]
        while routes := self._routes(path[-1], upward=len(path) == 1):
            _, route = self._choose(path[-1], routes)
            source = route.inputs[self._rules.rng.integers(len(route.inputs))]
            if source in path:
                break
            path.append(source)
        return path

    def _neediest(self, path: list[Format]) -> Format:
        for format in reversed(path):
            if format not in self._seen and format.volume <= X["cap"]:
                return format

        def effort(format: Format) -> float:
            patience = self._rules.patience(format, self._estimates.rank(format))
            return (
                (self._rules.stall[format] + patience)
                / min(format.volume, X["cap"], path[0].volume) ** X["k"]
                * (3 if format.volume > path[0].volume else 1)
            )

        return min(path, key=effort)

    def _routes(self, format: Format, upward: bool) -> list[tuple[Operator, Route]]:
        """A larger input must be in the store, unless this round may go `upward` to make it."""
        upward = upward and self._rules.rng.random() < X["up"]
        return [
            (builder, route)
            for builder, route in self._estimates.routes(format)
            if upward
            or all(x.volume < format.volume or self._population.best(x) for x in route.inputs)
        ]

    def _choose(
        self, format: Format, routes: list[tuple[Operator, Route]]
    ) -> tuple[Operator, Route]:
        lowest = min(route.rank for _, route in routes)
        slack = X["tau"] * format.volume ** (2 / 3)
        return self._rules.choose(
            routes, [exp((lowest - route.rank) / slack) for _, route in routes]
        )

    def _rebuild(self, format: Format, builder: Operator, route: Route) -> Outcome:
        inputs: list[Entry] = []
        for source in route.inputs:
            yield from self._catch_up(source)
            again = (
                inputs
                and inputs[-1].scheme.format == source
                and self._rules.rng.random() < X["same"]
            )
            inputs.append(inputs[-1] if again else self._rules.pick(source, X["ina"]))
        return (yield from self._rules.build(builder, inputs, format))

    def _catch_up(self, format: Format) -> Jobs:
        """Build a format if the stored smaller schemes promise a better one than is stored."""
        population = self._population
        way = self._estimates.best_route(format)
        if way is None or (format, way[1]) in self._tried:
            return
        builder, route = way
        if route.rank >= (population.best(format) or format.volume):
            return
        inputs = []
        for source in route.inputs:
            yield from self._catch_up(source)
            best = population.best(source)
            inputs.append(self._rules.pick_at(source, best) if best else population.naive(source))
        self._tried.add((format, route))
        yield from self._rules.build(builder, inputs, format)
