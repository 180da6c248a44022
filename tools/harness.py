"""What the benchmarks share: the command line, schemes to start from, and table output."""

import json
import subprocess
import sys
from tempfile import TemporaryDirectory
from typing import Any

from fmmcore import Pipeline, Scheme

COMMAND = [sys.executable, "-m", "fmmcore"]


def run(*arguments: object) -> dict[str, Any]:
    """The last JSON line of `fmmcore run`, on an empty store."""
    with TemporaryDirectory() as folder:
        command = [*COMMAND, "run", "--json", *map(str, arguments)]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1) or not result.stdout:
        raise SystemExit(result.stderr)
    return dict(json.loads(result.stdout.splitlines()[-1]))


def power(pipeline: Pipeline, base: Scheme, exponent: int) -> Scheme:
    result = base
    for _ in range(exponent - 1):
        format = [a * b for a, b in zip(result.format, base.format, strict=True)]
        (result,) = pipeline.apply("product", result, base, format=format, seed=1)
    return result


def rank_7(pipeline: Pipeline) -> Scheme:
    (scheme,) = pipeline.run("2x2x2", target_rank=7, workers=1, seed=1).schemes.values()
    return scheme


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")
