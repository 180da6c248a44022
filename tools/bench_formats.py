"""Measure the file formats: growth of time and memory, and how soon limits refuse.

Usage: bench_formats.py growth | limits

Each figure is the processor time and peak memory of one whole `fmmcore` process.
"""

import argparse
import gzip
import logging
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fmmcore import FileFormat, Pipeline, Scheme

# A process inherits the peak memory of its parent, so a small one goes in between.
_MEASURE = """
import resource, subprocess, sys
command = [sys.executable, "-m", "fmmcore", *sys.argv[1:]]
line = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[0]
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{used.ru_utime + used.ru_stime:.2f} s, {used.ru_maxrss >> 10} MiB:", line)
"""


def measure(path: Path) -> str:
    command = [sys.executable, "-c", _MEASURE, "verify", path.name]
    return subprocess.check_output(command, text=True, cwd=path.parent).strip()


def padded(rank: int) -> Scheme:
    """A rational 8x8x8 scheme of a high rank: the naive one, and pairs of terms that cancel."""
    naive, rng = Scheme.naive("8x8x8"), np.random.default_rng(0)
    u, v, w = rng.choice([0] * 14 + [1, -1], (3, (rank - naive.rank) // 2, 64))
    rows = (naive.u, u, u), (naive.v, v, v), (2 * naive.w, w, -w)
    return Scheme(naive.format, *map(np.vstack, rows), denominators=[(1, 1, 2)] * rank)


def growth(folder: Path) -> None:
    pipeline = Pipeline(())
    schemes = [padded(rank) for rank in (4000, 16000)]
    for format in pipeline.components(FileFormat):
        for scheme in schemes if format.readable else ():
            paths = pipeline.write(scheme, folder / "scheme", file_format=format.name)
            size = sum(path.stat().st_size for path in paths) / 1e6
            print(
                f"{format.name} rank {scheme.rank}, {size:.1f} MB: {measure(paths[0])}", flush=True
            )


def beyond_limits(folder: Path) -> Iterator[Path]:
    contents = {
        "bomb.json.gz": gzip.compress(b" " * (1 << 24)) * 256,
        "nested.json": b'{"n": [1, 1, 1], "m": 1, "u": ' + b"[" * 10**7,
        "nested.m": b"{" * 10**7,
        "nested.exp": b"(" * 10**5 + b"a11",
        "number.json": b'{"n": [1, 1, 1], "m": 1, "u": [[' + b"9" * 10**7,
        "number.m": b"{{{{" + b"9" * 10**7 + b"}}",
        "power.exp": b"9^9^9^9*a11*b11*c11",
        "rank.exp": b"a11*b11*c11\n" * 10**6,
        "rank.txt": b"2 2 2 1000000\n" + b"1 0 0 1 " * 3 * 10**6,
    }
    for name, data in contents.items():
        (folder / name).write_bytes(data)
        yield folder / name
    with (folder / "large.json").open("wb") as file:
        file.truncate(1 << 32)
    yield folder / "large.json"
    archive = zipfile.ZipFile(folder / "bomb.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("2,2,2.npy", "w") as member:
        for _ in range(33):
            member.write(bytes(1 << 24))
    yield folder / "bomb.npz"


def limits(folder: Path) -> None:
    for path in beyond_limits(folder):
        print(measure(path), flush=True)


def main() -> None:
    jobs = {"growth": growth, "limits": limits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    job = jobs[parser.parse_args().job]
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        job(Path(folder))


if __name__ == "__main__":
    main()
