"""Additions against published counts, from the expanded schemes.

Usage: bench_additions.py FOLDER [--time 60s] [--flips] [--stop] [--workers N] [--seed S]

FOLDER holds the catalogue's reduced files, whose names give the published count as `cr58`.
With --stop, a file is done once it is below that count.
"""

import argparse
import json
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from fmmcore import Pipeline
from harness import COMMAND, header, row


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in (("time", "60s"), ("workers", "1"), ("seed", "1")):
        parser.add_argument(f"--{name}", default=default)
    for name in ("flips", "stop"):
        parser.add_argument(f"--{name}", action="store_true")
    given = parser.parse_args()
    options = ["--time", given.time, "--workers", given.workers, "--seed", given.seed, "--json"]
    pipeline = Pipeline(())
    header("Format", "Rank", "Unshared", "Published", "Found", "Negations", "Seconds")
    for path in sorted(given.folder.iterdir()):
        if not (named := re.search("_cr([0-9]+)", path.name)):
            continue
        published = int(named[1])
        more = ["--flips"] * given.flips + [f"--set=additions.target={published - 1}"] * given.stop
        with TemporaryDirectory() as folder:
            pipeline.write(pipeline.read(path), Path(folder, "expanded.json"))
            command = [*COMMAND, "additions", "expanded.json", "-o", "out", *options, *more]
            result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if not result.stdout:
            raise SystemExit(result.stderr)
        line = json.loads(result.stdout)
        found = (line[key] for key in ("additions", "negations", "seconds"))
        row(line["format"], line["rank"], line["naive"], published, *found)


if __name__ == "__main__":
    main()
