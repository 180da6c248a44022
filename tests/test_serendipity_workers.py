"""What `compose` hands to its workers, and what it takes from the library and from formulas."""

import os
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from fmmcore import FmmError, Format, Scheme
from fmmcore_serendipity import hopcroft_kerr, supplies
from fmmcore_serendipity.anneal import Annealer
from fmmcore_serendipity.bench import perform_packed
from fmmcore_serendipity.composer import Composer
from fmmcore_serendipity.recipe import SMALL_RANK, Recipe, ingredients
from fmmcore_serendipity.shelf import Shelf
from fmmcore_serendipity.terms import Terms
from fmmcore_serendipity.workers import Workers
from support import failures, strassen


def test_slices_may_run_twice_and_large_inner_schemes_follow_on_request(pipeline):
    inner = strassen()
    for size in (4, 8):
        (inner,) = pipeline.apply("product", inner, strassen(), format=[size] * 3, seed=1)
    assert inner.rank > SMALL_RANK
    recipes, shelf, target = ingredients([strassen(), inner]), Shelf(16), Format(16, 16, 16)
    shelf.stock(recipes)
    composer = Composer(shelf, "Z", recipes, [target], {}, np.random.default_rng(1))
    unsettled = 0
    while shelf.rank(target) > 7 * inner.rank:
        assert not composer.stalled
        job = composer.job()
        arguments = [*map(pickle.dumps, (composer.stock(), 1, [job.work]))]
        lost, findings = (pickle.loads(perform_packed(*arguments)) for _ in range(2))  # noqa: S301
        assert len(lost.gains) == len(findings.gains)
        unsettled += len(findings.unsettled)
        composer.merge([job], findings)
    assert unsettled and shelf.best(target).base
    assert shelf.best(target).terms().rank <= 7 * inner.rank


def test_workers_are_processes_once_they_spread():
    with Workers() as workers:
        assert workers.submit(os.getpid).result() == os.getpid()
        workers.spread(2)
        assert workers.submit(os.getpid).result() != os.getpid()
        with pytest.raises(FmmError, match="ended with the status 3"):
            workers.submit(os._exit, 3).result()


def test_a_busy_worker_does_not_outlive_a_killed_coordinator():
    code = """if True:
        from fmmcore_serendipity.workers import Workers
        workers = Workers()
        workers.spread(2)
        workers.submit(exec, "import time; print('busy', flush=True); time.sleep(600)").result()
    """
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr.readline() == "busy\n"
        run.send_signal(signal.SIGKILL)
        run.communicate(timeout=60)  # the worker holds this pipe for as long as it lives


def test_shutting_down_ends_a_running_call():
    with Workers() as workers:
        workers.spread(2)
        future = workers.submit(time.sleep, 600)
        while not workers._processes:
            time.sleep(0.01)
    assert isinstance(future.exception(60), FmmError)


def test_only_the_shipped_files_that_matter_are_read(scratch, pipeline, monkeypatch):
    monkeypatch.setattr(supplies, "library", lambda: scratch)
    pipeline.write(strassen(), "2x2x2_r7_ZT-first.json.gz")
    pipeline.write(Scheme.naive("2x2x3"), "2x2x3_r11_ZT.json.gz")
    for name in ("2x2x2_r7_Z2", "2x2x2_r7_Q", "2x2x6_r21_ZT", "notes"):
        (scratch / f"{name}.json.gz").write_text("never read")
    seven, misnamed = supplies.shipped(pipeline, "Z", [Format(4, 4, 4)])
    assert seven.terms().rank == 7
    with pytest.raises(FmmError, match="does not fit"):
        misnamed.terms()


@pytest.mark.parametrize(("p", "n"), [(2, 2), (2, 3), (3, 5), (4, 4), (4, 7), (5, 8), (6, 7)])
def test_hopcroft_and_kerr(p, n):
    scheme = hopcroft_kerr.scheme(p, n)
    assert (scheme.format, scheme.rank) == ((p, 2, n), (3 * p * n + n + 1) // 2)
    assert not failures(scheme)


def test_hopcroft_and_kerr_cover_all_sizes_with_merges():
    hopcroft_kerr.stock_up(shelf := Shelf(16), [Format(16, 16, 16)])
    for p, n in [(3, 16), (4, 13), (10, 12), (14, 16)]:
        assert shelf.rank((p, 2, n)) == (3 * p * n + n + 1) // 2
    shelf.best(Format(2, 14, 16)).terms().scheme().verify()


@pytest.mark.parametrize(
    ("format", "rank"), [((14, 13, 11), 1263), ((4, 13, 14), 495), ((8, 13, 14), 929)]
)
def test_the_screen_finds_a_layout_that_is_far_from_the_first(corpus, pipeline, format, rank):
    (base,) = pipeline.read(corpus / "ingredients/2x3x7_r35_ZT_2.json.gz")
    names = (path.name.split("_") for path in (corpus / "ingredients").iterdir())
    shelf = Shelf(16)  # the screen needs only the ranks
    shelf.stock([Recipe(Format.of(x[0]).canonical, int(x[1][1:]), "", None) for x in names])
    annealer, bars = Annealer("Q", np.random.default_rng(1)), np.array([int(1.03 * rank)])
    (plan,) = annealer.screen(Terms.of(base), shelf.prices, np.array([format]), bars)
    assert plan.cost <= rank
