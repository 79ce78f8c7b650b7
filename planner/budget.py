"""How long a search may run, and how far it has come."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from network import InputError
from network.basics.progress import Progress

Item = TypeVar("Item")

DEFAULT_SECONDS = 10.0


def thread_count(threads: int | None) -> int:
    """The threads asked for, or else one for each core that this process may use."""
    check_threads(threads)
    if threads is None:
        from joblib import cpu_count  # which heeds a container's quota

        return int(cpu_count())
    return threads


def check_threads(threads: int | None) -> None:
    if threads is not None and not 1 <= threads <= 256:
        raise InputError(f"threads must be from 1 to 256, not {threads}")


class OutOfTime(Exception):
    """The exact method raises this to end work that has no result until it is whole."""


@dataclass
class Budget:
    """Every search asks its budget how long it may go on, and tells it how far it has come.

    It counts seconds on the wall clock, iterations, or whichever of the two runs out first.
    """

    seconds: float | None = None
    iterations: int | None = None
    progress: Progress | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)
    done: int = 0
    began: float = field(default_factory=time.perf_counter)
    whole: Budget | None = None

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 <= self.seconds < math.inf:
            raise InputError(
                f"the time limit must be 0 or more seconds, not {self.seconds}",
            )
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"iterations must be 0 or more, not {self.iterations}")

    def default_to(
        self,
        seconds: float | None = None,
        iterations: int | None = None,
    ) -> None:
        """Set these limits, if the user gave none."""
        if self.seconds is None and self.iterations is None:
            self.seconds = seconds
            self.iterations = iterations

    def start(self) -> None:
        """Start the clock: loading and compiling are over."""
        self.began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        if self.seconds is None:
            return math.inf
        return max(0.0, self.seconds - self.elapsed)

    @property
    def used(self) -> float:
        """The share that is spent, from 0 to 1."""
        if self.interrupted.is_set():
            return 1.0
        share = 0.0
        for amount, limit in [
            (self.elapsed, self.seconds),
            (self.done, self.iterations),
        ]:
            if limit is not None:
                share = max(share, amount / limit if limit else 1.0)
        return min(1.0, share)

    @property
    def spent(self) -> bool:
        return self.used >= 1

    @property
    def has_time(self) -> bool:
        """By the clock and Ctrl-C alone, whatever the iterations."""
        return self.seconds_left > 0 and not self.interrupted.is_set()

    def watching(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, until there is no time: then `OutOfTime`."""
        for item in items:
            if not self.has_time:
                raise OutOfTime
            yield item

    def batch(self, size: int) -> int:
        """`size` iterations, or as many as remain."""
        if self.iterations is None:
            return size
        return max(0, min(size, self.iterations - self.done))

    def spend(self, iterations: int = 0) -> None:
        self.done += iterations
        if self.whole:
            self.whole.spend(iterations)
        elif self.progress:
            self.progress(self.used)

    def part(self, share: float) -> Budget:
        """A share of what is left, for one phase. What it spends counts here too."""
        left = None if self.iterations is None else max(0, self.iterations - self.done)
        return replace(
            self,
            seconds=None if self.seconds is None else share * self.seconds_left,
            iterations=None if left is None else math.ceil(share * left),
            done=0,
            began=time.perf_counter(),
            whole=self,
        )

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, here and in the whole, while something is compiled."""
        began = time.perf_counter()
        yield
        budget: Budget | None = self
        while budget:
            budget.began += time.perf_counter() - began
            budget = budget.whole

    @contextlib.contextmanager
    def stopping_on_interrupt(self) -> Iterator[None]:
        """Let Ctrl-C end the search as if time were up. A second one interrupts as usual."""
        main = threading.current_thread() is threading.main_thread()
        if (
            not main
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return

        def stop(*_: object) -> None:
            self.interrupted.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def side_by_side(
    work: Callable[[Item, Budget], None],
    items: Sequence[Item],
    budget: Budget,
) -> None:
    """A thread for each item. The first has this one, where Ctrl-C arrives, and alone reports progress."""
    with ThreadPoolExecutor(len(items)) as pool:
        others = [
            pool.submit(work, item, replace(budget, whole=None, progress=None))
            for item in items[1:]
        ]
        work(items[0], budget)
        for other in others:
            other.result()
