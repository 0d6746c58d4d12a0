import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from phasesearch.errors import InputError, SolverError
from phasesearch.executors.choose import open_executor

# Tasks are local functions, which travel by value: a worker cannot import this file.


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **options) as cluster:
        yield cluster


@pytest.fixture(scope="module", params=["in-process", "local", "dask"])
def executor(request):
    if request.param == "dask":
        opened = open_executor(None, request.getfixturevalue("cluster").scheduler_address)
    else:
        opened = open_executor(1 if request.param == "in-process" else 2, None)
    with opened:
        yield opened


def test_answers_come_in_order(executor):
    def task(shared, item):
        time.sleep(0.02 * (item % 3 == 0))
        return shared * item

    for _ in range(2):  # The second time, Dask sends chunks.
        assert list(executor.map(task, 7, range(12))) == [7 * item for item in range(12)]
    assert list(executor.map(task, 7, [])) == []


def test_a_worker_keeps_shared_until_it_is_given_another(executor):
    def task(shared, _):
        shared.append(0)
        return os.getpid(), len(shared)

    shared = []
    answers = [answer for _ in range(3) for answer in executor.map(task, shared, range(4))]
    assert sum(count == 1 for _, count in answers) == len({pid for pid, _ in answers})
    assert next(executor.map(task, [], [0]))[1] == 1


def test_tasks_have_one_blas_thread(executor):
    from threadpoolctl import threadpool_info, threadpool_limits

    def task(*_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = task()
        assert list(executor.map(task, None, range(2))) == [{1}, {1}]
        assert task() == before


def test_an_error_is_raised_in_its_place_and_the_executor_goes_on(executor):
    answers = executor.map(lambda shared, item: shared // item, 6, [3, 0, 2, 1])
    assert next(answers) == 2
    with pytest.raises(ZeroDivisionError):
        next(answers)
    assert list(executor.map(pow, 2, [3, 4])) == [8, 16]


def test_abandoning_cancels_the_rest(executor, tmp_path):
    def task(folder, item):
        (folder / str(item)).touch()
        time.sleep(0.05 if item == 0 else 0.2)

    answers = executor.map(task, tmp_path, range(200))
    next(answers)
    answers.close()
    assert list(executor.map(pow, 2, [3, 4])) == [8, 16]
    assert len(list(tmp_path.iterdir())) < 100


def test_a_task_whose_worker_dies_runs_again(executor, tmp_path):
    if executor.count == 1:
        pytest.skip("the only worker is this process")

    def task(marker, item):
        if item == 3 and not marker.exists():
            marker.touch()
            os._exit(1)
        return item

    assert list(executor.map(task, tmp_path / "died", range(8))) == list(range(8))
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_its_worker_is_given_up(monkeypatch):
    monkeypatch.setattr("phasesearch.executors.local.ATTEMPTS", 1)

    def task(_, item):
        return os._exit(1) if item == 1 else item

    with open_executor(2, None) as executor:
        assert list(executor.map(task, None, range(4), if_lost=lambda item: -item)) == [0, -1, 2, 3]
        with pytest.raises(SolverError, match="worker died"):
            list(executor.map(task, None, range(4)))


def test_workers_ignore_ctrl_c_and_closing_kills_them():
    def task(_, item):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(3600 * item)
        return os.getpid()

    with open_executor(2, None) as executor:
        pid = next(executor.map(task, None, [0, 1, 1]))
        assert psutil.pid_exists(pid)
    assert not psutil.pid_exists(pid)


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from phasesearch.executors.choose import open_executor\n"
        "def task(shared, item):\n"
        "    os.write(1, b'%d\\n' % os.getpid())\n"
        "    time.sleep(3600)\n"
        "list(open_executor(2, None).map(task, None, [0, 1]))\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        workers = {int(parent.stdout.readline()) for _ in range(2)}
        parent.kill()
        # The pipes close only when every process that inherited them has gone.
        _, errors = parent.communicate(timeout=120)
    assert len(workers) == 2
    assert errors == b""


@pytest.mark.parametrize(("workers", "scheduler"), [(0, None), (1.5, None), (10**6, None), (2, "x"), (None, " ")])
def test_bad_choices_are_refused(workers, scheduler):
    with pytest.raises(InputError):
        open_executor(workers, scheduler)


def test_what_cannot_travel_gets_a_plain_message(executor):
    if executor.count == 1:
        pytest.skip("the only worker is this process")

    class NeedsAModule:
        def __reduce__(self):
            return __import__, ("a_module_that_no_worker_has",)

    with pytest.raises(InputError, match=r"cannot be pickled .*generator"):
        list(executor.map(pow, (each for each in ()), [0]))
    with pytest.raises(InputError, match=r"a worker cannot unpickle .*a_module_that_no_worker_has"):
        list(executor.map(pow, NeedsAModule(), [0]))
