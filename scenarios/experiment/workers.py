"""Where jobs run: in this process, on the local cores, or on a Dask cluster."""

import contextlib
import math
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from network import InputError
from network.basics.errors import refuse
from scenarios import version
from sim.processes import Pool

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 30.0  # that a cluster may be without workers
_KEPT = "What was finished is kept: run the same command again to go on."


class Workers:
    """Runs each job here and at once. `width` is how many jobs to keep under way."""

    width = 1

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(job(*arguments))
        # The runner deals with it, as with any other worker's.
        except Exception as error:
            future.set_exception(error)
        return future

    def finished(self, futures: Collection[Future[Any]]) -> set[Future[Any]]:
        """Wait for one or more of these."""
        return wait(futures, return_when=FIRST_COMPLETED).done

    def close(self) -> None:
        pass


class _Cores(Workers):
    """Runs a runner's jobs in other processes of this machine."""

    def __init__(self, count: int) -> None:
        self.width = count
        self._pool = Pool(count)

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._pool.submit(job, *arguments)

    def close(self) -> None:
        self._pool.close()


class _Cluster(Workers):
    """Sends a runner's jobs to a Dask cluster, whose workers have to run the same code."""

    def __init__(self, address: str, least_width: int) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a cluster needs Dask. In the checkout, run: pip install ".[cluster]"',
            ) from None
        try:
            self._client = Client(
                address,
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error})",
            ) from None
        self._address = address
        self._least_width = least_width
        self._executor = self._client.get_executor(pure=False)
        self._compared = set[str]()
        self._alone_since = math.inf

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        while not self._compared and not self._look():
            time.sleep(0.2)
        with self._reaching():
            return self._executor.submit(job, *arguments)

    def finished(self, futures: Collection[Future[Any]]) -> set[Future[Any]]:
        while futures:
            done = wait(futures, 1, FIRST_COMPLETED).done
            if sound := {
                future
                for future in done
                if not future.cancelled() and not future.exception()
            }:
                self._look_for_newcomers()
                return sound
            self._look()  # it may be the cluster that has failed, and not the job
            if any(future.cancelled() for future in done):
                raise InputError(
                    f"the Dask scheduler at {self._address} cancelled a job. {_KEPT}",
                )
            if done:
                return done
        return set()

    def _look_for_newcomers(self) -> None:
        with contextlib.suppress(_Lost):
            self._look()

    def _look(self) -> bool:
        """Whether there are workers. Each new one has to run the same code as this process."""

        def code() -> str:  # sent whole, so that a worker without dialaride can answer
            try:
                from network.basics.release import installed
                from scenarios import version
            except ImportError:
                return "no dialaride, or an older one"
            return f"dialaride {installed()}, code {version.code()}"

        with self._reaching():
            threads = self._client.nthreads()
            new = sorted(threads.keys() - self._compared)
            if new:
                found = self._client.run(code, workers=new, on_error="ignore")
            else:
                found = {}
        refuse(
            f"the Dask worker at {worker} has {theirs}, but this is {code()}. Install the same."
            for worker, theirs in found.items()
            if not theirs.endswith(version.code())
        )
        self._compared.update(found)
        self.width = 2 * max(self._least_width, sum(threads.values()))
        if threads:
            self._alone_since = math.inf
        else:
            self._alone_since = min(self._alone_since, time.monotonic())
        if time.monotonic() - self._alone_since > _WORKER_SECONDS:
            raise InputError(
                f"the Dask cluster at {self._address} has had no workers for "
                f"{_WORKER_SECONDS:g} s. Start one: dask worker {self._address}. {_KEPT}",
            )
        return bool(threads)

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no one error for a lost connection
            raise _Lost(
                f"the Dask scheduler at {self._address} no longer answers "
                f"({type(error).__name__}). {_KEPT}",
            ) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)


class _Lost(InputError):
    """The scheduler is gone."""


def workers(count: int, scheduler: str | None) -> contextlib.closing[Workers]:
    if scheduler:
        return contextlib.closing(_Cluster(scheduler, count))
    return contextlib.closing(Workers() if count == 1 else _Cores(count))
