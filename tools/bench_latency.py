"""Waits and memory, measured on whole commands. Needs Linux."""

import argparse
import os
import signal
import subprocess
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

from fmmcore import Pipeline
from harness import COMMAND, header, power, rank_7, row


def wall(*arguments: str) -> float:
    start = perf_counter()
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    return perf_counter() - start


def interrupted(seconds: float, *arguments: str) -> tuple[float, float, float]:
    """Seconds until the search starts and from Ctrl-C to the end, and the peak memory in MB."""
    with TemporaryDirectory() as folder:
        start = perf_counter()
        command = [*COMMAND, "run", "--json", "-o", "out", *arguments]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=nowhere) as process:
            assert process.stdout
            process.stdout.readline()
            started = perf_counter() - start
            sleep(seconds)
            status = Path(f"/proc/{process.pid}/status").read_text()
            start = perf_counter()
            process.send_signal(signal.SIGINT)
            process.communicate()
            stopped = perf_counter() - start
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    return started, stopped, int(status.split("VmHWM:")[1].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rank48", type=Path, help="a rational 4x4x4 scheme of rank 48")
    parser.add_argument("--seconds", type=float, default=10, help="of each run")
    arguments = parser.parse_args()

    pipeline = Pipeline()
    header("Command", "Seconds")
    row("`--help`", f"{median(wall('--help') for _ in range(9)):.2f}")
    with TemporaryDirectory() as folder:
        path = os.path.join(folder, "large.json")
        for base, exponent in ((rank_7(pipeline), 4), (pipeline.read(arguments.rank48)[0], 2)):
            scheme = power(pipeline, base, exponent)
            pipeline.write(scheme, path)
            seconds = median(wall("verify", path) for _ in range(3))
            row(
                f"`verify`, {scheme.format} of rank {scheme.rank} over {scheme.ring}",
                f"{seconds:.2f}",
            )

    header("Command", "First start, s", "Later start, s", "Ctrl-C, s", "Peak memory, MB")
    for formats in ((), ("5x5x5",), ("16x16x16",)):
        with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            first = interrupted(0, *formats)
            later = interrupted(arguments.seconds, *formats)
        cells = (f"{x:.1f}" for x in (first[0], later[0], max(first[1], later[1])))
        row(f"`{' '.join(('run', *formats))}`", *cells, f"{max(first[2], later[2]):.0f}")


if __name__ == "__main__":
    main()
