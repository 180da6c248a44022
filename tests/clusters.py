"""A Dask scheduler and workers as processes, with every port on 127.0.0.1 and no dashboard."""

import json
import os
import subprocess
import sys
import time

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


class LocalCluster:
    def __init__(self, folder):
        self.folder, self.workers, self._processes = folder, [], []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count, **environment):
        first = len(self._processes)
        arguments = [self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
        arguments += ["--local-directory", self.folder]
        self.workers += [self._start("worker", *arguments, **environment) for _ in range(count)]
        for number in range(first, first + count):
            log = self.folder / f"{number}.log"
            wait_for(lambda log=log: "Registered to" in log.read_text())

    def _start(self, role, *arguments, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment
        with (self.folder / f"{len(self._processes)}.log").open("w") as log:
            self._processes.append(subprocess.Popen(command, stdout=log, stderr=log, env=variables))
        return self._processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self._processes:
            process.kill()
            process.wait()
