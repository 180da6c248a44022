"""Kills a search with SIGKILL at random moments, and checks its store after each kill.

The store must open, pass SQLite's integrity check, hold only right schemes, and have every rank
that the run had announced. Each store is resumed a few times; then a new one starts, since a young
search announces and writes the most.
"""

import argparse
import json
import random
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from subprocess import DEVNULL, Popen
from tempfile import TemporaryDirectory

from fmmcore import Store
from harness import COMMAND

KILLS_A_STORE = 5
# Short walks and small pools keep it adding and evicting all the time.
RUN = ["run", "--max-dim", "5", "--ring", "Z2", "--json"]
RUN += ["--set", "policy.restart=2000", "--set", "policy.cap=3"]


def kill(store: Path, rng: random.Random, longest: float, early: bool) -> dict[str, int]:
    """Run, kill, and return the ranks last announced. An early kill meets the store's opening."""
    output, log = store.with_suffix(".out"), Path(f"{store}-wal")
    line = [*COMMAND, *RUN, "--store", str(store), "--seed", str(rng.randrange(1 << 32))]

    def begun() -> bool:
        if early:
            return log.exists() or any(store.parent.glob(".*.tmp"))
        return output.stat().st_size > 0

    with output.open("w") as file, Popen(line, stdout=file, stderr=DEVNULL) as process:
        try:
            while process.poll() is None and not begun():
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.05 if early else longest))
            if process.poll() is not None:
                raise SystemExit(f"the run ended by itself with status {process.returncode}")
        finally:
            process.kill()
    whole = output.read_text().split("\n")[:-1]
    return dict(json.loads(whole[-1])["best"]) if whole else {}


def check(path: Path, announced: dict[str, int]) -> int:
    """The number of schemes in a store that has come through."""
    with Store(path, create=False) as store:
        pools = store.pools()
        for pool in pools:
            for position in range(pool.size):
                store.get(pool, position).scheme.verify()
        for format, rank in announced.items():
            best = store.best(format, "Z2")
            if best is None or best.rank > rank:
                raise SystemExit(f"{format} was announced at rank {rank}, but the store has {best}")
    size = sum(pool.size for pool in pools)
    with closing(sqlite3.connect(path)) as connection:
        state = connection.execute(
            "SELECT *, (SELECT count(*) FROM schemes) FROM pragma_integrity_check"
        ).fetchall()
    if state != [("ok", size)]:
        raise SystemExit(f"the pools count {size} schemes, and the file says {state}")
    return size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--longest", type=float, default=1.5, help="seconds of search before one")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, schemes, ranks, unborn = random.Random(arguments.seed), 0, 0, 0
    with TemporaryDirectory() as scratch:
        for number in range(arguments.kills):
            if number % KILLS_A_STORE == 0:
                store = Path(scratch, str(number), "fmmcore.db")
                store.parent.mkdir()
                announced: dict[str, int] = {}
            announced |= kill(store, rng, arguments.longest, early=number % 7 == 0)
            if announced or store.exists():
                schemes, ranks = schemes + check(store, announced), ranks + len(announced)
            else:
                unborn += 1
    print(
        f"{arguments.kills} kills, {unborn} before the store existed: {schemes} schemes verified, "
        f"and all {ranks} announced ranks were there"
    )


if __name__ == "__main__":
    main()
