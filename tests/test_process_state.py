"""Work in threads leaves the process as the caller had it, and gives what it gives alone."""

import io
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
import scipy.linalg  # noqa: F401  (Its BLAS must be loaded to be counted.)
from threadpoolctl import threadpool_info, threadpool_limits

import phasesearch
from phasesearch.executors.blas import one_blas_thread
from phasesearch.process_state import ignored_warnings
from phasesearch.report.drawing import picture
from phasesearch.search.hooks import Progress

WAIT_S = 120


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def after_the_first_has_left(context, look):
    """Two threads enter `context`, and the first to enter leaves first. Gives what the second then sees."""
    entered, left = threading.Event(), threading.Event()

    def second():
        with context():
            entered.set()
            assert left.wait(WAIT_S)
            return look()

    with ThreadPoolExecutor(1) as pool:
        with context():
            seen = pool.submit(second)
            assert entered.wait(WAIT_S)
        left.set()
        return seen.result()


@pytest.mark.filterwarnings("error")
def test_warnings_are_ignored_only_in_the_thread_that_asks_and_only_meanwhile():
    def warn():
        warnings.warn("heard", stacklevel=1)

    before = list(warnings.filters)
    after_the_first_has_left(ignored_warnings, warn)
    assert warnings.filters == before
    with ThreadPoolExecutor(1) as pool, ignored_warnings(), pytest.raises(UserWarning, match="heard"):
        pool.submit(warn).result()


def test_blas_has_one_thread_until_the_last_holder_leaves():
    with threadpool_limits(2):
        before = blas_threads()
        assert after_the_first_has_left(one_blas_thread, blas_threads) == {1}
        assert blas_threads() == before


def test_a_setting_that_the_caller_changes_during_a_picture_is_kept():
    with matplotlib.rc_context({"axes.titlesize": 20}):
        with picture(io.BytesIO(), 1, 1, "png"):
            matplotlib.rcParams.update({"lines.linewidth": 7, "font.size": 30})
        assert [matplotlib.rcParams[key] for key in ("axes.titlesize", "lines.linewidth", "font.size")] == [20, 7, 30]


def test_overlapping_solves_give_the_same_files_as_one_alone(tmp_path):
    mask = {"shaped": [{"u": [-0.2, 0.2]}], "sidelobes": [{"beyond": 0.3, "max_db": -15}]}
    problem = phasesearch.build_problem(array={"count": 8, "spacing": 0.5}, **mask)
    both = threading.Barrier(2)

    class InStep(Progress):
        def update(self, stage, done, total, best):
            both.wait(WAIT_S)

    def files(name, progress=False):
        settings = {"budget": 4, "solutions": 1, "use_bound": False, "workers": 1}
        phasesearch.solve(problem, out=tmp_path / name, progress=progress, **settings)
        return [(tmp_path / name / file).read_bytes() for file in ("excitations.csv", "pattern.png")]

    def state():
        return list(warnings.filters), matplotlib.rcParams.copy(), blas_threads()

    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        alone, before = files("alone"), state()
        assert list(pool.map(files, "ab", [InStep(), InStep()])) == [alone, alone]
        assert state() == before
