"""Generated code against the plain product, in CPU time on one thread.

Usage: bench_codegen.py [SCHEME...]

Without files: 2x2x2 of rank 7, and its square. The plain product is `a @ b` for NumPy, and the
generated file's own loop for C, which is compiled with `cc -O3 -march=native`.
"""

import ctypes
import runpy
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fmmcore import Pipeline
from harness import COMMAND, header, power, rank_7, row

Product = Callable[[Any, Any], Any]

# The language, the entries, the side, and the cut-off.
CASES = (
    ("NumPy", "float64", 512, 128),
    ("NumPy", "float64", 2048, 512),
    ("NumPy", "float64", 4096, 1024),
    ("NumPy", "int64", 128, 32),
    ("NumPy", "int64", 600, 32),
    ("NumPy", "1000-bit integers", 64, 4),
    ("C", "double", 128, 32),
    ("C", "double", 1200, 32),
    ("C", "int64_t", 1200, 32),
)
NEVER = 1 << 30  # a cut-off


def fmmcore(*arguments: object) -> str:
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def compiled(scheme: Path, entries: str, cutoff: int, folder: Path) -> Product:
    source = folder / f"{scheme.stem}_{entries}_{cutoff}.c"
    library = source.with_suffix(".so")
    if not library.exists():
        fmmcore("codegen", scheme, "-o", source, "--type", entries, "--cutoff", cutoff)
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, str(source), "-o", str(library)], check=True)
    function = ctypes.CDLL(str(library)).matmul

    def product(a: Any, b: Any) -> Any:
        c, side = np.empty_like(a), ctypes.c_size_t(len(a))
        matrices = (x for each in (a, b, c) for x in (ctypes.c_void_p(each.ctypes.data), side))
        if function(side, side, side, *matrices):
            raise MemoryError
        return c

    return product


def matrix(entries: str, side: int, rng: np.random.Generator) -> Any:
    if entries in ("float64", "double"):
        return rng.uniform(-1, 1, (side, side))
    if entries.startswith("int"):
        return rng.integers(-1000, 1000, (side, side))
    numbers = [int.from_bytes(rng.bytes(125)) for _ in range(side * side)]
    return np.array(numbers, object).reshape(side, side)


def timed(product: Product, a: Any, b: Any) -> tuple[float, Any]:
    """The least of two runs or more."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < 0.3:
        began = process_time()
        c = product(a, b)
        times.append(process_time() - began)
    return min(times), c


def own_schemes(folder: Path) -> list[Path]:
    pipeline = Pipeline()
    seven = rank_7(pipeline)
    pipeline.write(seven, folder / "7.json")
    options = "--flips", "--steps", "3M", "--workers", 1, "--seed", 1, "-o", folder / "reduced"
    fmmcore("additions", folder / "7.json", *options)
    (winograd,) = pipeline.read(folder / "reduced")
    pipeline.write(power(pipeline, winograd, 2), folder / "49.json")
    fmmcore("additions", folder / "49.json", *options)
    return sorted((folder / "reduced").iterdir())


def main(folder: Path) -> None:
    schemes = list(map(Path, sys.argv[1:])) or own_schemes(folder)
    modules = [folder / f"{number}.py" for number in range(len(schemes))]
    for scheme, module in zip(schemes, modules, strict=True):
        fmmcore("codegen", scheme, "-o", module)
    header("Code", "Entries", "Side", "Cut-off", "Plain, ms", *(path.stem for path in schemes))
    rng = np.random.default_rng(1)
    for language, entries, side, cutoff in CASES:
        a, b = matrix(entries, side, rng), matrix(entries, side, rng)
        products: list[Product]
        if language == "C":
            products = [compiled(schemes[0], entries, NEVER, folder)]
            products += [compiled(x, entries, cutoff, folder) for x in schemes]
        else:
            functions = (runpy.run_path(str(module))["matmul"] for module in modules)
            products = [np.matmul, *(partial(x, cutoff=cutoff) for x in functions)]
        (plain, wanted), *others = (timed(product, a, b) for product in products)
        if any(abs(c - wanted).max() > 1e-8 for _, c in others):
            raise SystemExit(f"a wrong product: {language}, {entries}, {side}")
        speedups = (f"{plain / seconds:.2f}" for seconds, _ in others)
        row(language, entries, side, cutoff, f"{1000 * plain:.4g}", *speedups)


if __name__ == "__main__":
    with TemporaryDirectory() as temporary, threadpool_limits(1):
        main(Path(temporary))
