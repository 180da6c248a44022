"""The three ways in which lifting fails. Only the first is a proof."""

from fmmcore import FmmError


class NotLiftedError(FmmError):
    outcome: str


class NoLiftError(NotLiftedError):
    outcome = "no lift"

    def __init__(self, prime: int) -> None:
        super().__init__(f"no lift exists: the first step has no solution mod {prime**2}")


class GaveUpError(NotLiftedError):
    outcome = "gave up"

    def __init__(self, step: int, reason: str) -> None:
        super().__init__(f"gave up at step {step}: {reason}")
        self.step = step


class TooLargeError(NotLiftedError):
    outcome = "too large"

    def __init__(self, size: int, limit: int) -> None:
        super().__init__(
            f"too large: the elimination needs {size >> 20} MB or more, "
            f"and hensel.memory allows {limit >> 20} MB"
        )


class StoppedError(NotLiftedError):
    outcome = "stopped"

    def __init__(self) -> None:
        super().__init__("stopped before it was done")
