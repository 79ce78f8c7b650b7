"""The one runner. It drives tasks as SimPy drives processes: a task yields jobs, and goes on
when they have ended. The next task is begun only when a worker is free, so few days are in memory.
"""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from network import InputError
from network.basics.progress import Progress
from scenarios.experiment.cache import Cache
from scenarios.experiment.jobs import Data, Job, Task
from scenarios.experiment.workers import Workers
from sim.processes import WorkerLost
from sim.replay.own_code import arose_in_own_code


def run_alone(task: Task, cache: Cache | None, progress: Progress | None) -> None:
    """A lone task's jobs run here, on all threads and the whole scenario, and Ctrl-C keeps a plan."""
    for jobs in task:
        for job in jobs:
            if cache and cache.fill(job):
                continue
            try:
                job.ending = job.run(progress)
            except InputError as error:
                job.ending = error
                continue
            if cache and not job.is_cut_short(job.result):
                cache.keep(job, job.pack(job.result))


@dataclass
class _Waiting:
    """A task that the runner holds until its jobs have ended."""

    task: Task
    jobs_left: int


class Runner:
    """Shares the jobs of many tasks out among workers. Jobs that are alike are done once."""

    def __init__(self, workers: Workers, cache: Cache) -> None:
        self._workers = workers
        self._cache = cache
        self._queue = deque[tuple[Job[Any], _Waiting]]()
        self._under_way = dict[Future[Data], str]()  # with the key of each
        self._alike = dict[str, list[tuple[Job[Any], _Waiting]]]()

    def run(self, tasks: Iterable[Task]) -> None:
        to_come = iter(tasks)
        while True:
            is_free = len(self._under_way) < self._workers.width
            if is_free and self._queue:
                self._begin(*self._queue.popleft())
            elif is_free and (task := next(to_come, None)):
                self._go_on(task)
            elif self._under_way:
                for future in self._workers.finished(self._under_way):
                    self._collect(future)
            else:
                return

    def _go_on(self, task: Task) -> None:
        jobs = next(filter(None, task), ())
        waiting = _Waiting(task, len(jobs))
        self._queue.extend((job, waiting) for job in jobs)

    def _begin(self, job: Job[Any], waiting: _Waiting) -> None:
        if job.runs_users_code:
            try:
                job.ending = job.run_at_home()
            except InputError as error:
                if arose_in_own_code(error):
                    raise
                job.ending = error
            self._end(waiting)
        elif job.key in self._alike:
            self._alike[job.key].append((job, waiting))
        elif self._cache.fill(job):
            self._end(waiting)
        else:
            self._alike[job.key] = [(job, waiting)]
            self._under_way[self._workers.submit(_work, job.portable())] = job.key

    def _collect(self, future: Future[Data]) -> None:
        alike = self._alike.pop(self._under_way.pop(future))
        error = future.exception()
        if not isinstance(error, InputError | WorkerLost | None):
            raise error
        if error is None:
            first, _ = alike[0]
            self._cache.keep(first, future.result())
        for job, waiting in alike:
            if error is None:
                job.ending = job.unpack(future.result())
            else:
                job.ending = (
                    InputError(str(error)) if isinstance(error, WorkerLost) else error
                )
            self._end(waiting)

    def _end(self, waiting: _Waiting) -> None:
        waiting.jobs_left -= 1
        if not waiting.jobs_left:
            self._go_on(waiting.task)


def _work(job: Job[Any]) -> Data:
    made = job.run(None)
    if job.is_cut_short(made):
        raise KeyboardInterrupt
    return job.pack(made)
