"""Judges from the log of a long run whether its memory and its flip rate are flat.

    python tools/bench_long.py run 5x5x5 --ring Z2 --time 30m   # runs fmmcore, then judges
    python tools/bench_long.py run.jsonl                        # the last run in a log

The first tenth is warm-up. The rest is cut into five parts, and the last is held against the first.
The exit status is 1 if memory grew or the rate fell by more than the tolerance. A search over
several formats or ranks moves its effort between them, and its flip rate moves with it.
"""

import argparse
import json
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from harness import COMMAND, header, row

PARTS = 5
Line = dict[str, Any]


def last_run(log: Path) -> list[Line]:
    lines: list[Line] = []
    for text in log.read_text("utf-8-sig", "replace").splitlines():
        with suppress(ValueError):  # a crash may have cut a line
            line = json.loads(text)
            if isinstance(line, dict) and "cpu_seconds" in line:
                before = lines[-1] if lines else line
                if line["seed"] != before["seed"] or line["seconds"] < before["seconds"]:
                    lines = []
                lines.append(line)
    return [line for line in lines if line["event"] == "progress"]


def rate(part: list[Line], clock: str) -> float:
    return float((part[-1]["flips"] - part[0]["flips"]) / (part[-1][clock] - part[0][clock]))


def judge(lines: list[Line], tolerance: float, clock: str) -> bool:
    lines = lines[len(lines) // 10 :]
    if len(lines) <= PARTS or not all(line["memory"] for line in lines):
        raise SystemExit(f"the log needs more than {PARTS} lines of one run, with its memory")
    cuts = [part * (len(lines) - 1) // PARTS for part in range(PARTS + 1)]
    parts = [lines[start : end + 1] for start, end in pairwise(cuts)]
    memory = [median(line["memory"] for line in part) for part in parts]
    header("Seconds", "Memory", "Flips a second", "Flips a CPU second")
    for part, size in zip(parts, memory, strict=True):
        rates = (f"{rate(part, each) / 1e6:.1f} M" for each in ("seconds", "cpu_seconds"))
        row(
            f"{part[0]['seconds']:.0f} to {part[-1]['seconds']:.0f}", f"{size / 1e6:.0f} MB", *rates
        )
    if not rate(parts[0], clock):
        raise SystemExit("the run made no flips to compare")
    growth, change = memory[-1] / memory[0] - 1, rate(parts[-1], clock) / rate(parts[0], clock) - 1
    verdicts = growth <= tolerance, change >= -tolerance
    for name, value, flat in zip(("Memory", "Flip rate"), (growth, change), verdicts, strict=True):
        print(f"{name}: {value:+.1%}, {'flat' if flat else 'NOT flat'}")
    return all(verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tolerance", type=float, default=0.1)
    parser.add_argument("--cpu", action="store_true", help="judge by CPU time, on a busy machine")
    parser.add_argument("what", nargs=argparse.REMAINDER, help="a log, or `run` and its arguments")
    arguments = parser.parse_args()
    what = arguments.what[arguments.what[:1] == ["fmmcore"] :]
    with TemporaryDirectory() as scratch:
        if what[:1] == ["run"]:
            own = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
            own.add_argument("--log", type=Path, default=Path(scratch, "run.jsonl"))
            own.add_argument("--store", default=Path(scratch, "fmmcore.db"))
            files, rest = own.parse_known_args(what)
            log, line = files.log, [*COMMAND, *rest, "--store", files.store, "--log", files.log]
            if subprocess.run(line, stdout=sys.stderr, check=False).returncode not in (0, 1):
                raise SystemExit(2)
        elif len(what) == 1 and Path(what[0]).is_file():
            log = Path(what[0])
        else:
            parser.error("give a log, or `run` and its arguments")
        clock = "cpu_seconds" if arguments.cpu else "seconds"
        sys.exit(0 if judge(last_run(log), arguments.tolerance, clock) else 1)


if __name__ == "__main__":
    main()
