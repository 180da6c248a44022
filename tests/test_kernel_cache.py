import shutil
from pathlib import Path

import numpy as np

import fmmcore_walk
from fmmcore_walk.sources import code_hash
from installing import pretend_installed
from support import cli

RUN = ("run", "2x2x2", "--target-rank", 7, "--time", "60s", "--plugins", "walk", "--ring", "Z2")


def test_only_the_first_process_compiles_until_a_helper_changes(scratch):
    source = Path(fmmcore_walk.__file__).parent
    shutil.copytree(source, "copy/fmmcore_walk", ignore=shutil.ignore_patterns("__pycache__"))

    def compiles(store):
        result = cli(*RUN, "--store", store, PYTHONPATH="copy", NUMBA_CACHE_DIR="cache")
        return "Compiling the walker" in result.stderr

    assert [compiles("a.db"), compiles("b.db")] == [True, False]
    with open("copy/fmmcore_walk/index.py", "a") as helper:
        helper.write("# edited\n")
    assert compiles("c.db")


def test_a_damaged_cache_is_replaced(scratch):
    cli(*RUN, "--store", "a.db", NUMBA_CACHE_DIR="cache")
    files = list(Path("cache").rglob("*.nb[ci]"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert "Compiling" in cli(*RUN, "--store", "b.db", NUMBA_CACHE_DIR="cache").stderr
    assert "Compiling" not in cli(*RUN, "--store", "c.db", NUMBA_CACHE_DIR="cache").stderr


MOVE = """
import numba
import helper
from fmmcore import Move, hookimpl

class Mine(Move):
    name = "mine"
    def kernel(self):
        every = self.every
        return numba.njit(lambda terms: helper.decline(every))

@hookimpl
def fmmcore_moves():
    return [Mine]
"""
HELPER = "import numba\nLIMIT = {}\n@numba.njit\ndef decline(x):\n    return x < LIMIT\n"


def test_a_move_compiles_alone_and_only_when_it_changes(scratch, monkeypatch):
    Path("site").mkdir()
    Path("site/theirs.py").write_text(MOVE)
    pretend_installed(monkeypatch, scratch / "site", "theirs", {"mine": "theirs"})

    def compiled(limit, *options):
        Path("site/helper.py").write_text(HELPER.format(limit))
        Path("fmmcore.db").unlink(missing_ok=True)
        result = cli(*RUN, "--plugins", "walk,mine", *options, NUMBA_DEBUG_CACHE="1")
        assert "data loaded" in result.stdout or "data saved" in result.stdout
        return result.stdout.count("data saved")

    assert compiled(1)
    assert compiled(1) == 0
    assert compiled(10) == compiled(10, "--set", "mine.every=500") == 1


def test_the_hash_of_a_function_follows_what_it_reaches():
    def closure(value):
        return lambda x: value(x) if callable(value) else [value for _ in x]

    values = 1, 2, 1.0, (1, 2), np.arange(2), np.arange(3), min, max, np.ones, np.full, closure(1)
    assert len({code_hash(closure(value)) for value in (*values, closure(2))}) == len(values) + 1
    assert code_hash(closure(closure(1))) == code_hash(closure(closure(1)))


def test_no_folder_for_the_cache(scratch):
    Path("file").touch()
    nowhere = {
        "NUMBA_CACHE_DIR": "file/x",
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    assert "without Numba's cache" in cli(*RUN, **nowhere).stderr
