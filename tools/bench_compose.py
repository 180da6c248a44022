"""Measure `compose` on all 680 formats: python tools/bench_compose.py INGREDIENTS RING FOLDER"""

import argparse
import json
import resource
import subprocess
from pathlib import Path
from time import monotonic

from harness import COMMAND, header, row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ingredients", type=Path)
    parser.add_argument("ring")
    parser.add_argument("folder", type=Path, help="a new folder for the store and the results")
    parser.add_argument("--time", default="20m")
    parser.add_argument("--workers", default="2")
    parser.add_argument("--seed", default="1")
    given = parser.parse_args()
    given.folder.mkdir(parents=True)
    options = [f"--{name}={getattr(given, name)}" for name in ("ring", "time", "workers", "seed")]
    command = [*COMMAND, "compose", "--from", str(given.ingredients.resolve()), *options]
    start = monotonic()
    output = subprocess.check_output([*command, "-o", "out", "--json"], cwd=given.folder, text=True)
    seconds, usage = monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    (given.folder / "results.jsonl").write_text(output)
    gaps = [line["rank"] - line["known"] for line in map(json.loads, output.splitlines())]
    header("Ring", "Below", "Equal", "Above", "Seconds", "CPU seconds", "Peak memory")
    row(
        given.ring,
        sum(gap < 0 for gap in gaps),
        gaps.count(0),
        sum(gap > 0 for gap in gaps),
        round(seconds),
        round(usage.ru_utime + usage.ru_stime),
        f"{usage.ru_maxrss / 2**20:.1f} GB",
    )


if __name__ == "__main__":
    main()
