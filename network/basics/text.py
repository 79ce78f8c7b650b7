"""Text files, however they were saved."""

import logging
from pathlib import Path

from network.basics.errors import InputError
from network.basics.notes import TextNote, note

MOST_TEXT_BYTES = 500_000_000

_WINDOWS = "windows-1252"
_REMEDY = 'Save it as UTF-8, or name the code page of a table of requests: [requests] encoding = "cp1251"'

# It warns of bytes that it has replaced. Such a text is refused here.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def read_bytes(path: Path) -> bytes:
    """The whole of a file that is not absurdly large."""
    try:
        if path.stat().st_size > MOST_TEXT_BYTES:
            raise InputError(
                f"{path.name}: larger than the limit of {MOST_TEXT_BYTES // 10**6} MB",
            )
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause})") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole of a file, as `decode` gives it."""
    return decode(read_bytes(path), path.name, encoding)


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """As its byte-order mark says, else in `encoding`, or else UTF-8 or Windows-1252. Lines end in \\n."""
    from bs4 import UnicodeDammit

    tried = [encoding] if encoding else ["utf-8", _WINDOWS]
    found = UnicodeDammit(raw, user_encodings=tried)
    text = found.unicode_markup or ""
    # Any other is a guess, which depends on the packages that happen to be installed.
    allowed = [found.detector.sniffed_encoding, *map(found.find_codec, tried)]
    is_guessed = (
        found.original_encoding not in allowed or found.contains_replacement_characters
    )
    if text and (is_guessed or "\0" in text):
        raise InputError(
            f"{name}: not text in {encoding or 'a usual encoding'}. {_REMEDY}",
        )
    if text and not encoding and found.original_encoding == _WINDOWS:
        note(TextNote.WINDOWS_1252(file=name))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
