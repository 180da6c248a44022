import shutil
from pathlib import Path

import fmmcore_walk
from support import cli

RUN = ("run", "2x2x2", "--target-rank", 7, "--time", "60s")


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


def test_no_folder_for_the_cache(scratch):
    Path("file").touch()
    nowhere = {
        "NUMBA_CACHE_DIR": "file/x",
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    assert "without Numba's cache" in cli(*RUN, **nowhere).stderr
