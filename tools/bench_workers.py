"""A simulation: how busy the real coordinator keeps many workers that replay recorded results.

The coordinator runs in real time, on an empty store on disk. It pickles every call and unpickles
every answer, and is charged for each call what one costs it on a real Dask cluster.
"""

import argparse
from dataclasses import replace
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, process_time
from unittest.mock import patch

from fmmcore import Cluster, Pipeline, Progress
from fmmcore._search import remote
from harness import header, row
from simulated_workers import SimulatedCluster, record

LOOPBACK = "127.0.0.1"
CALLS, TOGETHER = 100, 2


def serve_dask(pipe: Connection) -> None:
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host=LOOPBACK,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
    ) as cluster:
        pipe.send(cluster.scheduler_address)
        pipe.recv()


def dask_call_seconds() -> float:
    """The CPU that this process spends on an empty call, with others under way."""
    pipe, theirs = (context := get_context("spawn")).Pipe()
    process = context.Process(target=serve_dask, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    with Cluster(pipe.recv(), Pipeline()) as cluster:
        cluster.submit(int).result()
        before = process_time()
        for _ in range(CALLS // TOGETHER):
            for future in [cluster.submit(int) for _ in range(TOGETHER)]:
                future.result()
        seconds = process_time() - before
    pipe.send(None)
    process.join()
    return seconds / CALLS


def busy(spells: list[tuple[float, float]], workers: int, start: float, end: float) -> float:
    worked = sum(max(min(ended, end) - max(began, start), 0) for began, ended in spells)
    return worked / (workers * (end - start))


def simulate(
    formats: list[str], cluster: SimulatedCluster, seconds: float, slow: float
) -> list[str]:
    starts: list[float] = []

    def watch(progress: Progress) -> None:
        starts.append(monotonic() - progress.seconds)

    with TemporaryDirectory() as folder, patch.object(remote, "Cluster", lambda *_: cluster):
        pipeline, store, before = Pipeline(), Path(folder, "fmmcore.db"), process_time()
        result = pipeline.run(
            *formats, store=store, seconds=seconds, seed=1, scheduler="simulated", progress=watch
        )
        cpu = process_time() - before
    start, log, workers = min(starts), cluster.log, cluster.threads
    end = start + seconds
    return [
        f"{busy(log.spells, workers, start, end):.1%}",
        f"{busy(log.spells, workers, start + seconds / 2, end):.1%}",
        f"{slow * cpu / result.seconds:.0%}",
        f"{1000 * cpu / result.tasks:.1f}",
        f"{slow * result.tasks / result.seconds:.0f}",
        f"{log.walks[True] / log.walks.total():.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=["5x5x5", "none"])
    parser.add_argument("--workers", type=int, nargs="+", default=[500])
    parser.add_argument("--record", type=float, default=12, help="seconds of real search")
    parser.add_argument("--seconds", type=float, default=30, help="of each simulation")
    parser.add_argument(
        "--slow",
        type=float,
        default=1,
        help="stretch all times by this factor, where the simulation gets only that part of a core",
    )
    arguments = parser.parse_args()
    slow, call = arguments.slow, dask_call_seconds()
    print(f"A call through Dask costs the coordinator {1000 * call:.2f} ms.")
    header(
        *("Format", "Workers", "Busy", "Busy, second half", "Coordinator's CPU"),
        *("Coordinator, ms a task", "Tasks a second", "Walks of a recorded format"),
    )
    for name in arguments.formats:
        formats = [] if name == "none" else [name]
        recording = record(*formats, seconds=slow * arguments.record, seed=1)
        recording = [replace(each, seconds=slow * each.seconds) for each in recording]
        for workers in arguments.workers:
            cluster = SimulatedCluster(recording, workers, call)
            row(name, workers, *simulate(formats, cluster, slow * arguments.seconds, slow))


if __name__ == "__main__":
    main()
