"""What was assumed, moved, guessed or left out. It is logged, and kept for the report."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

_log = logging.getLogger("dialaride")
_kept: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(sentence: str, logged: bool = True) -> None:
    kept = _kept.get()
    if kept is None or sentence not in kept:
        if logged:
            _log.warning("%s", sentence)
        if kept is not None:
            kept.append(sentence)


@contextlib.contextmanager
def keeping_notes() -> Iterator[list[str]]:
    """The notes that are made within, each once."""
    token = _kept.set(kept := list[str]())
    try:
        yield kept
    finally:
        _kept.reset(token)
