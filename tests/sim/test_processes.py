"""The pool's promises, with workers and parents that are really killed."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from sim.processes import Pool, WorkerLost

ROOT = Path(__file__).parents[2]


@pytest.fixture
def pool():
    with closing(Pool(2)) as pool:
        yield pool


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_job_gives_its_result_or_its_own_error(pool):
    assert pool.submit(lambda a, b: a * b, 6, 7).result() == 42
    with pytest.raises(ZeroDivisionError):
        pool.submit(divmod, 1, 0).result()
    with pytest.raises(TypeError, match="pickle"):
        pool.submit(lambda: threading.Lock()).result()


def test_a_job_is_done_again_if_its_worker_dies_even_while_it_answers(pool, tmp_path):
    def job(mark):
        def die_half_way(connection, message):
            os.write(connection.fileno(), (1000).to_bytes(4) + b"half")
            os.kill(os.getpid(), signal.SIGKILL)

        if not mark.exists():
            from multiprocessing.connection import Connection

            mark.touch()
            Connection.send_bytes = die_half_way
        return "done"

    assert pool.submit(job, tmp_path / "mark").result(60) == "done"


def test_a_worker_that_dies_while_idle_is_replaced(pool):
    first = pool.submit(os.getpid).result()
    os.kill(first, signal.SIGKILL)
    assert pool.submit(os.getpid).result(60) != first


def test_a_job_that_keeps_killing_workers_fails_alone(pool, tmp_path):
    def bystander(folder):
        (folder / "begun").touch(exist_ok=False)
        while not (folder / "go").exists():
            time.sleep(0.02)
        return "done"

    beside = pool.submit(bystander, tmp_path)
    killer = pool.submit(lambda: os.kill(os.getpid(), signal.SIGKILL))
    behind = pool.submit(abs, -1)
    assert isinstance(killer.exception(60), WorkerLost)
    (tmp_path / "go").touch()
    assert beside.result(60) == "done"
    assert behind.result(60) == 1


def test_closing_ends_a_busy_worker_and_cancels_the_jobs():
    pool = Pool(1)
    worker = pool.submit(os.getpid).result()
    jobs = [pool.submit(time.sleep, 600) for _ in range(2)]
    assert soon(jobs[0].running)
    pool.close()
    assert has_ended(worker)
    for job in jobs:
        with pytest.raises(CancelledError):
            job.result(0)


PARENT = """
import os, time
from sim.processes import Pool

def work():
    print(os.getpid(), flush=True)
    time.sleep(600)

pool = Pool(2)
busy = pool.submit(work)
print(pool.submit(os.getpid).result(), flush=True)
busy.result()
"""


def test_a_busy_and_an_idle_worker_end_when_their_parent_is_killed():
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        try:
            workers = {int(parent.stdout.readline()) for _ in range(2)}
            assert len(workers) == 2
            assert not any(map(has_ended, workers))
        finally:
            parent.kill()
        assert soon(lambda: all(map(has_ended, workers)))


def test_no_two_threads_of_a_pool_race_to_import_joblib():
    code = "import sys, sim.processes; sim.processes.Pool(2); sys.modules['joblib']"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=60)


def test_a_program_that_never_closes_its_pool_still_ends():
    code = "from sim.processes import Pool; Pool(1).submit(abs, 1).result()"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=60)
