"""Lifting a folder of modular schemes, beside `lift` of dronperminov/ternary_flip_graph."""

import argparse
import re
import resource
import subprocess
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import cast

from threadpoolctl import threadpool_limits

from fmmcore import Pipeline, PostProcessor, Scheme
from fmmcore_hensel.outcomes import NotLiftedError
from fmmcore_hensel.processor import Hensel
from harness import header, row


def ours(pipeline: Pipeline, path: Path, folder: Path) -> tuple[str, float]:
    """Reading, checking, lifting toward ZT and writing, as the command does."""
    hensel, start = cast(Hensel, pipeline.component(PostProcessor, "hensel")), process_time()
    try:
        lifted = hensel.lift(pipeline.read(path)[0])
        pipeline.write(lifted, folder / "ours.json")
        outcome = lifted.ring
    except NotLiftedError as error:
        outcome = error.outcome
    return outcome, process_time() - start


def theirs(peer: Path, scheme: Scheme, folder: Path) -> tuple[str, float]:
    rows = (line for factor in scheme.coefficients() for line in factor)
    (folder / "in.txt").write_text(" ".join(map(str, chain(scheme.format, [scheme.rank], *rows))))
    command = [str(peer.resolve()), "-i", "in.txt", "-o", "out", "-r", scheme.ring]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output([*command, "-t", "1", "-k", "50"], cwd=folder, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    ring = re.search(r"reconstructed in (\w+)", output)
    return ring[1] if ring else "failed", sum(after[:2]) - sum(before[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="files of one scheme each")
    parser.add_argument("--peer", type=Path, help="the peer's `lift` binary")
    arguments = parser.parse_args()
    pipeline, paths = Pipeline(["hensel"]), sorted(arguments.folder.iterdir())

    header("Scheme", "fmmcore", "CPU seconds", "Peer", "CPU seconds")
    own_total = peer_total = 0.0
    with TemporaryDirectory() as name, threadpool_limits(1):
        ours(pipeline, paths[0], Path(name))  # warms up
        for path in paths:
            (scheme,) = pipeline.read(path)
            outcome, seconds = ours(pipeline, path, Path(name))
            other, spent = theirs(arguments.peer, scheme, Path(name)) if arguments.peer else ("", 0)
            own_total, peer_total = own_total + seconds, peer_total + spent
            row(f"{scheme.format}:{scheme.rank}", outcome, f"{seconds:.3f}", other, f"{spent:.3f}")
    row("All", "", f"{own_total:.2f}", "", f"{peer_total:.2f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"\n{peer_total / own_total:.1f} times as fast; our peak memory: {peak} MB")


if __name__ == "__main__":
    main()
