"""Writes out sums that refer to earlier sums, as addition-reduced schemes do."""

from collections.abc import Iterable, Sequence

from fmmcore import FmmError

from .arithmetic import Number
from .limits import MAX_EXPANSION, check_length

Sum = Sequence[tuple[int, Number]]


def expand(sums: Iterable[Sum], shared: Sequence[Sum], inputs: int) -> list[dict[int, Number]]:
    """The sums in terms of the inputs. Index `inputs + k` stands for `shared[k]`."""
    known: list[dict[int, Number]] = []
    steps = 0

    def written_out(terms: Sum, name: str) -> dict[int, Number]:
        nonlocal steps
        total: dict[int, Number] = {}
        for index, factor in terms:
            if not 0 <= index < inputs + len(known):
                raise FmmError(f"{name} uses an index that is neither an input nor an earlier sum")
            if index < inputs:
                total[index] = total.get(index, 0) + factor
                continue
            steps += len(known[index - inputs])
            if steps > MAX_EXPANSION:
                raise FmmError(
                    f"the shared sums take more than the limit of {MAX_EXPANSION:,} steps"
                )
            for place, value in known[index - inputs].items():
                total[place] = total.get(place, 0) + factor * value
        for value in total.values():
            check_length(value.numerator, value.denominator)
        return total

    for number, terms in enumerate(shared, 1):
        known.append(written_out(terms, f"shared sum {number}"))
    return [written_out(terms, f"row {number}") for number, terms in enumerate(sums, 1)]
