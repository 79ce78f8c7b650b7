"""An error in a user's function reaches them as it was raised, with the day and the time."""

from collections.abc import Iterator
from contextlib import contextmanager

import simpy

from network.basics.clock import format_clock


@contextmanager
def own_code(what: str, day: int, time: float | None) -> Iterator[None]:
    """Within, an error gets a note of when it happened, and is otherwise left as it is.

    Args:
        what: Whose code runs, such as "your dispatcher".
        day: The number of the simulated day, as `Outcome.events` takes it.
        time: Minutes after midnight, or None before the day has begun.
    """
    try:
        yield
    except Exception as error:
        when = f"on simulated day {day}"
        if time is not None:
            when += f" at {format_clock(time)}"
        error.add_note(f"Raised in {what}, {when}.")
        raise


def arose_in_own_code(error: Exception) -> bool:
    """Such an error is the user's to debug, so it must not be reduced to a line among the failures."""
    return bool(getattr(error, "__notes__", ()))


def raise_if_failed(process: simpy.Event) -> None:
    """Raise the very error that ended a process. SimPy would raise a copy, without its notes."""
    if process.ok:
        return
    assert isinstance(process.value, BaseException)
    raise process.value
