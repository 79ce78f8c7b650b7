"""What was assumed, moved, guessed or left out. It is logged, and kept for the report."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

from network.basics.wording import Message, Wording

_log = logging.getLogger("dialaride")
_kept: ContextVar[list[Message] | None] = ContextVar("notes", default=None)
_quiet = ContextVar("quiet", default=False)


class TextNote(Wording):
    """What reading a file tells the user of its encoding."""

    WINDOWS_1252 = (
        "{file}: not UTF-8, so read as Windows-1252. Check names that have accents. If they are garbled, "
        "save it as UTF-8, or name its code page in the key encoding."
    )


class MapNote(Wording):
    """What loading a map tells the user of its source and its restrictions."""

    GRAPH_CAVEAT = "{caveat}"
    TIMED_ON_ANY_DAY = (
        "The map restricts some places only at certain times ({places}). Those restrictions are taken to "
        "hold all day, unless you ask for one day's roads."
    )
    KEPT = (
        "The map is of {area}, as downloaded on {date}. For a newer one, delete {path}."
    )
    DOWNLOADED = "The map is of {area}, as downloaded on {date}."


def note(message: Message, logged: bool = True) -> None:
    """Log a `Message`, and keep it for whoever is keeping notes."""
    kept = _kept.get()
    if kept is not None and message in kept:
        return
    if logged and not _quiet.get():
        _log.warning("%s", message)
    if kept is not None:
        kept.append(message)


@contextlib.contextmanager
def keeping_notes(quiet: bool = False) -> Iterator[list[Message]]:
    """The notes that are made within, each once. If `quiet`, they are not logged."""
    kept = list[Message]()
    token = _kept.set(kept)
    hush = _quiet.set(quiet)
    try:
        yield kept
    finally:
        _kept.reset(token)
        _quiet.reset(hush)
