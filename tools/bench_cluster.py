"""Two Dask workers against two threads, and what a task costs the coordinator and the scheduler."""

import argparse
import resource
from statistics import median
from time import process_time

from distributed import LocalCluster

from harness import header, row, run

LOOPBACK = "127.0.0.1"


def children_seconds() -> float:
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=["5x5x5"])
    parser.add_argument("--time", default="15s")
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
    )
    header(
        *("Format", "Threads, M flips/s", "Dask, M flips/s", "Share", "Mean task, ms"),
        *("Coordinator, ms a task", "Scheduler, ms a task", "Workers fed"),
    )
    with cluster:
        remote = ["--scheduler", cluster.scheduler_address]
        for format in arguments.formats:
            before = children_seconds()
            run(format, *remote, "--steps", 1)
            start_up = children_seconds() - before
            turns = []
            for seed in range(arguments.turns):
                options = [format, "--time", arguments.time, "--seed", seed]
                local = run(*options, "--workers", 2)
                child, own = children_seconds(), process_time()
                far = run(*options, *remote)
                threads, dask = (end["flips"] / end["seconds"] / 1e6 for end in (local, far))
                spent = 2 * far["seconds"], children_seconds() - child - start_up
                each = [1000 * x / far["tasks"] for x in (*spent, process_time() - own)]
                turns.append([threads, dask, dask / threads, *each, each[0] / max(each[1:])])
            row(format, *(f"{median(column):.3g}" for column in zip(*turns, strict=True)))


if __name__ == "__main__":
    main()
