"""A pool of local processes that survives the loss of any of them, and ends with its owner.

Each worker has a pipe of its own, and one job at a time. So the death of a worker costs only
that job. The executors of joblib and of the standard library fail every job of the pool instead,
hang if a worker dies in the middle of its answer, and outlive a parent that is killed.
"""

from __future__ import annotations

import atexit
import contextlib
import importlib
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from queue import LifoQueue
from typing import Any, TypeVar

Result = TypeVar("Result")

_ATTEMPTS = 3


class WorkerLost(RuntimeError):
    """Tells whoever submitted a job that it ended every worker that it was given to."""


class Pool:
    """Runs jobs in up to `count` other processes, for the replay and for experiments.

    A job whose worker dies is done again, so it has to be safe to repeat. Workers start
    when they are first needed, and leave Ctrl-C to this process.
    """

    def __init__(self, count: int) -> None:
        # Here, since its import is slow, and fails if two threads begin it at once.
        importlib.import_module("joblib")
        self._workers = [_Worker() for _ in range(count)]
        self._idle = LifoQueue[_Worker]()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)  # each waits for one worker's answer
        atexit.register(self.close)

    def submit(
        self,
        function: Callable[..., Result],
        *arguments: Any,
    ) -> Future[Result]:
        """The future has the job's result or its error, or else `WorkerLost`."""
        return self._threads.submit(self._run, function, arguments)

    def close(self) -> None:
        """End the workers at once. The jobs that are not done are cancelled."""
        atexit.unregister(self.close)
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.dismiss()
        self._threads.shutdown()
        for worker in self._workers:
            worker.clear_away()

    def _run(
        self,
        function: Callable[..., Result],
        arguments: tuple[Any, ...],
    ) -> Result:
        job = _pickled((function, arguments))
        worker = self._idle.get()
        try:
            answer = worker.answer(job)
        finally:
            self._idle.put(worker)
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result


class _Worker:
    """Stands for one process of a `Pool`, and starts another in its place if it dies."""

    def __init__(self) -> None:
        self._lock = threading.Lock()  # so that none starts after it is dismissed
        self._is_dismissed = False
        self._process: Any = None

    def answer(self, job: bytes) -> bytes:
        for _ in range(_ATTEMPTS):
            self._start_if_needed()
            try:
                self._pipe.send_bytes(job)
                return self._pipe.recv_bytes()
            except (EOFError, OSError):
                self.clear_away()
        raise WorkerLost(
            f"a job ended {_ATTEMPTS} worker processes in a row. "
            "If they ran out of memory, use fewer threads.",
        )

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
            if self._process:
                self._process.terminate()
                self._lifeline.close()

    def clear_away(self) -> None:
        """Free what is left of a process that has ended, or is ending."""
        with self._lock:
            if self._process:
                self._pipe.close()
                self._lifeline.close()
                self._process.join()
                self._process = None

    def _start_if_needed(self) -> None:
        # Unlike those of multiprocessing, its processes do not run the user's script again.
        from joblib.externals.loky.backend import get_context

        with self._lock:
            if self._is_dismissed:
                raise CancelledError
            if self._process:
                return
            self._pipe, pipe = Pipe()
            lifeline, self._lifeline = Pipe(duplex=False)
            process = get_context("loky").Process(target=_serve, args=(pipe, lifeline))
            with pipe, lifeline:  # only the worker keeps these ends
                process.start()
            self._process = process


def _serve(pipe: Connection, lifeline: Connection) -> None:
    """A worker's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _end_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent on it. The system closes it, however the parent ends."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _answer(job: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(job)
        return _pickled((function(*arguments), None))
    except BaseException as error:
        story = traceback.format_exc()
        error.add_note(f"In a worker process:\n{story}")
        try:
            answer = _pickled((None, error))
            pickle.loads(answer)  # which fails if its class takes arguments of its own
            return answer
        except Exception:
            return _pickled((None, RuntimeError(story)))


def _pickled(value: object) -> bytes:
    """With any function of a notebook or a script, which `pickle` alone would only name."""
    from joblib.externals.loky.backend.reduction import dumps

    return dumps(value)
