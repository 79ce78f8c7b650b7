"""What was assumed, moved, guessed or left out. It is logged, and kept for the report."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

_log = logging.getLogger("dialaride")
_kept: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_quiet = ContextVar("quiet", default=False)


def note(sentence: str, logged: bool = True) -> None:
    kept = _kept.get()
    if kept is not None and sentence in kept:
        return
    if logged and not _quiet.get():
        _log.warning("%s", sentence)
    if kept is not None:
        kept.append(sentence)


@contextlib.contextmanager
def keeping_notes(quiet: bool = False) -> Iterator[list[str]]:
    """The notes that are made within, each once. If `quiet`, they are not logged."""
    kept = list[str]()
    token = _kept.set(kept)
    hush = _quiet.set(quiet)
    try:
        yield kept
    finally:
        _kept.reset(token)
        _quiet.reset(hush)
