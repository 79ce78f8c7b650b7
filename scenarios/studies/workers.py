"""Where jobs run: in this process, on the local cores, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from network import InputError

_CONNECT_SECONDS = 10


class _Here(Executor):
    def submit(self, job: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(job(*arguments, **named))
        except Exception as error:  # reported with its variant, as from any other worker
            future.set_exception(error)
        return future


class _Cores(Executor):
    """Worker processes, which are replaced if one of them dies."""

    def __init__(self, count: int) -> None:
        self._count = count

    def _pool(self) -> Any:
        from joblib.externals.loky import get_reusable_executor

        return get_reusable_executor(self._count, timeout=10)

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = self._pool().submit(job, *arguments, **named)
        return future

    def stop(self) -> None:
        self._pool().shutdown(wait=False, kill_workers=True)


@contextlib.contextmanager
def workers(count: int, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs to keep it supplied with."""
    if scheduler:
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False), 2 * max(count, sum(client.nthreads().values()))
    elif count == 1:
        yield _Here(), 1
    else:
        cores = _Cores(count)
        try:
            yield cores, count
        except BaseException:
            cores.stop()
            raise


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a cluster needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client: Any = distributed.Client
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
